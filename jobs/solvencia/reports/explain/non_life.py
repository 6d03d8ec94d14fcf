"""Premium and reserve risk, and the catastrophes of non-life and health."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

from solvencia.capital.catastrophe.losses import net_charge
from solvencia.capital.catastrophe.protection import Protection
from solvencia.capital.catastrophe.risks import Risk, grouped
from solvencia.capital.exposures import Volume, in_direct_lines
from solvencia.capital.premium_reserve import (
    premium_reserve_charge,
    regional_concentration,
    volume_measures,
)
from solvencia.capital.tree import Charge
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import (
    Contributors,
    Parameter,
    Term,
    Working,
    merged,
    nonzero,
    up_to,
)
from solvencia.reports.explain.parameters import cited, correlations

_ALONE = "the charge that it would have by itself, after reinsurance"


def premium_and_reserve(books: Books, module: str) -> Working:
    rules = books.formula.rules
    correlation, volumes = rules.correlations[module], books.exposures.volumes

    def alone(name: str, own: Sequence[Volume]) -> Term:
        direct = in_direct_lines(own, rules.lines)
        premium, reserve = volume_measures(direct)
        charge = premium_reserve_charge(direct, correlation, rules.premium_reserve)
        return Term.flat(name, charge, f"premium volume {premium:,.0f}, reserves {reserve:,.0f}")

    by_line = {
        line: own
        for line in correlation.names
        if (own := [each for each in volumes if rules.lines.direct(each.line) == line])
    }
    segments = [
        alone(books.label(member, name), [each for each in own.volumes if each.segment == name])
        for member, own in books.by_member.items()
        for name in sorted({each.segment for each in own.volumes})
    ]
    parts = [alone(line, own) for line, own in by_line.items()]
    parameters = [each for line in by_line.items() for each in _deviations(books, *line)]
    return Working(
        up_to("diversification", alone("", volumes).charge, parts),
        [Contributors("segment", _ALONE, segments)],
        [*parameters, *correlations(f"correlations.{module}", correlation, by_line)],
    )


def _deviations(books: Books, line: str, volumes: Sequence[Volume]) -> Iterator[Parameter]:
    """As they were used, which is not always as the law has them."""
    path, used = f"premium_reserve.by_line.{line}", books.formula.rules
    own = [row for row in books.rows("specific_parameters") if row["line"] == line]
    estimates = {row["parameter"].removeprefix("gross_"): row for row in own}
    for standard, each in zip(cited(books.rules, path), cited(used, path), strict=True):
        if row := estimates.get(each.name.rpartition(".")[2]):
            source = (
                f"Undertaking-specific (Art. 218): {row['own']:.4g} from {row['years']} years, at "
                f"a credibility of {row['credibility']:.0%}, beside the law's {row['standard']:.4g}"
            )
            yield Parameter(each.name, each.value, source)
        elif each.value != standard.value:
            reason = "has parameters of its own" if own else "has no excess of loss"
            source = f"In place of the law's {str(standard.value).lower()}, since the line {reason}"
            yield Parameter(each.name, each.value, source)
        else:
            yield each
    if used.premium_reserve.by_line[line].regional:
        source = "The volumes of this run, by the regions of Annex III"
        yield Parameter(f"regional_concentration.{line}", regional_concentration(volumes), source)


def catastrophe(books: Books, module: str) -> Working:
    scenario, exposed = module.rpartition(".")[2], books.exposures.catastrophes
    risks = [each for each in exposed.risks if each.scenario == scenario]
    factors = _factors(books, scenario, risks)
    if not risks:
        return Working([], (), factors)
    treaties = Protection(exposed.covers)

    def charge(own: Sequence[Risk], protection: Protection = treaties) -> float:
        return net_charge(scenario, own, exposed, books.formula.euro, books.rules)(protection)

    def alone(by: str, key: Callable[[Risk], str]) -> Contributors:
        groups = grouped(risks, key).items()
        return Contributors(by, _ALONE, [Term(name, charge(own)) for name, own in groups if name])

    gross = Term.flat("loss before reinsurance", charge(risks, Protection([])))
    named = merged(Term(books.label(e.cedant, e.risk), e.sum_insured) for e in risks if e.risk)
    contributors = [
        alone("segment", lambda risk: books.label(risk.cedant, risk.segment)),
        alone("country", lambda risk: risk.country),
        # A group knows insured risks only by the hashes of their names.
        Contributors("insured risk", "its sum insured", named if books.delivers("books") else []),
    ]
    parts = up_to("recoveries less reinstatement premiums", Charge.of(charge(risks)), [gross])
    return Working(nonzero(parts), contributors, factors)


def _factors(books: Books, scenario: str, risks: Sequence[Risk]) -> list[Parameter]:
    """Of the countries and groups that are exposed."""
    rules, countries = books.rules, sorted({each.country for each in risks} - {""})
    if scenario == "mass_accident":
        return cited(rules, *(f"catastrophe.health.share_affected.{each}" for each in countries))
    if scenario in ("marine", "aviation", "fire"):
        source = rules.catastrophe.man_made.article, rules.catastrophe.man_made.unverified
        return [Parameter("costliest_risk", "chosen after reinsurance", *source)]
    if scenario in ("liability", "other"):
        groups = sorted({each.event for each in risks} - {""})
        return cited(rules, *(f"catastrophe.man_made.premium_factor.{each}" for each in groups))
    if scenario == "non_proportional_property":
        return cited(rules, "catastrophe.places.undiversified_share")
    if (peril := rules.catastrophe.natural.get(scenario)) is None:
        return []
    path, unzoned = f"catastrophe.natural.{scenario}", {e.country for e in risks if not e.zone}
    factors = cited(
        rules,
        "catastrophe.places.undiversified_share",
        *(f"{path}.factor.{each}" for each in countries),
        *(f"{path}.highest_weight.{each}" for each in countries if each in unzoned),
    )
    source = peril.article, peril.unverified
    pairs = [
        Parameter(f"{path}.correlated.{'-'.join(pair)}", peril.correlation(*pair), *source)
        for pair in combinations((each for each in countries if each in peril.factor), 2)
    ]
    return [*factors, *pairs]
