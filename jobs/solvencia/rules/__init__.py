"""The law's parameters as dated data: one folder of TOML files for each rule set."""

import tomllib
from collections.abc import Sequence
from datetime import date
from functools import cache, reduce
from pathlib import Path
from typing import Any

from solvencia.errors import UsageError
from solvencia.rules.parameters import RuleSet

_FOLDER = Path(__file__).parent

# What a comparison takes from the later rule set, one after another, and where each stands.
BLENDED_PARTS = {
    "curve": ("curves",),
    "interest_shock": ("market", "interest"),
    "risk_margin": ("risk_margin",),
}


def rule_set_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/period.toml"))


def blend_name(earlier: str, later: str, last_part: str) -> str:
    """The name of the earlier rules with the later ones' `BLENDED_PARTS` up to this one."""
    return f"{earlier}+{later}.{last_part}"


@cache
def load_rules(name: str, day: date) -> RuleSet:
    """The rule set in the folder `name` as it stood on a day, or a blend of two."""
    name, _, blend = name.partition("+")
    values = _read(name)
    if blend:
        later, last_part = blend.split(".")
        for part, path in BLENDED_PARTS.items():
            _parent(values, path)[path[-1]] = _parent(_read(later), path)[path[-1]]
            if part == last_part:
                break
    for version in values.pop("earlier", {}).get("versions", []):
        if day <= version["last_day"]:
            _replace(values, version["values"])
    return RuleSet.model_validate({"name": name, **values})


def with_motor_scenario(rules: RuleSet, floor: float, per_vehicle: float) -> RuleSet:
    """With the amounts of Art. 129 that a user supplies."""
    values = rules.model_dump()
    values["catastrophe"]["motor"] |= {"floor": floor, "per_vehicle": per_vehicle}
    return RuleSet.model_validate(values)


def _read(name: str) -> dict[str, Any]:
    """Each file becomes a field. A set that amends another holds only what differs."""
    files = {
        path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
        for path in (_FOLDER / name).glob("*.toml")
    }
    if not (amends := files.pop("amends", None)):
        return files
    values = _read(amends["rule_set"])
    for dotted in amends["withdrawn"]:
        path = dotted.split(".")
        del _parent(values, path)[path[-1]]
    _replace(values, files)
    return values


def _parent(values: dict[str, Any], path: Sequence[str]) -> dict[str, Any]:
    return reduce(dict.__getitem__, path[:-1], values)


def _replace(values: dict[str, Any], changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, dict):
            _replace(values.setdefault(key, {}), value)
        else:
            values[key] = value


def require_rule_set(name: str) -> None:
    if name not in rule_set_names():
        known = ", ".join(rule_set_names())
        raise UsageError(f"There is no rule set {name!r} in this release, which has: {known}.")


def rules_in_force(day: date) -> RuleSet | None:
    for name in rule_set_names():
        rules = load_rules(name, day)
        if rules.period.first_day <= day <= rules.period.last_day:
            return rules
    return None


def choose_rules(day: date, override: str | None) -> RuleSet:
    """The rules that the user named, or else those in force on the valuation date."""
    if override:
        require_rule_set(override)
    rules = load_rules(override, day) if override else rules_in_force(day)
    if rules is None:
        raise UsageError(
            f"No rule set of this release is in force on {day}. "
            f"To use one all the same, name it with --rules ({', '.join(rule_set_names())})."
        )
    return rules
