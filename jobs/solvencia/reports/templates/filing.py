"""All the templates of one published run, validated."""

from dataclasses import dataclass

from solvencia.lake.folder import Lake
from solvencia.lake.publications import current_publications
from solvencia.lake.runs import NIGHTLY, OFFICIAL, RunRecord, load_finished, member_run_ids
from solvencia.lake.sign_offs import state_of
from solvencia.lake.sources import SourceReader
from solvencia.reports.templates.balance_sheet import balance_sheet
from solvencia.reports.templates.checks import all_checks
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.life_provisions import life_provisions
from solvencia.reports.templates.market_risk import market_risk
from solvencia.reports.templates.mcr import mcr
from solvencia.reports.templates.non_life_provisions import non_life_provisions
from solvencia.reports.templates.other_risks import default_risk, operational_risk
from solvencia.reports.templates.own_funds import own_funds
from solvencia.reports.templates.scr import scr
from solvencia.reports.templates.sheets import Sheet
from solvencia.reports.templates.triangles import triangles
from solvencia.reports.templates.underwriting_risk import health_risk, life_risk, non_life_risk
from solvencia.reports.templates.validation import Outcome, Result, validate
from solvencia.rules import rules_in_force
from solvencia.stages.consolidate.member_runs import MemberRun

_SOLO_ONLY = (life_provisions, non_life_provisions, triangles, mcr)
_OF_ALL = (
    *(balance_sheet, own_funds, scr),
    *(market_risk, default_risk, life_risk, health_risk, non_life_risk, operational_risk),
)


@dataclass(frozen=True)
class Filing:
    """`state` is `draft`, `approved` or `filed`."""

    figures: Figures
    state: str
    sheets: list[Sheet]
    results: list[Result]
    notes: list[str]

    def with_outcome(self, outcome: Outcome) -> list[Result]:
        return [each for each in self.results if each.outcome == outcome]


def figures_of(lake: Lake, reader: SourceReader, run_id: str) -> Figures:
    """A group's members are the runs that it took, even where later ones are published."""
    run = load_finished(lake, run_id)
    taken = [load_finished(lake, each) for each in member_run_ids(run.inputs).values()]
    return Figures(
        MemberRun(run, reader),
        [MemberRun(each, reader) for each in taken],
        [MemberRun(load_finished(lake, each), reader) for each in _year_ends(lake, run.record)],
    )


def _year_ends(lake: Lake, run: RunRecord) -> list[str]:
    """The current runs under the rules that were in force, since those are what was filed."""
    subsidiary = run.read_settings().subsidiaries.get(run.entity)
    if subsidiary is None or not subsidiary.writes("non_life"):
        return []
    return [
        publication.run_id
        for subject, publication in current_publications(lake).items()
        if (subject.entity, subject.basis) == (run.entity, OFFICIAL)
        and subject.valuation_date < run.data_date
        and subject.valuation_date.month == subsidiary.year_end_month
        and (in_force := rules_in_force(subject.valuation_date))
        and subject.rules == in_force.name
    ]


def filing_of(lake: Lake, figures: Figures, notes: list[str]) -> Filing:
    builders = _OF_ALL if figures.is_group else (*_OF_ALL, *_SOLO_ONLY)
    sheets = [sheet for build in builders for sheet in build(figures)]
    sheets.sort(key=lambda each: each.template)
    results = validate(sheets, all_checks(figures.rules, group=figures.is_group))
    state = state_of(lake, figures.record.run_id)
    return Filing(figures, state, sheets, results, [*notes, *_notes(figures)])


def _notes(figures: Figures) -> list[str]:
    record, subsidiary = figures.record, figures.subsidiary
    facts = {
        f"Indicative: the books are of {record.data_date}.": record.basis == NIGHTLY,
        "Some figures rest on supplied ones, which the table supplied_items lists.": (
            figures.headline.status == "supplied"
        ),
        "It is not an insurer, so its SCR is notional and it has no MCR.": (
            subsidiary and not subsidiary.is_insurer
        ),
        "It closed elsewhere, and its package has no triangles and no statutory values.": (
            subsidiary and not figures.closes_here
        ),
    }
    return [text for text, holds in facts.items() if holds]
