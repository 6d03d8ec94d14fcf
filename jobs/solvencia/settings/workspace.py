"""A workspace: its settings, and where its files are."""

import re
import tomllib
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from types import UnionType
from typing import Any, Self, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from solvencia.errors import InputRefused, Problem, UsageError, choose_from, refusal
from solvencia.settings.model import Moves, Settings

SETTINGS_FILE = "solvencia.toml"


@dataclass(frozen=True)
class Workspace:
    folder: Path
    settings: Settings

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        path = Path(folder).resolve() / SETTINGS_FILE
        if not path.is_file():
            raise UsageError(
                f"There is no {SETTINGS_FILE} in {path.parent}. "
                "Name a workspace with -w, or make one with `solvencia init`."
            )
        return cls(path.parent, _read_settings(path))

    def inputs(self, day: date) -> Path:
        return self.folder / "inputs" / day.isoformat()

    def lake_uri(self, override: str | Path | None = None) -> str:
        """A path in the setting is relative to the workspace, and one in `override` to the current
        folder."""
        return (
            checked_uri(override) if override else checked_uri(self.settings.lake.uri, self.folder)
        )

    def valuation_date(self, wanted: date | None, *, nightly: bool = False) -> date:
        """The date asked for, or else that of the latest inputs. Those with only market data are
        for nightly runs."""
        if self.settings.sources and wanted:
            return wanted
        dates = [each for each in self._input_dates() if nightly or not self._is_a_night(each)]
        if not dates and self.settings.sources:
            raise UsageError("The sources need a valuation date. Give it with --date.")
        if not dates:
            raise UsageError(f"There is no folder such as inputs/2025-12-31 in {self.folder}.")
        if wanted and not self.inputs(wanted).is_dir():
            known = ", ".join(map(str, dates[-8:]))
            raise UsageError(f"There are no inputs for {wanted}; there are for {known}.")
        return wanted or dates[-1]

    def require_entity(self, entity: str) -> None:
        if entity not in self.settings.entities:
            remedy = choose_from(entity, self.settings.entities)
            raise UsageError(f"There is no entity {entity!r} in {SETTINGS_FILE}. {remedy}.")

    def with_what_if(self, asked: str) -> "Workspace":
        """With this what-if: one of the settings, or moves such as `equity=-0.25,USD=0.1`."""
        if asked in self.settings.what_if:
            return self
        if "=" not in asked:
            remedy = (
                choose_from(asked, self.settings.what_if) if self.settings.what_if else "Add it"
            )
            raise UsageError(
                f"There is no what-if {asked!r} in {SETTINGS_FILE}. {remedy}. "
                "Or give its moves, such as equity=-0.25,rates=0.005."
            )
        what_if = self.settings.what_if | {asked: _read_moves(asked)}
        return replace(self, settings=self.settings.model_copy(update={"what_if": what_if}))

    def _is_a_night(self, day: date) -> bool:
        return [each.name for each in self.inputs(day).glob("[!.]*/")] == ["market"]

    def _input_dates(self) -> list[date]:
        dates = []
        for folder in sorted(self.folder.glob("inputs/*/")):
            if re.fullmatch(r"\d{4}-\d\d-\d\d", folder.name):
                try:
                    dates.append(date.fromisoformat(folder.name))
                except ValueError:
                    raise refusal(
                        "there is no such day", "Rename the folder", f"inputs/{folder.name}"
                    ) from None
        return dates


def _read_moves(text: str) -> Moves:
    moves: dict[str, Any] = {"currencies": {}}
    for move in text.split(","):
        name, _, size = (each.strip() for each in move.partition("="))
        among = moves["currencies"] if re.fullmatch("[A-Z]{3}", name) else moves
        if among is moves and name not in Moves.model_fields:
            raise UsageError(f"There is no move {name!r}. {choose_from(name, Moves.model_fields)}.")
        if name in among:
            raise UsageError(f"Give each move once, and a currency by its code: {name}.")
        try:
            among[name] = float(size.removesuffix("%")) / (100 if size.endswith("%") else 1)
        except ValueError:
            raise UsageError(f"Give the move {name} as a decimal, such as {name}=0.01.") from None
    try:
        return Moves.model_validate(moves)
    except ValidationError as error:
        (first, *_) = error.errors()
        raise UsageError(f"The move {first['loc'][-1]}: {first['msg']}.") from None


def checked_uri(given: str | Path, folder: Path = Path()) -> str:
    """Of a lake. A path is relative to the `folder`."""
    uri = str(given).removeprefix("file://")
    if re.fullmatch(r"s3://[a-z0-9.-]+(/[\w.=-]+)*/?", uri, re.ASCII):
        return uri.rstrip("/")
    if "://" in uri:
        raise UsageError(
            "The lake is a folder's path, or s3://bucket/prefix with no credentials, "
            "spaces or other signs in it."
        )
    return str((folder / uri).resolve())


def _read_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise refusal(str(error), "Mend the TOML and save it as UTF-8", SETTINGS_FILE) from None
    except ValidationError as error:
        raise InputRefused(*map(_problem, error.errors())) from None


def _problem(error: ErrorDetails) -> Problem:
    path = [str(part) for part in error["loc"] if part != "[key]"]
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        remedy = choose_from(path[-1], _keys_at(path[:-1]))
        return Problem(f"there is no setting `{key}`", remedy, SETTINGS_FILE)
    if error["type"] == "missing":
        return Problem(f"the setting `{key}` is missing", "Add it", SETTINGS_FILE)
    reason = error["msg"].removeprefix("Value error, ")
    is_a_share = error["type"].startswith("less_than") and 0 < max(error["ctx"].values()) <= 1
    remedy = "Give it as a decimal: 0.25 for 25%" if is_a_share else "Correct it"
    return Problem(f"`{key}`: {reason}" if key else reason, remedy, SETTINGS_FILE)


def _keys_at(path: list[str]) -> list[str]:
    section: Any = Settings
    for part in path:
        is_model = isinstance(section, type) and issubclass(section, BaseModel)
        section = section.model_fields[part].annotation if is_model else get_args(section)[-1]
        if isinstance(section, UnionType):  # a section that may be left out
            section = get_args(section)[0]
    return list(section.model_fields)
