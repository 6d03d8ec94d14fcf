"""Values holdings under the shocks. A model gives only the changes from the delivered value."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans, Floats
from solvencia.capital.holdings import DEBT, DERIVATIVES
from solvencia.capital.market import equity_falls
from solvencia.markets.bonds import (
    Bonds,
    Payments,
    bond_payments,
    years_until,
    zero_coupon_payments,
)
from solvencia.markets.curves import Curve
from solvencia.markets.derivatives import EquityOptions, receiver_swap_values, swap_payments
from solvencia.markets.market import Market
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves
from solvencia.stages.columns import (
    as_lists,
    days,
    floats,
    indices,
    integers,
    is_blank,
    texts,
    with_columns,
)
from solvencia.stages.value.classes import closing_rates, of_kind

FLOW_COLUMNS = ("amounts", "present_values", "resets")

# So that memory does not grow with the list, whatever the number of coupons.
_BATCH = 4096
# Beyond this a spread more often comes from a wrong value, coupon or date than from distress.
DOUBTFUL_SPREAD = 0.15
# Likewise for a derivative's value beside its model's, as a share of its nominal.
DOUBTFUL_GAP = 0.03
_SHORTEST_YEARS = 1e-6
_REPAYMENTS = ("bullet", "linear", "annuity")


@dataclass(frozen=True)
class _Changes:
    """From the delivered values, in their currency: `by_curve` has the three curves of the run.
    `terms` are further columns, on which other moves can be valued."""

    by_curve: Sequence[Floats]
    equity_down: Floats
    doubtful: Booleans | bool = False
    spread: Floats | float = np.nan
    duration: Floats | float = np.nan
    terms: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Pricing:
    """`unmoved` is the market in which the delivered values hold, and `moves` lead from there."""

    valuation_date: date
    market: Market
    unmoved: Market
    symmetric_adjustment: float
    moves: Moves
    rules: RuleSet

    def valued(self, rows: pa.Table) -> Iterator[pa.Table]:
        """The rows with their values in the reporting currency, and whether each is `doubtful`."""
        debt, with_coupon = of_kind(rows, *DEBT), ~is_blank(rows, "coupon_rate")
        models: tuple[tuple[Booleans, Callable[[pa.Table, str], _Changes]], ...] = (
            (debt & with_coupon, self._bonds),
            (debt & ~with_coupon, self._by_duration),
            (of_kind(rows, "interest_swap"), self._swaps),
            (of_kind(rows, "equity_option"), self._options),
            (~of_kind(rows, *DEBT, *DERIVATIVES), self._others),
        )
        for members, model in models:
            yield from self._in_batches(rows.filter(members), model)
        if len(forwards := rows.filter(of_kind(rows, "currency_forward"))):
            yield from self._forwards(forwards)

    def _in_batches(
        self, rows: pa.Table, model: Callable[[pa.Table, str], _Changes]
    ) -> Iterator[pa.Table]:
        currencies = texts(rows, "currency")
        for currency in np.unique(currencies).tolist():
            own = rows.filter(currencies == currency)
            for batch in (own.slice(first, _BATCH) for first in range(0, len(own), _BATCH)):
                yield self._landed(batch, currency, model(batch, currency))

    def _landed(self, rows: pa.Table, currency: str, changes: _Changes) -> pa.Table:
        delivered, rate = floats(rows, "market_value"), self.market.closing_rate(currency)
        value, up, down = ((delivered + each) * rate for each in changes.by_curve)
        return with_columns(
            rows,
            unmoved_value=delivered * self.unmoved.closing_rate(currency),
            value=value,
            booked_value=value,
            value_up=up,
            value_down=down,
            value_equity_down=(delivered + changes.equity_down) * rate,
            spread=np.full(len(rows), changes.spread),
            modified_duration=np.full(len(rows), changes.duration),
            doubtful=np.full(len(rows), changes.doubtful),
            **changes.terms,
        )

    def _curves(self, currency: str) -> tuple[Curve, Sequence[Curve]]:
        return self.unmoved.curves_for(currency).base, self.market.curves_for(currency).all

    def _falls(self, rows: pa.Table) -> Floats:
        labels = texts(rows, "equity_type"), texts(rows, "treatment")
        return equity_falls(*labels, self.symmetric_adjustment, self.rules.market.equity)

    def _others(self, rows: pa.Table, _currency: str) -> _Changes:
        value, falls = floats(rows, "market_value"), self._falls(rows)
        move = self.moves.equity * ~is_blank(rows, "equity_type")
        move = move + self.moves.property * of_kind(rows, "property")
        return _Changes([value * move] * 3, value * (move - (1 + move) * falls))

    def _bonds(self, rows: pa.Table, currency: str) -> _Changes:
        return self._debt(rows, currency, bond_payments(bond_terms(rows), self.valuation_date))

    def _by_duration(self, rows: pa.Table, currency: str) -> _Changes:
        duration = np.maximum(floats(rows, "duration"), _SHORTEST_YEARS)
        payments = zero_coupon_payments(
            floats(rows, "market_value"), duration, self._curves(currency)[0]
        )
        return replace(self._debt(rows, currency, payments), spread=np.nan, duration=duration)

    def _debt(self, rows: pa.Table, currency: str, payments: Payments) -> _Changes:
        """The spread is solved from the market value, and stays as it is under the shocks."""
        (before, curves), value = self._curves(currency), floats(rows, "market_value")
        spread = payments.spread(before, value)
        moved = spread + self.moves.spreads * ~of_kind(rows, "government_bond", "public_bond")
        modelled = payments.values(before, spread)
        changes = [payments.values(curve, moved) - modelled for curve in curves]
        doubtful = (np.abs(spread) > DOUBTFUL_SPREAD) & (texts(rows, "treatment") != "defaulted")
        duration = payments.modified_duration(curves[0], value + changes[0])
        flows = self._flows(payments, currency, moved)
        return _Changes(changes, changes[0], doubtful, moved, duration, flows)

    def _flows(self, payments: Payments, currency: str, spread: Floats) -> dict[str, object]:
        curve, rate = self.market.curves_for(currency).base, self.market.closing_rate(currency)
        lists = (as_lists(each * rate) for each in payments.ladders(curve, spread))
        return dict(zip(FLOW_COLUMNS, lists, strict=True))

    def _swaps(self, rows: pa.Table, currency: str) -> _Changes:
        (before, curves), nominal = self._curves(currency), floats(rows, "nominal")
        fixed_leg = bond_payments(bond_terms(rows), self.valuation_date)
        sign = np.where(texts(rows, "position") == "receiver", 1.0, -1.0)
        modelled, *values = (
            sign * receiver_swap_values(fixed_leg, nominal, curve) for curve in (before, *curves)
        )
        changes = [each - modelled for each in values]
        # The model's fixed leg has its accrued interest, and its floating leg has none.
        accrued = floats(rows, "coupon_rate") / integers(rows, "coupons_per_year")
        gap = np.abs(modelled - floats(rows, "market_value")) / nominal
        flows = self._flows(swap_payments(fixed_leg, nominal, sign), currency, 0.0 * nominal)
        return _Changes(changes, changes[0], gap > DOUBTFUL_GAP + accrued, terms=flows)

    def _options(self, rows: pa.Table, currency: str) -> _Changes:
        """At the volatility that the market value implies, which no shock moves."""
        (before, curves), value = self._curves(currency), floats(rows, "market_value")
        years = years_until(days(rows, "maturity_date"), self.valuation_date)
        options = EquityOptions(floats(rows, "nominal"), years, texts(rows, "position") == "put")
        underlying, sign = floats(rows, "underlying_value"), np.where(value < 0, -1.0, 1.0)
        volatility = options.implied_volatility(underlying, np.abs(value), before)
        modelled = options.values(underlying, volatility, before)
        underlying = underlying * (1 + self.moves.equity)
        changes = [
            sign * (options.values(underlying, volatility, each) - modelled) for each in curves
        ]
        fallen = options.values(underlying * (1 - self._falls(rows)), volatility, curves[0])
        doubtful = np.abs(modelled - np.abs(value)) > DOUBTFUL_GAP * options.strike
        rate = sign * self.market.closing_rate(currency)
        terms = {
            "option_kind": texts(rows, "position"),
            "strike": options.strike * rate,
            "underlying": underlying * rate,
            "years_to_expiry": years,
            "implied_volatility": volatility,
        }
        return _Changes(changes, sign * (fallen - modelled), doubtful, terms=terms)

    def _forwards(self, rows: pa.Table) -> Iterator[pa.Table]:
        """Each leg is a payment in its own currency. What the two leave of the market value goes
        to the leg in the reporting currency, or else to the one that is bought."""
        sold = with_columns(
            rows, currency=rows["sold_currency"], nominal=-floats(rows, "sold_amount")
        )
        legs = rows, sold
        rates = [closing_rates(texts(leg, "currency"), self.unmoved) for leg in legs]
        modelled = [self._present_values(leg, self.unmoved) for leg in legs]
        rest = (floats(rows, "market_value") - modelled[0]) * rates[0] - modelled[1] * rates[1]
        to_sold = texts(sold, "currency") == self.market.currency
        valued = []
        for leg, value, rate, takes_rest in zip(
            legs, modelled, rates, (~to_sold, to_sold), strict=True
        ):
            priced = with_columns(leg, market_value=value + takes_rest * rest / rate)
            valued.append(
                pa.concat_tables(self._in_batches(priced, self._payment)).sort_by("place")
            )
        bought, sold = valued
        doubtful = np.abs(rest) > DOUBTFUL_GAP * floats(rows, "nominal") * rates[0]
        whole = floats(bought, "value") + floats(sold, "value")
        yield with_columns(bought, booked_value=whole, doubtful=doubtful)
        ids, nothing = np.strings.add(texts(sold, "asset_id"), "/sold"), np.zeros(len(rows))
        yield with_columns(sold, asset_id=ids, booked_value=nothing, collateral=nothing)

    def _present_values(self, rows: pa.Table, market: Market) -> Floats:
        years = years_until(days(rows, "maturity_date"), self.valuation_date)
        currencies, prices = texts(rows, "currency"), np.empty(len(rows))
        for currency in np.unique(currencies).tolist():
            own = currencies == currency
            prices[own] = market.curves_for(currency).base.discount_factors(years[own])
        return floats(rows, "nominal") * prices

    def _payment(self, rows: pa.Table, currency: str) -> _Changes:
        (before, curves), amount = self._curves(currency), floats(rows, "nominal")
        years = years_until(days(rows, "maturity_date"), self.valuation_date)
        price = before.discount_factors(years)
        changes = [amount * (curve.discount_factors(years) - price) for curve in curves]
        zeros = np.zeros(len(rows))
        payments = Payments(np.arange(len(rows)), zeros, years, amount, zeros)
        return _Changes(changes, changes[0], terms=self._flows(payments, currency, zeros))


def bond_terms(rows: pa.Table) -> Bonds:
    return Bonds(
        nominal=floats(rows, "nominal") * floats(rows, "index_ratio", 1.0),
        coupon_rate=floats(rows, "coupon_rate"),
        coupons_per_year=integers(rows, "coupons_per_year"),
        maturity_date=days(rows, "maturity_date"),
        margin=floats(rows, "margin"),
        inflation=floats(rows, "inflation_rate", 0.0),
        repayment=indices(rows["repayment"].fill_null(_REPAYMENTS[0]), _REPAYMENTS),
    )
