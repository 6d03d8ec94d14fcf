"""The catastrophes of health and non-life."""

from solvencia.reports.explain.law.base import Law, within
from solvencia.rules.parameters import RuleSet


def peril_law(name: str, rules: RuleSet) -> Law:
    return Law(
        "A country's loss is factor x its zones' weighted sums insured, correlated; it takes the "
        "worse sequence of events after reinsurance. Countries are correlated, and the loss on "
        "premiums outside Europe is independent of them.",
        rules.catastrophe.natural[name].article,
        within(f"catastrophe.natural.{name}", "sequences motor_multiple premium_factor"),
    )


def _event(loss: str, article: str, values: str = "", table: str = "man_made") -> Law:
    return Law(f"After reinsurance: {loss}.", article, within(f"catastrophe.{table}", values))


_MAN_MADE = "non_life.catastrophe.man_made"

CATASTROPHES = {
    "health.catastrophe.mass_accident": _event(
        "share_affected x the sum of each event's share x its benefits, in independent countries",
        *("Art. 161", "accident_events", "health"),
    ),
    "health.catastrophe.accident_concentration": _event(
        "each event's share x its benefits in the building that costs most, in independent "
        "countries",
        *("Art. 162", "accident_events", "health"),
    ),
    "health.catastrophe.pandemic": _event(
        "the sum of each event's share x its benefits", "Art. 163", "pandemic_events", "health"
    ),
    "non_life.catastrophe.non_proportional_property": _event(
        "premium_factor x next year's premium x the geographical factor",
        *("Art. 127", "premium_factor.non_proportional_property"),
    ),
    f"{_MAN_MADE}.motor": _event(
        "max(floor, per_vehicle x sqrt(vehicles)) in euros, where vehicles with a low limit beyond "
        "low_limit_vehicles count by low_limit_share",
        *("Art. 129", "floor per_vehicle high_limit low_limit_share low_limit_vehicles", "motor"),
    ),
    f"{_MAN_MADE}.marine": _event(
        "sqrt(the costliest vessel^2 + the costliest platform^2)", "Art. 130", "least_vessel"
    ),
    f"{_MAN_MADE}.aviation": _event("the total loss of the costliest aircraft", "Art. 131"),
    f"{_MAN_MADE}.fire": _event("the total loss of the costliest set of buildings", "Art. 132"),
    f"{_MAN_MADE}.liability": _event(
        "premium_factor x next year's premium of each risk group, correlated",
        *("Art. 133", "liability_claim_margin liability"),
    ),
    f"{_MAN_MADE}.credit": _event(
        "sqrt((credit_loss x the credit_names largest exposures)^2 + (premium_factor x next "
        "year's premium)^2)",
        *("Art. 134", "credit_names credit_loss premium_factor.credit"),
    ),
    "non_life.catastrophe.other": _event(
        "premium_factor x next year's premium of each group, correlated", "Art. 135", "other"
    ),
}
