"""A rough measure of a sample book, from which its assets are sized."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from solvencia.arrays import Floats
from solvencia.sample.files import Row


@dataclass(frozen=True)
class Backing:
    """Net outgo by future year, its value, and the capital to hold above that value.

    Of the assets for those, `shared_funds` and what is `matched` take a share. `linked_funds` are
    held beside them. `premiums` are by segment or product.
    """

    cash_flows: Floats
    best_estimate: float
    capital: float
    yearly_premium: float
    shared_funds: Mapping[str, float] = field(default_factory=dict)
    linked_funds: Mapping[str, float] = field(default_factory=dict)
    matched: float = 0.0
    premiums: Mapping[str, float] = field(default_factory=dict)
    counterparties: Sequence[Row] = ()
