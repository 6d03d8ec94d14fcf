"""The policies between two closes: with their units repriced, aged, and joined by new ones."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans
from solvencia.intake.keys import hashes_of
from solvencia.lake.parts import Block, Part, PartWriter
from solvencia.life.rolling import Rolled, expected_outgo, outgo_since_the_start, roll
from solvencia.stages.columns import days, floats, texts, with_columns
from solvencia.stages.diff.states import State
from solvencia.stages.project.conditions import CONDITION_TABLES, AllConditions, conditions_of
from solvencia.stages.project.policies import Group, in_groups
from solvencia.stages.step import Step

FLOWS = "period_flows"

# Rows, and the cash that they bring in, by the fund that takes it; a blank one for the insurer.
Changed = tuple[pa.Table, Mapping[str, float]]
Change = Callable[[pa.Table], Iterator[Changed]]


@dataclass(frozen=True)
class Task:
    block: Block
    change: Change | None = None
    kept: Booleans | None = None


def land_policies(tasks: Sequence[Task], step: Step) -> None:
    cash: dict[str, float] = defaultdict(float)
    work, label = partial(_write, step.writer("policies")), f"{step.run.entity}: moving policies"
    for part, flows in step.engine.stream(work, list(enumerate(tasks)), label):
        step.attach("policies", [part] if part else [])
        for fund, amount in flows:
            cash[fund] += amount
    step.add(
        FLOWS, [{"business": "life", "fund": name or None, "amount": x} for name, x in cash.items()]
    )


def _write(
    writer: PartWriter, task: tuple[int, Task]
) -> tuple[Part | None, list[tuple[str, float]]]:
    number, own = task
    rows = own.block.read() if own.kept is None else own.block.read().filter(own.kept)
    changed = list(own.change(rows)) if own.change and len(rows) else [(rows, {})]
    tables = [table for table, _ in changed if len(table)]
    flows = [pair for _, cash in changed for pair in cash.items()]
    return writer.write(tables, order=number) if tables else None, flows


def blocks_of(state: State) -> list[Block]:
    return state.reading(["policies"]).blocks("policies")


def valued_on(state: State) -> AllConditions:
    return conditions_of(state.run)[0](state.reading(CONDITION_TABLES))


def _groups(conditions: AllConditions, rows: pa.Table) -> Iterator[tuple[Group, pa.Table]]:
    for group, places in in_groups(rows, conditions.products, conditions.market.currency):
        yield group, rows.take(places)


def repriced(
    conditions: AllConditions,
    growth: Mapping[str, float],
    rates: Mapping[str, float],
    rows: pa.Table,
) -> Iterator[Changed]:
    """`growth` is each fund's, and `rates` each currency's, in the reporting currency."""
    scales = np.ones(len(rows))
    for group, places in in_groups(rows, conditions.products, conditions.market.currency):
        scales[places] = growth.get(group.fund, 1.0) / rates.get(group.currency, 1.0)
    yield with_columns(rows, fund_value=floats(rows, "fund_value") * scales), {}


def aged(
    conditions: AllConditions, months: int, growth: Mapping[str, float], rows: pa.Table
) -> Iterator[Changed]:
    """`growth` is what each fund's assets earn in those months."""
    for group, own in _groups(conditions, rows):
        policies, terms = conditions.policies(group, own), conditions.of(group)
        found, rate = roll(policies, terms, months), conditions.market.closing_rate(group.currency)
        bought = float(found.staying @ found.fund_value - policies.count @ policies.fund_value)
        outgo = expected_outgo(policies, terms, months)
        if terms.product.is_linked:
            own = with_columns(own, fund_value=found.fund_value * growth.get(group.fund, 1.0))
            bought *= growth.get(group.fund, 1.0)
        own = with_columns(own, annual_annuity=found.annual_annuity)
        rows_left = _by_state(own, found, is_disability=bool(terms.product.disability))
        yield pa.concat_tables(rows_left), _split(-outgo * rate, group.fund, bought * rate)


def _by_state(rows: pa.Table, found: Rolled, *, is_disability: bool) -> Iterator[pa.Table]:
    """A row for each state that a policy may have come to, with the number expected in it."""
    status = np.where(texts(rows, "status") == "disabled", "active", "disabled")
    changed = with_columns(rows, status=status if is_disability else np.full(len(rows), "deceased"))
    no_second = pa.nulls(len(rows), pa.date32())
    for own, count in ((rows, found.staying), (changed, found.changed)):
        alone = with_columns(own, second_birth_date=no_second)
        for each, share in ((own, 1 - found.second_dead), (alone, found.second_dead)):
            yield with_columns(each, count=count * share).filter(count * share > 0)


def begun(conditions: AllConditions, months: int, rows: pa.Table) -> Iterator[Changed]:
    """New policies, with what they have brought in. `conditions` are those of the earlier date."""
    for group, own in _groups(conditions, rows):
        policies = conditions.policies(group, own)
        rate = conditions.market.closing_rate(group.currency)
        # Each is taken as it began: a life that has died or fallen ill since is experience.
        active = replace(policies, status=np.zeros_like(policies.status))
        outgo = outgo_since_the_start(active, conditions.of(group), months)
        yield (
            own,
            _split(-outgo * rate, group.fund, float(policies.count @ policies.fund_value) * rate),
        )


def _split(cash: float, fund: str, bought: float) -> dict[str, float]:
    return {"": float(cash - bought), fund: float(bought)} if bought else {"": float(cash)}


def new_policies(earlier: State, later: State) -> list[tuple[Block, Booleans]]:
    """The later close's that the earlier lacks. Between two dates, they must have begun since."""
    since = earlier.day if later.day > earlier.day else date.min
    label, ids = f"{later.finished.record.entity}: finding new policies", partial(_ids, since)
    known = [own[begun] for own, begun in later.engine.stream(ids, blocks_of(earlier), label)]
    seen, blocks, found = (
        np.sort(np.concatenate([np.zeros(1, np.uint64), *known])),
        blocks_of(later),
        [],
    )
    for block, (own, begun) in zip(blocks, later.engine.stream(ids, blocks, label), strict=True):
        if (is_new := begun & (seen.take(np.searchsorted(seen, own), mode="clip") != own)).any():
            found.append((block, is_new))
    return found


def _ids(since: date, block: Block) -> tuple[np.ndarray, Booleans]:
    rows = block.read(["policy_id", "start_date"])
    return hashes_of(rows, ["policy_id"]), days(rows, "start_date") > np.datetime64(since)


def has_units(state: State) -> bool:
    return bool(pc.any(state.read("holdings")["linked"]).as_py())
