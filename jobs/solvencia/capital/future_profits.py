"""How much of a homogeneous group's expected profit in future premiums counts."""

from solvencia.rules.parameters import RuleSet


def counted_profit(profit: float, rules: RuleSet) -> float:
    """Art. 260(4): a group's loss offsets other groups' profits only where the rules net them."""
    return profit if rules.future_profits.netted else max(0.0, profit)
