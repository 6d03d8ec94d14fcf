"""Operational risk (Art. 204)."""

from collections.abc import Sequence

from solvencia.capital.exposures import Volume, gross_volume
from solvencia.rules.parameters import RuleSet


def operational_charge(volumes: Sequence[Volume], bscr: float, rules: RuleSet) -> float:
    """The larger of the premium and the provision measure, at most a share of the gross BSCR.

    Volumes are gross of reinsurance, and provisions are without the risk margin. Linked business
    is in neither measure, and is charged on its expenses.
    """
    factors = rules.operational
    lines = [(rules.lines.by_name[each.line], each) for each in volumes]
    life = [each for line, each in lines if line.is_life and not line.linked]
    non_life = [each for line, each in lines if not line.is_life]
    on_linked = factors.linked_expenses * gross_volume(volumes, "expenses_last_year")

    def premium_base(part: Sequence[Volume]) -> float:
        earned = gross_volume(part, "earned_last_year")
        growth = earned - factors.growth_threshold * gross_volume(part, "earned_prior_year")
        return earned + max(growth, 0.0)

    def provision_base(part: Sequence[Volume]) -> float:
        return max(gross_volume(part, "technical_provisions"), 0.0)

    on_premiums = factors.life_premium * premium_base(life)
    on_premiums += factors.non_life_premium * premium_base(non_life)
    on_provisions = factors.life_provisions * provision_base(life)
    on_provisions += factors.non_life_provisions * provision_base(non_life)
    return min(max(on_premiums, on_provisions), factors.bscr_cap * bscr) + on_linked
