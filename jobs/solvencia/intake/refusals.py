"""What is wrong with a delivery before any file is read. The pull hands it on to the check."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from solvencia.errors import Problem


@dataclass(frozen=True)
class Refusal:
    """`table` is the one that it may have kept from being taken, or empty."""

    table: str
    reason: str
    remedy: str
    file: str

    @property
    def problem(self) -> Problem:
        return Problem(self.reason, self.remedy, self.file)


def write_refusals(refusals: Iterable[Refusal], path: Path) -> None:
    path.write_text(json.dumps([asdict(each) for each in refusals]))


def read_refusals(path: Path) -> list[Refusal]:
    return [Refusal(**each) for each in json.loads(path.read_text())]
