"""A rough measure of a sample book, from which its assets are sized."""

from dataclasses import dataclass

from solvencia.arrays import Floats


@dataclass(frozen=True)
class Backing:
    """Net outgo by future year, its value, and the capital to hold above that value."""

    cash_flows: Floats
    best_estimate: float
    capital: float
    yearly_premium: float
