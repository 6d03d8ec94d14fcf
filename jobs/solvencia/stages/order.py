"""The order of the stages, declared once for the command line and for Airflow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from solvencia.settings.model import Settings

PULL, SIMULATE, REGIMES = "pull", "simulate", "regimes"


@dataclass(frozen=True)
class Stage:
    """A stage is the function `run` of the module with its name. `pull` comes before them all."""

    name: str
    after: tuple[str, ...]
    on_spark: bool = False
    business: str | None = None


_OF_A_SUBSIDIARY = (
    Stage("check", (PULL,), on_spark=True),
    Stage("market", ("check",)),
    Stage("value", ("market",)),
    Stage("project", ("value",), on_spark=True, business="life"),
    Stage("reserve", ("market",), on_spark=True, business="non_life"),
    Stage("capital", ("value", "project", "reserve")),
    Stage(SIMULATE, ("capital",), on_spark=True),
    Stage("publish", (SIMULATE,)),
)
_CLOSED_ELSEWHERE = (
    Stage("check", (PULL,)),
    Stage("receive", ("check",)),
    Stage("publish", ("receive",)),
)
_OF_THE_GROUP = (
    Stage("check", (PULL,)),
    Stage("market", ("check",)),
    Stage("consolidate", ("market",)),
    Stage(SIMULATE, ("consolidate",), on_spark=True),
    Stage("publish", (SIMULATE,)),
)


def stages_of(settings: Settings, entity: str, purpose: str = "") -> list[Stage]:
    """The stages that an entity needs, each after those that it depends on. A working run's
    `purpose` is a stage of its own, before the last."""
    *earlier, publish = _of_a_close(settings, entity)
    if not purpose:
        return [*earlier, publish]
    return [
        *earlier,
        Stage(purpose, publish.after, on_spark=True),
        replace(publish, after=(purpose,)),
    ]


def _of_a_close(settings: Settings, entity: str) -> list[Stage]:
    if entity == settings.group.id:
        return _as_set(settings, _OF_THE_GROUP)
    subsidiary = settings.subsidiaries[entity]
    if subsidiary.delivers != "books":
        return list(_CLOSED_ELSEWHERE)
    stages = _as_set(settings, _OF_A_SUBSIDIARY)
    needed = [each for each in stages if not each.business or subsidiary.writes(each.business)]
    names = {PULL, *(stage.name for stage in needed)}
    return [replace(each, after=tuple(n for n in each.after if n in names)) for each in needed]


def _as_set(settings: Settings, stages: Sequence[Stage]) -> list[Stage]:
    """With no internal model, the last stage takes the place of the one before it."""
    *earlier, simulate, publish = stages
    return (
        [*stages] if settings.internal_model else [*earlier, replace(publish, after=simulate.after)]
    )


def stages_of_members(settings: Settings) -> list[Stage]:
    """Every stage that some member needs, after all that it waits for in any of them."""
    own = [each for entity in settings.subsidiaries for each in stages_of(settings, entity)]
    after: dict[str, dict[str, None]] = {}
    for stage in own:
        after.setdefault(stage.name, {}).update(dict.fromkeys(stage.after))
    by_name = {each.name: each for each in sorted(own, key=lambda each: each.on_spark)}
    order = TopologicalSorter(after).static_order()
    return [replace(by_name[name], after=tuple(after[name])) for name in order if name != PULL]
