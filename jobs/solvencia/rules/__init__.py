"""The law's parameters as dated data: one folder of TOML files for each rule set."""

import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from solvencia.errors import UsageError
from solvencia.rules.parameters import RuleSet

_FOLDER = Path(__file__).parent


def rule_set_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/period.toml"))


@cache
def load_rules(name: str, day: date) -> RuleSet:
    """The rule set in the folder `name` as it stood on a day; each file becomes a field."""
    if name not in rule_set_names():
        known = ", ".join(rule_set_names())
        raise UsageError(f"There is no rule set {name!r} in this release, which has: {known}.")
    files = {
        path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
        for path in (_FOLDER / name).glob("*.toml")
    }
    for version in files.pop("earlier", {}).get("versions", []):
        if day <= version["last_day"]:
            _replace(files, version["values"])
    return RuleSet.model_validate({"name": name, **files})


def _replace(values: dict[str, Any], earlier: dict[str, Any]) -> None:
    for key, value in earlier.items():
        if isinstance(value, dict):
            _replace(values[key], value)
        else:
            values[key] = value


def rules_in_force(day: date) -> RuleSet | None:
    for name in rule_set_names():
        rules = load_rules(name, day)
        if rules.period.first_day <= day <= rules.period.last_day:
            return rules
    return None


def choose_rules(day: date, override: str | None) -> RuleSet:
    """The rules that the user named, or else those in force on the valuation date."""
    rules = load_rules(override, day) if override else rules_in_force(day)
    if rules is None:
        raise UsageError(
            f"No rule set of this release is in force on {day}. "
            f"To use one all the same, name it with --rules ({', '.join(rule_set_names())})."
        )
    return rules
