"""An entity's figures under other regimes, beside those of Solvency II."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from solvencia.capital.regimes.catalogue import ON_STATUTORY_ACCOUNTS
from solvencia.lake.folder import Lake
from solvencia.reports.comparison import rows_of_run
from solvencia.rules.regimes import REGIMES, load_regime
from solvencia.stages.regimes.given import table_of

SOLVENCY_II = "solvency2"
HEADLINES = ("requirement", "available", "ratio", "minimum")

_MODULES = ("market", "default", "life", "health", "non_life", "operational", "lac_tp", "lac_dt")


@dataclass(frozen=True)
class UnderRegime:
    """A row of `regimes`, with its main parts."""

    entity: str
    currency: str
    regime: str
    rules_of: str
    requirement: float | None
    available: float | None
    ratio: float | None
    minimum: float | None
    action_level: str | None
    status: str
    parts: dict[str, float | None]


def under_regimes(lake: Lake, run_id: str) -> Iterator[UnderRegime]:
    (today,) = rows_of_run(lake, run_id, "solvency")
    labels = today["entity"], today["currency"]
    modules = {row["module"]: row["gross"] for row in rows_of_run(lake, run_id, "scr")}
    yield UnderRegime(
        *labels,
        regime=SOLVENCY_II,
        rules_of=today["rules"],
        requirement=today["scr"],
        available=today["eligible_own_funds_scr"],
        ratio=today["scr_ratio"],
        minimum=today["mcr"] or None,
        action_level=None,
        status=today["status"],
        parts={name: modules[name] for name in _MODULES if name in modules},
    )
    parts = [row for row in rows_of_run(lake, run_id, "regime_parts") if _is_main(row)]
    for row in sorted(
        rows_of_run(lake, run_id, "regimes"), key=lambda e: REGIMES.index(e["regime"])
    ):
        own = {each["part"]: each["amount"] for each in parts if each["regime"] == row["regime"]}
        names = ("regime", "rules_of", *HEADLINES, "action_level", "status")
        yield UnderRegime(*labels, **{name: row[name] for name in names}, parts=own)


def missing_inputs(lake: Lake, run_id: str) -> list[str]:
    """One line for each figure, with all its keys."""
    keys: dict[str, dict[str, None]] = {}
    for row in (e for e in rows_of_run(lake, run_id, "regime_inputs") if e["status"] == "missing"):
        wanted = load_regime(row["regime"]).inputs.get(row["name"])
        what = f"{table_of(wanted)}: {row['regime']} {row['name']}" if wanted else row["name"]
        line = f"{row['member'] or row['entity']} lacks {what}{{}}. {row['source']}."
        keys.setdefault(line, {})[row["key"]] = None
    return [
        line.replace("{}", f" for {', '.join(own)}" if any(own) else "", 1)
        for line, own in keys.items()
    ]


def _is_main(part: dict[str, Any]) -> bool:
    """The formulas on statutory accounts have all their substance below their two businesses."""
    if part["factor"] is not None or part["part"].startswith(("capital.", "members.")):
        return False
    deeper = part["regime"] in ON_STATUTORY_ACCOUNTS or part["part"].startswith("shortfall.")
    return bool(part["part"].count(".") <= deeper)
