"""What a run was calculated with, so that runs which are taken together can be compared."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
from pydantic import BaseModel, ConfigDict

from solvencia.contracts import contract
from solvencia.lake.runs import RunInput, RunRecord, moves_of


class Provenance(BaseModel):
    """`market_files` holds each table's hash, and `submission` is one hash of all the files and of
    the entity's own settings."""

    model_config = ConfigDict(frozen=True)

    code_version: str
    market_files: dict[str, str | None]
    moves: dict[str, Any]
    supplied_rules: dict[str, dict[str, float]]
    submission: str


def received_provenance(packages: pa.Table) -> Provenance | None:
    """That of the run in a member's package, from its `received_packages`."""
    texts = packages["provenance"].to_pylist()
    return Provenance.model_validate_json(texts[0]) if texts else None


def provenance_of(record: RunRecord, inputs: Iterable[RunInput]) -> Provenance:
    settings = record.read_settings()
    files = [each for each in inputs if each.kind in ("file", "night")]
    own: dict[str, Any] = {
        "subsidiaries": {record.entity: True},
        "reserving": True,
        "life": True,
        "files": True,
        "mappings": True,
    }
    submitted = sorted((each.name, each.sha256) for each in files), settings.model_dump(include=own)
    return Provenance(
        code_version=record.code_version,
        market_files={
            f"the day's {each.name}" if each.kind == "night" else each.name: each.sha256
            for each in files
            if contract(each.name).place == "market"
        },
        moves=moves_of(record, settings).model_dump(exclude_defaults=True),
        supplied_rules={name: each.model_dump() for name, each in settings.rules.items()},
        submission=hashlib.sha256(json.dumps(submitted).encode()).hexdigest(),
    )
