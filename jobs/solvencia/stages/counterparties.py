"""The credit standing of reinsurers, cedants and issuers."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from solvencia.arrays import Integers
from solvencia.capital.default import default_probabilities
from solvencia.capital.exposures import Counterparty
from solvencia.capital.holdings import UNRATED
from solvencia.capital.items import WITH_A_COUNTERPARTY
from solvencia.capital.ratings import credit_quality_step
from solvencia.intake.findings import Findings
from solvencia.notes import Note, listed, warning
from solvencia.rules.parameters import RuleSet
from solvencia.stages.columns import integers, texts
from solvencia.stages.step import Step

# The column in which each table names a reinsurer or cedant.
NAMING_TABLES = {
    "reinsurance": "reinsurer",
    "life_reinsurance": "reinsurer",
    "catastrophe_covers": "reinsurer",
    "supplied": "reinsurer",
    "supplied_cash_flows": "reinsurer",
    "balance_items": "counterparty",
}

# In S.06.02.
_NO_STEP = 9


@dataclass(frozen=True)
class Standing:
    """`collateral` is risk-adjusted, and in the subsidiary's currency."""

    group: str = ""
    step: int = UNRATED
    solvency_ratio: float = math.nan
    collateral: float = 0.0
    assets_pledged: bool = False

    def probability(self, rules: RuleSet) -> float:
        step, ratio = np.array([self.step]), np.array([self.solvency_ratio])
        return float(default_probabilities(step, ratio, rules.default)[0])


def credit_steps(rows: pa.Table, rules: RuleSet, findings: Findings) -> Integers:
    """Each row's own step, or else that of its rating."""
    given = integers(rows, "credit_quality_step", _NO_STEP)
    ratings, places = np.unique(texts(rows, "rating"), return_inverse=True)
    scale = rules.classification.ratings
    read = [credit_quality_step(each, scale) if each else UNRATED for each in ratings.tolist()]
    unknown = np.array([each is None for each in read], dtype=np.bool_)[places] & (
        given == _NO_STEP
    )
    remedy = "Write it like AA- or Baa1, or give the credit_quality_step"
    findings.flag(rows, unknown, "rating", "this is not a known long-term rating", remedy)
    rated = np.array([UNRATED if each is None else each for each in read], dtype=np.int64)[places]
    return np.where(given == _NO_STEP, rated, given)


def read_standings(step: Step, rules: RuleSet) -> dict[str, Standing]:
    rows, findings = step.read("counterparties"), Findings(step.file("counterparties"))
    steps = credit_steps(rows, rules, findings).tolist()
    findings.refuse_if_any()
    return {
        row["counterparty"]: Standing(
            group=row["group"] or "",
            step=quality,
            solvency_ratio=math.nan if row["solvency_ratio"] is None else row["solvency_ratio"],
            collateral=(row["collateral"] or 0.0)
            * rules.default.collateral_share[row["collateral_kind"] or "other"],
            assets_pledged=bool(row["assets_pledged"]),
        )
        for row, quality in zip(rows.to_pylist(), steps, strict=True)
    }


def default_probability(
    treaty: Mapping[str, Any], standings: Mapping[str, Standing], rules: RuleSet
) -> float:
    """For the default adjustment: a treaty row's own, or else that of Art. 199."""
    if treaty.get("default_probability") is not None:
        return float(treaty["default_probability"])
    standing = standings.get(treaty["reinsurer"], Standing())
    if treaty.get("credit_quality_step") is not None:
        standing = replace(standing, step=treaty["credit_quality_step"])
    return standing.probability(rules)


def land_standings(rules: RuleSet, step: Step) -> None:
    standings = read_standings(step, rules)
    steps: dict[str, set[Any]] = defaultdict(set)
    for table, column in NAMING_TABLES.items():
        for row in (each for each in step.read(table).to_pylist() if each[column]):
            if row.get("item") not in (None, *WITH_A_COUNTERPARTY):
                continue
            listed_step = standings.get(row[column], Standing()).step
            steps[row[column]] |= {row.get("credit_quality_step"), listed_step} - {None, UNRATED}
    unrated = []
    for name, given in sorted(steps.items()):
        standing = replace(standings.get(name, Standing()), step=max(given, default=UNRATED))
        if len(given) > 1:
            step.note(
                warning(f"{name} has the credit quality steps {sorted(given)}; the worst counts.")
            )
        if not given and math.isnan(standing.solvency_ratio):
            unrated.append(name)
        terms = standing.probability(rules), standing.collateral, standing.assets_pledged
        party = Counterparty(name, standing.group or name, *terms, max(given, default=None))
        step.add("credit_standings", [party])
    if unrated:
        step.note(
            Note(f"With no rating or solvency ratio, these count as unrated: {listed(unrated)}.")
        )
    issuers = {
        name
        for table in ("assets", "look_through")
        for name in step.read(table)["issuer"].to_pylist()
    }
    if unused := sorted(set(standings) - set(steps) - issuers):
        step.note(warning(f"No other table names these counterparties: {listed(unused)}."))
