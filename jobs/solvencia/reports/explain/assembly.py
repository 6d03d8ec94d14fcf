"""Chooses the run, and puts an explanation together that agrees with the published figure."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from solvencia.code_version import code_version
from solvencia.errors import UsageError
from solvencia.lake.runs import NIGHTLY
from solvencia.reports.explain import cover, provisions
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import Explanation, Term, Working, add_up, total
from solvencia.reports.explain.figures import (
    BEST_ESTIMATE,
    MCR,
    MODULE,
    OWN_FUNDS,
    RISK_MARGIN,
    Figure,
    find_figure,
)
from solvencia.reports.explain.inputs import input_files, run_stamps
from solvencia.reports.explain.law import law_of
from solvencia.reports.explain.modules import module_working
from solvencia.reports.explain.parameters import cited
from solvencia.reports.explain.supplied import supplied_items
from solvencia.reports.published import Selection, published_runs
from solvencia.settings.workspace import Workspace

_WORKINGS: dict[str, Callable[[Books, Figure], Working]] = {
    MODULE: module_working,
    BEST_ESTIMATE: provisions.best_estimate,
    RISK_MARGIN: provisions.risk_margin,
    MCR: cover.mcr,
    OWN_FUNDS: cover.own_funds,
}
_NET_OF = {MODULE: "the loss absorbency of technical provisions", BEST_ESTIMATE: "reinsurance"}


def open_books(workspace: Workspace, selection: Selection) -> tuple[Books, list[str]]:
    """Of the group, or of the only subsidiary; with what a reader might otherwise miss."""
    settings = workspace.settings
    if not (selection.entity or selection.run_id) and len(settings.subsidiaries) == 1:
        selection = replace(selection, entity=next(iter(settings.subsidiaries)))
    lake, found, warnings = published_runs(workspace, selection)
    chosen = [each for each in found if each.subject.entity == settings.group.id] or found
    if len(chosen) > 1:
        entities = ", ".join(each.subject.entity for each in chosen)
        raise UsageError(f"The group is not published. Name one with --entity: {entities}.")
    return Books(lake, chosen[0]), warnings


def explain_figure(books: Books, name: str) -> Explanation:
    figure, record = find_figure(books, name), books.record
    subject = figure.name if figure.kind == MODULE else figure.kind
    law = law_of(subject, books.rules, of_a_group=books.is_group)
    working = _working(books, figure)
    working = replace(
        working, parameters=[*cited(books.rules, *law.parameters), *working.parameters]
    )
    working, warnings = _reconciled(working, figure)
    largest = (each.largest() for each in working.contributors)
    return Explanation(
        figure=figure.name,
        entity=record.entity,
        valuation_date=record.valuation_date,
        rules=record.rules,
        basis=record.basis,
        what_if=record.what_if,
        currency=record.currency,
        amount=figure.amount,
        net=figure.net,
        net_of=None if figure.net is None else _NET_OF[figure.kind],
        status=figure.status,
        formula=law.formula,
        article=law.article,
        parameters=working.parameters,
        parts=working.parts,
        contributors=[each for each in largest if each.rows],
        supplied=supplied_items(books, figure),
        runs=list(run_stamps(books)),
        inputs=input_files(books, figure),
        remarks=[*working.remarks, *_remarks(books)],
        warnings=warnings,
    )


def _working(books: Books, figure: Figure) -> Working:
    if books.delivers("figures") and figure.kind != OWN_FUNDS:
        remark = "The member hands in only its solo figures, so the formula is its own to apply."
        return Working([Term("as handed in", figure.amount, figure.net)], remarks=[remark])
    return _WORKINGS[figure.kind](books, figure)


def _reconciled(working: Working, figure: Figure) -> tuple[Working, list[str]]:
    """Parts are worked out again, and another release may not give the run's figure."""
    if not add_up(working.parts, figure.term):
        warning = (
            f"This release works {figure.name} out at {total('', working.parts).amount:,.2f}, and "
            f"the run published {figure.amount:,.2f}, so parameters, parts and contributors are "
            "left out. Explain it with the release that made the run, or check it with `replay`."
        )
        return Working([]), [warning]
    kept, warnings = [], []
    for each in working.contributors:
        whole = total("", (part for part in working.parts if part.name in each.adds_up_to))
        if not each.adds_up_to or add_up(each.rows, whole):
            kept.append(each)
        else:
            warnings.append(f"The amounts by {each.by} do not add up, and are left out.")
    return replace(working, contributors=kept), warnings


def _remarks(books: Books) -> Iterator[str]:
    record = books.record
    if record.basis == NIGHTLY:
        yield f"Indicative: the books of {record.data_date} on the markets of a later day."
    if moves := books.run.provenance.moves:
        yield f"What-if moves: {', '.join(f'{name} {each}' for name, each in moves.items())}."
    for row in books.rows("waived_checks"):
        if row["rows_set_aside"]:
            yield (
                f"{row['member']}: a waiver of {row['check']} by {row['author']} set aside "
                f"{row['rows_set_aside']:,} of the rows. {row['reason']}"
            )
    if record.code_version != code_version():
        yield (
            f"The run is of another code version than this one, {code_version()}. The formula and "
            "the law's parameters are as this one has them."
        )
