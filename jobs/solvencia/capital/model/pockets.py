"""Sorts insurers' holdings and obligations into what moves alike."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from solvencia.arrays import Booleans, Floats
from solvencia.capital.cash_flows import Investments, ObligationFlows, ladder_of
from solvencia.capital.holdings import DEBT, UNRATED
from solvencia.capital.items import MOVE_WITH_CURRENCY
from solvencia.capital.model.insurer import Insurer, PolicyResponse
from solvencia.capital.model.market import Follows, Kind, MarketRisk, Option, Pocket, Response
from solvencia.markets import factors as market
from solvencia.markets.alm import KEY_MATURITIES, key_shapes
from solvencia.markets.factors import Factors
from solvencia.markets.ladders import ladder, summed
from solvencia.rules.parameters import RuleSet

# A response is read off an even grid with these steps, on which the given points lie.
_SHIFT_STEP, _RETURN_STEP = 0.0005, 0.005

_Book = tuple[str, str, str]


@dataclass(frozen=True)
class Sorting:
    """`multiples` have every key of `usual_multiples`."""

    factors: Factors
    multiples: Mapping[str, float]
    home: str
    rules: RuleSet

    def market_risk(self, insurers: Sequence[Insurer]) -> MarketRisk:
        pockets = _Pockets(self)
        for each in insurers:
            pockets.add_investments(each, np.ones(len(each.cash_flows.investments.weights), bool))
            pockets.add_obligations(each)
            for item in each.exposures.other_items:
                sign = MOVE_WITH_CURRENCY.get(item.item, 0)
                pockets.by_key["", item.item_currency].value += sign * item.amount
        return pockets.risk()

    def investment_risk(self, insurers: Sequence[Insurer], *, linked: bool = False) -> MarketRisk:
        pockets = _Pockets(self)
        for each in insurers:
            pockets.add_investments(each, linked | ~each.cash_flows.investments.holdings.linked)
        return pockets.risk()

    def equity(self, equity_type: str, currency: str) -> Follows:
        own = market.in_currency(market.EQUITY, currency)
        factor = own if own in self.factors.volatilities else market.EQUITY
        return Follows(factor, self.multiples[f"market.equity.{equity_type}"])

    def spread(self, kind: str, step: int, matched: float) -> Follows:
        """A matching adjustment rises with the spreads of the share that is `matched`, but for the
        reduction factor of Art. 181."""
        kept = 1 - matched * (1 - self.rules.market.spread.matching_reduction[step])
        if kind not in DEBT:
            return Kind().spread
        if kind in ("government_bond", "public_bond"):
            return Follows(market.SOVEREIGN_SPREADS, kept)
        quality = "unrated" if step == UNRATED else step
        return Follows(market.SPREADS, kept * self.multiples[f"market.spread.{quality}"])


@dataclass
class _Pockets:
    sorting: Sorting
    by_key: dict[tuple[str, str], Pocket] = field(default_factory=lambda: defaultdict(Pocket))
    responses: list[Response] = field(default_factory=list)

    def risk(self) -> MarketRisk:
        for pocket in self.by_key.values():
            trimmed = ((kind, np.trim_zeros(each, "b")) for kind, each in pocket.ladders.items())
            # The longest comes first, so that the others find their discounts worked out.
            pocket.ladders = dict(
                sorted((e for e in trimmed if len(e[1]) > 1), key=lambda e: -len(e[1]))
            )
        sorting = self.sorting
        return MarketRisk(sorting.factors, sorting.home, dict(self.by_key), self.responses)

    def add_investments(self, insurer: Insurer, chosen: Booleans) -> None:
        """A hedge that ends within the year counts pro rata, in gains and in losses."""
        assets, matched = insurer.cash_flows.investments, _matched_shares(insurer)
        held = assets.holdings
        assets = replace(assets, weights=assets.weights * held.hedge_share)
        columns = assets.fund, held.asset_currency, held.kind, held.equity_type, held.portfolio
        labels = np.rec.fromarrays([*columns, held.credit_quality_step, assets.index_linked])
        chosen = chosen & (assets.weights != 0)
        for label in np.unique(labels[chosen]):
            fund, currency, kind, equity_type, portfolio, step, indexed = label.tolist()
            alike = chosen & (labels == label)
            pocket = self.by_key[_fund(insurer, fund), currency]
            pocket.value += (value := math.fsum(assets.values[alike]))
            spread = self.sorting.spread(kind, step, matched.get(portfolio, 0.0))
            _add(pocket, Kind(spread, indexed), assets.total(assets.present_values, alike))
            _add(pocket, Kind(), assets.total(assets.resets, alike))
            if equity_type or kind == "property":
                follows = Follows(market.PROPERTY, 1.0)
                follows = self.sorting.equity(equity_type, currency) if equity_type else follows
                if kind == "equity_option":
                    pocket.options += _options(insurer, assets, alike, follows)
                elif value:
                    pocket.prices[follows] = pocket.prices.get(follows, 0.0) + value

    def add_obligations(self, insurer: Insurer) -> None:
        by_book: dict[_Book, list[ObligationFlows]] = defaultdict(list)
        for flows in insurer.cash_flows.obligations:
            by_book[flows.line, flows.segment, flows.currency].append(flows)
        responses: dict[_Book, list[PolicyResponse]] = defaultdict(list)
        for row in insurer.responses:
            responses[row.line, row.segment, row.obligation_currency].append(row)
        for book, own in by_book.items():
            pocket, is_life = (
                self.by_key["", book[2]],
                self.sorting.rules.lines.by_name[book[0]].is_life,
            )
            pocket.value -= ladder_of(own).sum()
            fixed = [each for each in own if book not in responses or _is_fixed(each)]
            for each in fixed:
                _add(pocket, Kind(indexed=_follows_inflation(each, is_life=is_life)), -each.ladder)
            if book in responses:
                self._add_responses(insurer, responses[book], [e for e in own if not e.reinsurer])

    def _add_responses(
        self, insurer: Insurer, rows: Sequence[PolicyResponse], flows: Sequence[ObligationFlows]
    ) -> None:
        """A ladder gives these policies their sensitivity to each key rate. Their funds' grids then
        have what that ladder lacks of a parallel move."""
        fixed = ladder_of(filter(_is_fixed, flows))
        currency, keys = rows[0].obligation_currency, np.array(KEY_MATURITIES, dtype=np.float64)
        years, measured = np.arange(len(fixed), dtype=np.float64), np.zeros(len(keys))
        (shift,) = {each.rate_shift for each in rows if each.key_maturity}
        for row in rows:
            measured[keys == row.key_maturity] += row.change / shift
        lacking = measured - np.expm1(-shift * key_shapes(years) * years) @ fixed / shift
        further = ladder(keys, -lacking / keys)
        _add(self.by_key["", currency], Kind(), -further)
        sizes = summed(*(np.abs(each.ladder) for each in flows))
        sizes *= np.arange(len(sizes))
        weights, counted = sizes / (sizes.sum() or 1.0), summed(fixed, further)
        for fund in sorted({each.fund for each in rows}):
            own = [each for each in rows if each.fund == fund and not each.key_maturity]
            grid, internal = _grid(own, counted), insurer.internal_assets.get(fund, 0.0)
            self.responses.append(
                Response(_fund(insurer, fund), currency, weights, *grid, internal)
            )
            counted = np.zeros(1)


def _add(pocket: Pocket, kind: Kind, values: Floats) -> None:
    pocket.ladders[kind] = summed(pocket.ladders.get(kind, np.zeros(1)), values)


def _fund(insurer: Insurer, fund: str) -> str:
    return fund and f"{insurer.name}/{fund}"


def _is_fixed(flows: ObligationFlows) -> bool:
    return flows.component == "guaranteed" or flows.flow == "expenses"


def _follows_inflation(flows: ObligationFlows, *, is_life: bool) -> bool:
    return flows.flow == "expenses" or not (is_life or flows.flow in ("premiums", "commission"))


def _matched_shares(insurer: Insurer) -> dict[str, float]:
    shares = {}
    for each in (e for e in insurer.exposures.portfolios if e.matching_adjustment is not None):
        own = insurer.exposures.of_portfolios([each.portfolio])
        provisions, assets = (
            math.fsum(e.gross for e in own.provisions),
            math.fsum(own.holdings.value),
        )
        shares[each.portfolio] = min(max(provisions, 0.0) / assets, 1.0) if assets > 0 else 0.0
    return shares


def _options(
    insurer: Insurer, assets: Investments, chosen: Booleans, follows: Follows
) -> Iterator[Option]:
    for at in np.flatnonzero(chosen).tolist():
        curve, years = (
            insurer.cash_flows.curves[assets.holdings.asset_currency[at]],
            assets.years_to_expiry[at],
        )
        yield Option(
            count=assets.weights[at] * np.sign(assets.strike[at]),
            is_put=assets.option_kind[at] == "put",
            strike=abs(assets.strike[at]),
            underlying=abs(assets.underlying[at]),
            volatility=assets.implied_volatility[at],
            years=years,
            price=float(curve.discount_factors(years)),
            follows=follows,
        )


def _grid(rows: Sequence[PolicyResponse], counted: Floats) -> tuple[Floats, Floats, Floats]:
    """Even shifts and returns, and the change at them beyond that in the `counted` ladder."""
    points = np.array(sorted((each.rate_shift, each.fund_return, each.change) for each in rows))
    shifts, returns = np.unique(points[:, 0]), np.unique(points[:, 1])
    in_ladder = np.expm1(-np.outer(shifts, np.arange(len(counted)))) @ counted
    grid, axes = points[:, 2].reshape(len(shifts), -1) - in_ladder[:, None], []
    for axis, (known, step) in enumerate(((shifts, _SHIFT_STEP), (returns, _RETURN_STEP))):
        axes.append(np.linspace(known[0], known[-1], round(np.ptp(known) / step) + 1))
        grid = PchipInterpolator(known, grid, axis=axis)(axes[-1])
    return axes[0], axes[1], np.ascontiguousarray(grid)
