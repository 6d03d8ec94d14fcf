"""Investments as the capital calculation sees them: arrays in the reporting currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers, Texts

UNRATED = -1

BONDS = ("government_bond", "public_bond", "corporate_bond", "covered_bond", "securitisation")
DEBT = (*BONDS, "loan", "mortgage", "deposit")
DERIVATIVES = ("currency_forward", "interest_swap", "equity_option")

_AMOUNTS = ("booked_value", "value", "value_up", "value_down", "value_equity_down", "collateral")


@dataclass(frozen=True, eq=False)
class Holdings:
    """Fields are the columns of `holdings`. Text that does not apply is empty, such a duration or
    solvency ratio NaN, and such collateral 0."""

    kind: Texts
    treatment: Texts
    equity_type: Texts
    listing: Texts
    issuer: Texts
    single_name: Texts
    issuer_country: Texts
    asset_currency: Texts
    booked_as: Texts
    portfolio: Texts
    linked: Booleans
    concentration_exempt: Booleans
    credit_quality_step: Integers
    solvency_ratio: Floats
    modified_duration: Floats
    hedge_share: Floats
    collateral: Floats
    booked_value: Floats
    value: Floats
    value_up: Floats
    value_down: Floats
    value_equity_down: Floats

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def where(self, kept: Booleans) -> Self:
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))

    def translated(self, rate: float | Floats) -> Self:
        return replace(self, **{name: getattr(self, name) * rate for name in _AMOUNTS})

    def of_kind(self, *kinds: str) -> Booleans:
        return np.isin(self.kind, kinds)

    def domestic_sovereign(self, currencies: Mapping[str, tuple[str, ...]]) -> Booleans:
        """Bonds of one of these central governments in its own currency."""
        pairs = [country + currency for country, own in currencies.items() for currency in own]
        domestic = np.isin(np.strings.add(self.issuer_country, self.asset_currency), pairs)
        return domestic & self.of_kind("government_bond")


def sums_by(names: Texts, amounts: Floats) -> dict[str, float]:
    distinct, places = np.unique(names, return_inverse=True)
    return dict(zip(distinct.tolist(), np.bincount(places, amounts).tolist(), strict=True))
