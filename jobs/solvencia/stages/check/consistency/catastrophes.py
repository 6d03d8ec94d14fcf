"""Checks that catastrophe exposures are whole. No row is not the same as no exposure."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from solvencia.capital.catastrophe.losses import catastrophe_modules
from solvencia.errors import InputRefused, Problem, choose_from
from solvencia.intake.findings import Findings
from solvencia.rules.parameters import RuleSet
from solvencia.stages.catastrophes import Bearer, Row, overlaps, read_bearers, read_event_covers
from solvencia.stages.step import Step
from solvencia.stages.supplied import replaced_modules, rows_under

_Fault = tuple[str, str, str]

_ROUNDING = 1e-6
_NATURAL = ("windstorm", "earthquake", "flood", "hail", "subsidence")
_HEALTH = ("mass_accident", "accident_concentration", "pandemic")
_OF_PERSONS: list[tuple[str, ...]] = [("mass_accident",), ("pandemic",)]
# For each line, groups of scenarios: its segments need a row from every group.
_EXPECTED: dict[str, list[tuple[str, ...]]] = {
    "motor_liability": [("motor",)],
    "other_motor": [("flood", "hail")],
    "marine_aviation_transport": [("marine", "aviation", *_NATURAL[:4])],
    "fire_property": [("fire",), _NATURAL],
    "credit_suretyship": [("credit",)],
    "workers_compensation": [("accident_concentration",)],
    "income_protection": [*_OF_PERSONS, ("accident_concentration",)],
    **dict.fromkeys(("medical_expense", "non_proportional_health", "health_slt"), _OF_PERSONS),
}
_NAMED_RISK = ("risk", "sum_insured")
# The columns that each scenario needs, and the others that it takes.
_COLUMNS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **dict.fromkeys(_NATURAL, (("country", "sum_insured"), ("zone", "limit"))),
    "elsewhere": (("country", "premium"), ("region",)),
    "motor": (("count",), ("country", "limit")),
    "marine": ((*_NAMED_RISK, "event"), ("country",)),
    "aviation": (_NAMED_RISK, ("country",)),
    "fire": (_NAMED_RISK, ("country", "count")),
    "credit": (_NAMED_RISK, ("country",)),
    "mass_accident": (("country", "event", "sum_insured"), ()),
    "accident_concentration": (("country", "event", *_NAMED_RISK), ()),
    "pandemic": (("event", "sum_insured"), ("country",)),
}
_OPTIONAL = (
    "country",
    "zone",
    "region",
    "risk",
    "event",
    "sum_insured",
    "premium",
    "count",
    "limit",
)


def check_catastrophes(step: Step, rules: RuleSet, products: Collection[str]) -> None:
    """`products` are those with policies."""
    bearers = {
        name: each
        for name, each in read_bearers(step, rules).items()
        if each.line != "health_slt" or name in products
    }
    rows, findings = (
        step.read("catastrophe_exposures").to_pylist(),
        Findings(step.file("catastrophe_exposures")),
    )
    for row in rows:
        for column, reason, remedy in _faults(row, bearers, rules):
            findings.add([Problem(reason, remedy, row["source_file"], row["source_row"], column)])
    findings.add(_missing(step, rows, bearers, rules))
    problems = [
        *findings.problems(),
        *_cover_problems(step, bearers, rules),
        *_zone_problems(step, rules),
    ]
    if problems:
        raise InputRefused(*problems)


def _kind_of(bearer: Bearer, rules: RuleSet) -> str:
    direct = rules.lines.by_name[bearer.line].counts_as
    return direct if direct and bearer.line != "health_slt" else bearer.line


def _faults(row: Row, bearers: Mapping[str, Bearer], rules: RuleSet) -> Iterator[_Fault]:
    scenario, catastrophe = row["scenario"], rules.catastrophe
    if row["segment"] not in bearers:
        yield (
            "segment",
            "the subsidiary has no such segment or health product",
            choose_from(row["segment"], bearers),
        )
        return
    line = _kind_of(bearers[row["segment"]], rules)
    is_health = rules.lines.by_name[line].module.startswith("health")
    if not any(
        scenario in group for group in ([_HEALTH] if is_health else _EXPECTED.get(line, ()))
    ):
        yield "scenario", f"{scenario} does not apply to the line {line}", "Correct one of the two"
        return
    country = catastrophe.places.counts_as.get(row["country"], row["country"])
    elsewhere = scenario in _NATURAL and country and country not in catastrophe.places.europe
    needed, allowed = _COLUMNS["elsewhere" if elsewhere else scenario]
    where = " outside Europe, where country codes are those of ISO 3166," if elsewhere else ""
    is_nil = 0 in (row["sum_insured"], row["count"]) and not any(
        row[n] for n in ("sum_insured", "premium", "count")
    )
    for column in () if is_nil else _OPTIONAL:
        if column in needed and row[column] is None:
            yield column, f"{scenario}{where} needs this value", "Fill it in"
        elif column not in (*needed, *allowed) and row[column] is not None:
            yield column, f"{scenario}{where} has no use for this value", "Clear it"
    events = {
        "marine": ("vessel", "platform"),
        "pandemic": catastrophe.health.pandemic_events,
    }.get(scenario, catastrophe.health.accident_events)
    if row["event"] and "event" in needed and row["event"] not in events:
        yield "event", f"{scenario} has no such event", f"Use one of: {', '.join(events)}"


def _missing(
    step: Step, rows: list[Row], bearers: Mapping[str, Bearer], rules: RuleSet
) -> Iterator[Problem]:
    replaced, modules = replaced_modules(step, rules), catastrophe_modules(rules)
    supplied = {scenario for scenario, module in modules.items() if replaced.replaces(module)}
    for name, bearer in sorted(bearers.items()):
        if not (bearer.is_open or bearer.line == "health_slt"):
            continue
        own, groups = (
            [row for row in rows if row["segment"] == name],
            _EXPECTED.get(_kind_of(bearer, rules), []),
        )
        given = {row["scenario"] for row in own}
        lacking = [
            " or ".join(left)
            for each in groups
            if not given & set(each) and (left := [n for n in each if n not in supplied])
        ]
        perils = [
            each for group in groups for each in group if each in _NATURAL and each not in supplied
        ]
        for scenario in (*lacking, *_perils_left_out(own, perils, rules)):
            first = scenario.split()[0]
            yield Problem(
                f"{name!r} is exposed to catastrophes, and has no row for {scenario}",
                f"Add one: {first} takes {', '.join(_COLUMNS[first][0])}, or a sum_insured of 0 "
                f"for none. Or give the charge {modules[first]} in the table supplied",
            )


def _perils_left_out(rows: list[Row], perils: list[str], rules: RuleSet) -> Iterator[str]:
    """Where one peril is insured, so may the others be. A nil row with no country is for all."""
    counts_as = rules.catastrophe.places.counts_as
    given = {(row["scenario"], counts_as.get(row["country"], row["country"])) for row in rows}
    for country in sorted({place for scenario, place in given if place and scenario in _NATURAL}):
        for peril in perils:
            applies = country in rules.catastrophe.natural[peril].factor
            if applies and not given & {(peril, country), (peril, None)}:
                yield f"{peril} in {country}"


def _cover_problems(step: Step, bearers: Mapping[str, Bearer], rules: RuleSet) -> Iterator[Problem]:
    covers, rows = read_event_covers(step, rules), step.read("catastrophe_covers").to_pylist()
    for cover, row in zip(covers, rows, strict=True):
        place = row["source_file"], row["source_row"]
        if cover.segment and cover.segment not in bearers:
            remedy = choose_from(cover.segment, bearers)
            yield Problem("the subsidiary has no such segment", remedy, *place, "segment")
        if cover.country and cover.scenario not in (*_NATURAL, *_HEALTH[:2]):
            yield Problem("this scenario is not by country", "Clear it", *place, "country")
        if (share := overlaps(cover, covers)) > 1 + _ROUNDING:
            reason = f"{share:.1%} of the same losses are ceded"
            yield Problem(reason, "Correct shares or layers", *place, "share")


def _zone_problems(step: Step, rules: RuleSet) -> Iterator[Problem]:
    zones = Counter[tuple[str, ...]]()
    for row in rows_under(step, "zones", rules):
        zones[key := (row["peril"], row["country"], row["zone"])] += 1
        if zones[key] > 1:
            yield Problem(
                "the zone is there twice", "Keep one", row["source_file"], row["source_row"], "zone"
            )
    findings, seen = Findings(step.file("zone_correlations")), dict[tuple[str, ...], float]()
    for row in rows_under(step, "zone_correlations", rules):
        country, pair = (row["peril"], row["country"]), sorted([row["zone"], row["other_zone"]])
        first = seen.setdefault(
            (*country, *pair), 1.0 if pair[0] == pair[1] else row["correlation"]
        )
        for fails, column, reason in (
            (
                any((*country, zone) not in zones for zone in pair),
                "zone",
                "a zone is not in `zones`",
            ),
            (first != row["correlation"], "correlation", "the pair has another correlation too"),
        ):
            if fails:
                findings.add(
                    [Problem(reason, "Correct it", row["source_file"], row["source_row"], column)]
                )
    yield from findings.problems()
