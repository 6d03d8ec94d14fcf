"""Man-made and other non-life catastrophes (Art. 128 to 135), after reinsurance."""

import math
from collections.abc import Sequence

from solvencia.capital.catastrophe.protection import Hit, Protection, hits
from solvencia.capital.catastrophe.risks import Risk, grouped
from solvencia.errors import refusal
from solvencia.rules.catastrophe import ManMade, Motor
from solvencia.stats.correlation import correlated_sum


def motor_loss(high_limit: float, low_limit: float, rules: Motor) -> float:
    """Art. 129, gross and in euros, from the numbers of vehicles with a high and a low limit."""
    if rules.floor is None or rules.per_vehicle is None:
        raise refusal(
            "these rules have new amounts for the motor catastrophe, which this release lacks",
            "Set motor_floor and motor_per_vehicle of Art. 129 under [rules.2027], or supply the "
            "charge",
            "solvencia.toml",
        )
    in_full = min(low_limit, rules.low_limit_vehicles)
    vehicles = high_limit + in_full + rules.low_limit_share * (low_limit - in_full)
    return max(rules.floor, rules.per_vehicle * math.sqrt(vehicles))


def motor(risks: Sequence[Risk], protection: Protection, euro: float, rules: Motor) -> float:
    """One claim, on the segment that keeps most of it. `euro` is in the reporting currency."""
    insured = [risk for risk in risks if risk.count]
    if not insured:
        return 0.0
    by_limit = grouped(insured, lambda risk: (risk.limit or math.inf) > rules.high_limit * euro)
    high, low = (math.fsum(risk.count for risk in by_limit.get(each, ())) for each in (True, False))
    loss = motor_loss(high, low, rules) * euro
    return max(
        protection.net([Hit(risk.cedant, risk.segment, loss, 1)], "motor") for risk in insured
    )


def largest(
    risks: Sequence[Risk], protection: Protection, scenario: str, least: float = 0
) -> float:
    """The total loss of the one risk that costs most, of those insured for at least `least`."""
    return max(
        (protection.net(each, scenario) for each in _total_losses(risks, 1.0, least)), default=0.0
    )


def marine(risks: Sequence[Risk], protection: Protection, euro: float, rules: ManMade) -> float:
    """Art. 130."""
    by_event = grouped(risks, lambda risk: risk.event)
    vessel = largest(by_event.get("vessel", ()), protection, "marine", rules.least_vessel * euro)
    return math.hypot(vessel, largest(by_event.get("platform", ()), protection, "marine"))


def credit(risks: Sequence[Risk], protection: Protection, rules: ManMade) -> float:
    """Art. 134: the default of the largest debtors, and a recession."""
    losses = _total_losses(risks, rules.credit_loss)
    losses.sort(
        key=lambda each: (protection.net(each, "credit"), math.fsum(hit.amount for hit in each))
    )
    defaults = protection.net_of_sequence(losses[-rules.credit_names :], "credit")
    recession = hits((risk, rules.premium_factor["credit"] * risk.premium) for risk in risks)
    return math.hypot(defaults, protection.net(recession, "credit"))


def liability(risks: Sequence[Risk], protection: Protection, rules: ManMade) -> float:
    """Art. 133. A segment's loss comes in the fewest claims that its largest limit allows."""

    def hit(risk: Risk) -> Hit:
        loss = rules.premium_factor[risk.event] * risk.premium
        claims = loss // (rules.liability_claim_margin * risk.limit) + 1 if risk.limit else 1
        return Hit(risk.cedant, risk.segment, loss, claims)

    by_group = grouped(risks, lambda risk: risk.event)
    events = ([hit(risk) for risk in by_group.get(name, ())] for name in rules.liability.names)
    charges = [protection.net(event, "liability") for event in events]
    return correlated_sum(charges, rules.liability.matrix)


def other(risks: Sequence[Risk], protection: Protection, rules: ManMade) -> float:
    """Art. 135."""
    by_group, charges = grouped(risks, lambda risk: risk.event), []
    for name in rules.other.names:
        factor = rules.premium_factor[name]
        event = hits((risk, factor * risk.premium) for risk in by_group.get(name, ()))
        charges.append(protection.net(event, "other"))
    return correlated_sum(charges, rules.other.matrix)


def _total_losses(risks: Sequence[Risk], share: float, least: float = 0) -> list[list[Hit]]:
    """An event for each named risk."""
    named = grouped((risk for risk in risks if risk.sum_insured), lambda risk: risk.risk)
    return [
        hits(((risk, share * risk.sum_insured) for risk in rows), large=True)
        for _, rows in sorted(named.items())
        if math.fsum(risk.sum_insured for risk in rows) >= least
    ]
