"""One currency's curve from a file, with no workspace."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import contract
from solvencia.contracts.suites import shipped_checks
from solvencia.errors import UsageError, blaming, choose_from, refusal
from solvencia.intake.eiopa import is_eiopa_file, open_eiopa_file
from solvencia.intake.findings import Findings
from solvencia.intake.keys import flag_repeated_keys
from solvencia.intake.quality import Suite
from solvencia.intake.reader import TableReader, open_table
from solvencia.intake.sheet import SourceFile
from solvencia.lake.parts import no_rows
from solvencia.markets.curves import Curve
from solvencia.markets.risk_free import RiskFree
from solvencia.notes import Note
from solvencia.rules import choose_rules
from solvencia.rules.parameters import RuleSet
from solvencia.settings.reading import Files
from solvencia.stages.columns import with_columns
from solvencia.stages.quotes import curve_quotes, rules_of_data


@dataclass(frozen=True)
class CurveRequest:
    """`ufr` and `last_liquid_point` replace the file's, and have the curve extrapolated anew."""

    currency: str
    day: date | None = None
    rules: str | None = None
    adjusted: bool = False
    own_adjustment: float | None = None
    shock: Literal["up", "down"] | None = None
    extrapolate: bool = False
    ufr: float | None = None
    last_liquid_point: int | None = None
    liquid_rates: Path | None = None
    phased_in: bool = False
    files: Files = Files()  # noqa: RUF009 - frozen


def curve_from_file(path: Path, request: CurveRequest) -> tuple[Curve, list[Note]]:
    built, _, source = read_risk_free(path, request)
    adjusted = request.adjusted or request.own_adjustment is not None
    with blaming(str(path)):
        if request.shock:
            shocked = built.shocked(adjusted=adjusted, own_adjustment=request.own_adjustment)
            curve = shocked.up if request.shock == "up" else shocked.down
        else:
            curve = built.adjusted(request.own_adjustment) if adjusted else built.basic()
        return curve, [source, *built.notes]


def read_risk_free(path: Path, request: CurveRequest) -> tuple[RiskFree, RuleSet, Note]:
    """A table may leave out its date and currency, and is then of those that are asked for."""
    rows, currency = (
        _rows(path, "curves", request, request.day or datetime.now(UTC).date()),
        request.currency,
    )
    known = sorted(rows["currency"].unique().to_pylist())
    if currency not in known:
        raise refusal(f"there is no {currency} curve", choose_from(currency, known), str(path))
    rows = rows.filter(pc.equal(rows["currency"], currency))
    day = request.day or pc.max(rows["date"]).as_py()
    liquid = no_rows("liquid_rates")
    if request.liquid_rates:
        liquid = _rows(request.liquid_rates, "liquid_rates", request, day)
    quotes = curve_quotes(rows, liquid, day, str(path), str(request.liquid_rates))[currency]
    changes = {"ufr": request.ufr, "last_liquid_point": request.last_liquid_point}
    if request.extrapolate or any(each is not None for each in changes.values()):
        quotes = replace(
            quotes,
            extrapolation=None,
            ufr=quotes.ufr if request.ufr is None else request.ufr,
            last_liquid_point=request.last_liquid_point or quotes.last_liquid_point,
        )
    rules = choose_rules(day, request.rules) if request.rules else rules_of_data(day)
    if (request.liquid_rates or request.phased_in) and not rules.curves.smoothing:
        raise UsageError(f"The {rules.name} rules take no liquid rates and have no phasing in.")
    if request.last_liquid_point and rules.curves.smoothing:
        raise UsageError(f"The {rules.name} rules have no last liquid point. Give --liquid-rates.")
    year = day.year if request.phased_in else None
    source = Note(f"{currency} at {day}, under the {rules.name} rules.")
    return RiskFree(quotes, rules.curves, rules.market.interest, year), rules, source


def _rows(path: Path, name: str, request: CurveRequest, day: date) -> pa.Table:
    source, table = SourceFile(path, str(path)), contract(name)
    columns = (
        replace(each, optional=each.optional or each.name in table.key[:2])
        for each in table.columns
    )
    loose = replace(table, columns=tuple(columns))
    sheet = (
        open_eiopa_file(source)
        if name == "curves" and is_eiopa_file(source)
        else open_table(source, loose)
    )
    rows = TableReader(sheet, loose, request.files).read_all()
    defaults = {"date": day, "currency": request.currency}
    rows = with_columns(
        rows,
        **{n: rows[n].fill_null(v) for n, v in defaults.items() if rows[n].null_count == len(rows)},
    )
    findings = Findings(source.name)
    for column in defaults:
        findings.flag(
            rows, rows[column].is_null().to_numpy(), column, "the value is missing", "Fill it in"
        )
    findings.refuse_if_any()
    Suite(table, shipped_checks(table).expectations, day, {}).validate(rows, findings, Findings(""))
    flag_repeated_keys(rows, table.key, findings)
    findings.refuse_if_any()
    return rows
