"""Lands catastrophe exposures gross, with their covers by event."""

from collections.abc import Iterator, Sequence

from solvencia.capital.catastrophe.risks import Risk
from solvencia.notes import Note, listed
from solvencia.rules.parameters import RuleSet
from solvencia.stages.catastrophes import read_event_covers, read_risks
from solvencia.stages.market_data import read_market
from solvencia.stages.step import Step
from solvencia.stages.supplied import rows_under


def land_catastrophes(rules: RuleSet, step: Step) -> None:
    delivered = read_risks(step, read_market(step), rules)
    risks = [each for each in delivered if each.sum_insured or each.premium or each.count]
    covers = read_event_covers(step, rules)
    step.add("catastrophe_risks", risks)
    step.add("catastrophe_treaties", covers)
    step.note(*_simplifications(step, risks, rules))
    if covers:
        step.note(Note("A cover by event applies in full to each country and each scenario."))


def _simplifications(step: Step, risks: Sequence[Risk], rules: RuleSet) -> Iterator[Note]:
    natural, health = rules.catastrophe.natural, rules.catastrophe.health
    correlated = {
        (row["peril"], row["country"]) for row in rows_under(step, "zone_correlations", rules)
    }
    touched: dict[str, set[str]] = {}
    for risk in risks:
        peril, text = natural.get(risk.scenario), ""
        if risk.premium and not risk.country:
            touched.setdefault("Charged on premiums, by group", set()).add(
                f"{risk.segment} as {risk.event}"
            )
        elif risk.scenario == "mass_accident" and risk.country not in health.share_affected:
            text = "The law gives no factor, so there is no charge"
        elif peril and risk.sum_insured:
            if risk.country not in peril.factor:
                text = "The law gives no factor, so there is no charge"
            elif not risk.zone:
                text = "With no zone, sums insured take their country's highest zone weight"
            elif (risk.scenario, risk.country) not in correlated:
                text = "With no zone_correlations, zones are fully correlated"
        if text:
            touched.setdefault(text, set()).add(f"{risk.scenario} in {risk.country}")
    return (Note(f"{text}: {listed(sorted(names), 20)}.") for text, names in touched.items())
