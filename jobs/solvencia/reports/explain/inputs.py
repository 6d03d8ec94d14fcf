"""The runs and files that a figure rests on.

A table is listed unless it is named here as one that cannot reach the figure, so a new table is
listed until someone shows otherwise.
"""

from collections.abc import Iterator

from solvencia.capital.tree import is_within
from solvencia.lake.runs import NIGHTLY, load_run
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import InputFile, RunStamp
from solvencia.reports.explain.figures import BEST_ESTIMATE, Figure
from solvencia.stages.consolidate.member_runs import MemberRun
from solvencia.stages.counterparties import NAMING_TABLES
from solvencia.stages.pull import PACKAGES

# They serve the checks, the internal model, the distributions, the other regimes and S.19.01.
_NO_FIGURE = {
    *("control_totals", "curve_history", "mortality_experience", "reserve_correlations"),
    *("regime_amounts", "regime_factors", "underwriting_history", "past_provisions"),
}
_LIFE = {
    *("policies", "lapses", "mortality", "improvements", "disability", "life_premiums"),
    *("life_reinsurance", "caplets", "rate_volatilities"),
}
_NON_LIFE = {
    *("claims", "triangles", "origin_premiums", "selections", "claims_inflation", "reinsurance"),
    *("segments", "premiums", "unexpired_cover"),
}
_CATASTROPHES = {"catastrophe_exposures", "catastrophe_covers", "zones", "zone_correlations"}
_ASSETS = {"assets", "look_through", "funds", "symmetric_adjustment"}
_STATUTORY = {"statutory_balance"}
_BALANCE = {"balance_items", *_STATUTORY}

# Assets reach life obligations through their funds, and obligations reach every market shock.
_BESIDE_LIFE = _NON_LIFE | _CATASTROPHES | _BALANCE
_BESIDE_NON_LIFE = _LIFE | {"products"} | _ASSETS | _CATASTROPHES | _BALANCE
_BUSINESS = _LIFE | {"products"} | _NON_LIFE | _CATASTROPHES

# What cannot reach a figure cannot reach its parts.
_OUT_OF_REACH = {
    "bscr": _STATUTORY,
    "market": _CATASTROPHES | _STATUTORY,
    "market.interest": _BALANCE,
    "market.equity": _BESIDE_LIFE,
    "market.property": _BESIDE_LIFE,
    "market.spread": _BESIDE_LIFE,
    "market.concentration": _BUSINESS,
    "default": _STATUTORY,
    "default.type2": _BUSINESS,
    "life": _BESIDE_LIFE,
    "health": _BALANCE,
    "health.slt": _BESIDE_LIFE,
    "health.nslt": _BESIDE_NON_LIFE,
    "health.catastrophe": _ASSETS,
    "non_life": _LIFE | _ASSETS | _BALANCE,
    "non_life.premium_reserve": _BESIDE_NON_LIFE,
    "non_life.lapse": _BESIDE_NON_LIFE,
    "intangible": _BUSINESS | _ASSETS | _STATUTORY,
    "operational": _STATUTORY,
    "lac_tp": _STATUTORY,
    "best_estimate": _CATASTROPHES | _BALANCE,
    "risk_margin": _STATUTORY,
}


def input_files(books: Books, figure: Figure) -> list[InputFile]:
    files = []
    for run in (books.run, *books.member_runs):
        left_out = _out_of_reach(books, run, figure)
        files += [
            InputFile(run.name, each.kind, each.name, each.source, each.sha256)
            for each in run.finished.inputs
            if each.sha256 and each.name not in left_out
        ]
    return files


def _out_of_reach(books: Books, run: MemberRun, figure: Figure) -> set[str]:
    # Which rows a waiver sets aside can depend on any table that a check reads.
    if any(run.read("waived_checks")["rows_set_aside"].to_pylist()):
        return set()
    tables = _NO_FIGURE | (set() if run.finished.record.basis == NIGHTLY else {"indices"})
    if run.name not in run.settings.subsidiaries:
        tables |= _STATUTORY  # the group's deferred taxes are its members'
    for parent, own in _OUT_OF_REACH.items():
        tables |= own if is_within(figure.name, parent) else set()
    if figure.kind == BEST_ESTIMATE and figure.line:
        tables |= (
            _BESIDE_LIFE if books.rules.lines.by_name[figure.line].is_life else _BESIDE_NON_LIFE
        )
    # A supplied recoverable takes the worst rating that any table gives its reinsurer.
    if "supplied" in run.read(BEST_ESTIMATE)["status"].to_pylist():
        tables -= set(NAMING_TABLES)
    return tables


def run_stamps(books: Books) -> Iterator[RunStamp]:
    for run in (books.run, *books.member_runs):
        record, role = run.finished.record, "explained" if run is books.run else "member"
        packages = run.read(PACKAGES).to_pylist()
        seed = None if packages else run.settings.reserving.seed
        yield RunStamp(run.name, role, record.run_id, record.code_version, seed)
        for row in packages:
            version = run.provenance.code_version
            yield RunStamp(run.name, "packaged", row["source_run_id"], version, None)
        if "carried_forward" in run.read("supplied_items")["kind"].to_pylist():
            yield from _year_end(books, run)


def _year_end(books: Books, run: MemberRun) -> Iterator[RunStamp]:
    for each in run.finished.inputs:
        if each.kind == "year_end":
            record = load_run(books.lake, each.source)
            seed = record.read_settings().reserving.seed
            yield RunStamp(run.name, each.kind, record.run_id, record.code_version, seed)
