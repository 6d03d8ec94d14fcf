"""QIS3's risk margin by the cost of capital, and its proxies."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from solvencia.capital.exposures import totals
from solvencia.capital.reference_undertaking import RunOff
from solvencia.capital.regimes import margins
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.durations import net_provisions
from solvencia.capital.regimes.qis3.risks import LAW, LineRisk, Risks
from solvencia.capital.regimes.qis3.scr import default_charge, joined, life_charges, premium_reserve
from solvencia.capital.regimes.shocks import life_risk
from solvencia.capital.regimes.studies import Sizes, aggregated, operational_measure, written_lines
from solvencia.capital.regimes.worksheet import Worksheet
from solvencia.capital.tree import Charge, add


def risk_margin(book: Book, sheet: Worksheet, risks: Risks, scr: float) -> float:
    """Each line stands alone. Its first year takes a share of today's whole SCR, by its
    underwriting charge without catastrophes. Later years are worked out from its run-off, with no
    market or premium risk."""
    lines = {name: [name] for name in book.life_lines} | written_lines(book, LAW)
    projected = {name: _Line(book, sheet, risks, name, own) for name, own in lines.items()}
    weights = {name: each.weight() for name, each in projected.items()}
    whole, by_line = math.fsum(weights.values()), {}
    for name, each in projected.items():
        first = scr * (weights[name] / whole if whole else 1 / len(weights))
        by_line[name] = margins.capital_cost(
            [first, *each.later()], book.curve, LAW.cost_of_capital
        )
    margin = sheet.put("margin", math.fsum(by_line.values()))
    for name, amount in by_line.items():
        sheet.put(f"margin.{name}", amount)
    _put_proxies(book, sheet, math.fsum(each.capital(0) for each in projected.values()))
    return margin


class _Line:
    def __init__(
        self, book: Book, sheet: Worksheet, risks: Risks, name: str, lines: Sequence[str]
    ) -> None:
        self._book, self._sheet, self._risks, self._name = book, sheet, risks, name
        self._is_life, self._left = name in book.life_lines, book.running_off(lines)
        (self._shocked,) = book.shocked
        self._years: dict[int, list[RunOff]] = defaultdict(list)
        for row in (each for each in self._shocked.run_off if each.line in lines):
            self._years[row.year].append(row)
        ceded = totals((each.line, each.before_default) for each in book.recoveries)
        owed = math.fsum(max(amount, 0.0) for amount in ceded.values())
        share = owed and math.fsum(max(ceded.get(line, 0.0), 0.0) for line in lines) / owed
        self._default = share * default_charge(e for e in risks.debtors if e.is_reinsurer)
        supplied = totals((each.line, abs(each.gross)) for each in book.supplied_life_provisions)
        share = supplied.get(name, 0.0) / (math.fsum(supplied.values()) or 1.0)
        self._supplied = share and share * risks.supplied_life

    def weight(self) -> float:
        if not self._is_life:
            own = [each for each in self._risks.lines if each.line == self._name]
            return premium_reserve(own, self._sheet)
        charges = life_charges(self._losses(0) | {"lapse.mass.linked": Charge.of(0.0)}, 0.0)
        return joined(charges, "life").charge + self._supplied

    def later(self) -> list[float]:
        return [self.capital(year) for year in range(1, max(self._years, default=0) + 1)]

    def capital(self, year: int) -> float:
        """At the start of a future year, counted from 0. Default risk runs off with provisions."""
        left = float(self._left[year]) if year < len(self._left) else 0.0
        rows, absorbed = self._years[year], 0.0
        net = totals((each.measure, each.net) for each in rows)
        if self._is_life:
            losses = self._losses(year)
            deaths = max(losses.pop("catastrophe", Charge.of(0.0)).gross, 0.0)
            life = joined(life_charges(losses, deaths), "life")
            absorbed = min(life.cut, max(net.get("discretionary_benefits", 0.0), 0.0))
            charges = {"life": life.charge + self._supplied * left}
        else:
            reserve = LineRisk(self._name, 0.0, max(net.get("claims_provision", 0.0), 0.0), 0.0)
            charges = {"non_life": premium_reserve([reserve], self._sheet)}
        charges["default"] = self._default * left
        bscr = aggregated(charges, LAW.correlations["bscr"]) - absorbed
        gross = totals((each.measure, each.gross) for each in rows)
        premiums, provisions = (
            Sizes(size * self._is_life, size * (not self._is_life), 0.0)
            for size in (gross.get("earned_last_year", 0.0), gross.get("technical_provisions", 0.0))
        )
        operational = operational_measure(premiums, provisions, LAW.operational)
        return bscr + float(np.minimum(operational, LAW.operational_cap * bscr))

    def _losses(self, year: int) -> dict[str, Charge]:
        by_risk, is_linked = defaultdict(list), self._name in self._book.linked_lines
        for row in (each for each in self._years[year] if self._shocked.is_valued(each)):
            if name := life_risk(row.measure):
                name += ".linked" * (is_linked and name == "lapse.mass")
                by_risk[name].append(Charge(row.gross, row.net))
        return {name: add(own) for name, own in by_risk.items()}


def _put_proxies(book: Book, sheet: Worksheet, capital: float) -> None:
    """`capital` is today's for the risks that cannot be hedged."""
    provisions = net_provisions(book, [*book.life_lines, *book.non_life_lines])
    rate, duration = provisions.rate(book.curve), provisions.duration
    cost = LAW.cost_of_capital if sheet.flag("proxy_at_cost_of_capital") else rate
    if provisions.value > 0:
        sheet.put("proxy.duration_margin", margins.duration_proxy(capital, duration, rate, cost))
    if not book.non_life_lines:
        return
    shares, margin, provision = LAW.margin_shares, 0.0, 0.0
    for name, lines in written_lines(book, LAW).items():
        margin += shares.get(name, shares["other"]) * max(
            book.net("technical_provisions", lines), 0
        )
        unearned = math.fsum(each.unearned_premium for each in book.plans if each.line in lines)
        history = book.history(lines)
        if history and (
            past := history.while_known(history.claims + history.expenses, history.premium)
        ):
            outgo = past.claims[-1] + past.expenses[-1]
            unearned = margins.adequate_premium_provision(unearned, past.premium[-1], outgo)
        provision += unearned
    sheet.put("proxy.non_life_margin", margin)
    sheet.put("proxy.premium_provision", provision)
