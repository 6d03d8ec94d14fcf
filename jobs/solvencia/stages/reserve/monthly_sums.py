"""Sums claims payments by month on the engine: whole, and in the layers of large claims."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Floats
from solvencia.lake.parts import Block
from solvencia.months import month_number
from solvencia.nonlife.payments import Movements, layer_of
from solvencia.nonlife.reinsurance import EXCESS_OF_LOSS
from solvencia.stages.columns import days, floats
from solvencia.stages.segments import Cutting, of_segment
from solvencia.stages.step import Step

_BLOCKS_PER_TASK = 20
# A claim's rows may be anywhere, so a task takes a range of claim ids with about this many rows.
_ROWS_PER_RANGE = 2_000_000
_ROWS_PER_SAMPLE = 5_000
_COLUMNS = [
    "claim_id",
    "segment",
    "accident_date",
    "payment_date",
    "amount",
    "reserve_change",
    "underwriting_date",
]


@dataclass(frozen=True, order=True)
class Layer:
    """Each claim's part above `retention`, up to `limit`."""

    retention: float
    limit: float = math.inf

    def net_excess_over(self, threshold: float) -> "Layer | None":
        """What a claim less this layer has above a threshold. None if the layer is wholly above
        it, and so simply comes off the excess."""
        return Layer(threshold + self.limit) if self.retention < threshold else None


WHOLE_CLAIMS = Layer(-math.inf)


@dataclass(frozen=True)
class Wanted:
    """All that the sums depend on but the claims, so that a new assumption sums nothing again."""

    underwriting: Sequence[str]
    layers: Mapping[str, Sequence[Layer]]


@dataclass(frozen=True)
class _IdRange:
    """The lowest and the highest claim id, among a block's segments that have layers."""

    block: Block
    lowest: str
    highest: str


@dataclass
class _Sums:
    """By segment and layer. `samples` are evenly spaced claim ids, from which ranges are cut.
    `moments` are the number of whole claims, their sum and the sum of their squares."""

    movements: dict[tuple[str, Layer], Movements] = field(default_factory=dict)
    with_reserves: set[str] = field(default_factory=set)
    ranges: list[_IdRange] = field(default_factory=list)
    samples: list[str] = field(default_factory=list)
    moments: dict[str, Floats] = field(default_factory=dict)

    def add(self, segment: str, layer: Layer, movements: Movements) -> None:
        so_far = self.movements.get((segment, layer))
        self.movements[segment, layer] = so_far + movements if so_far else movements.summed()

    def take(self, others: "Iterable[_Sums]") -> None:
        for other in others:
            for (segment, layer), movements in other.movements.items():
                self.add(segment, layer, movements)
            self.with_reserves |= other.with_reserves
            self.ranges += other.ranges
            self.samples += other.samples
            for segment, moments in other.moments.items():
                self.moments[segment] = self.moments.get(segment, 0.0) + moments


def land_monthly_sums(wanted: Wanted, step: Step) -> None:
    blocks, sums = step.blocks("claims"), _Sums()
    tasks = [blocks[at : at + _BLOCKS_PER_TASK] for at in range(0, len(blocks), _BLOCKS_PER_TASK)]
    label = f"{step.run.entity}: summing payments"
    sums.take(step.engine.stream(partial(_sum_blocks, wanted), tasks, label))
    label = f"{step.run.entity}: finding large claims"
    sums.take(step.engine.stream(partial(_sum_layers, wanted), _claim_ranges(sums), label))
    for (segment, layer), movements in sorted(sums.movements.items()):
        count = len(movements.paid)
        rows = {
            "segment": pa.repeat(segment, count),
            **{
                name: pa.repeat(
                    pa.scalar(amount if math.isfinite(amount) else None, "float64"), count
                )
                for name, amount in vars(layer).items()
            },
            "origin_month": (movements.origin_month + 1).astype("M8[M]").astype("M8[D]") - 1,
            "month": (movements.month + 1).astype("M8[M]").astype("M8[D]") - 1,
            "paid": movements.paid,
            "reserve_change": pa.array(
                movements.reserve_change, mask=np.full(count, segment not in sums.with_reserves)
            ),
        }
        step.add("claims_by_month", pa.table(rows))
    sizes = [
        {
            "segment": segment,
            "claims": round(count),
            "mean": total / count,
            "mean_square": squares / count,
        }
        for segment, (count, total, squares) in sorted(sums.moments.items())
        if count
    ]
    step.add("claim_sizes", sizes)


def read_layer(rows: pa.Table, layer: Layer) -> Movements:
    """From one segment's rows of `claims_by_month`."""
    retention, limit = floats(rows, "retention", -math.inf), floats(rows, "limit", math.inf)
    rows = rows.filter((retention == layer.retention) & (limit == layer.limit))
    months = (month_number(days(rows, name)) for name in ("origin_month", "month"))
    return Movements(
        next(months), next(months), floats(rows, "paid"), floats(rows, "reserve_change", 0.0)
    )


def wanted_sums(segments: pa.Table, treaties: pa.Table) -> Wanted:
    cuttings = {row["segment"]: Cutting.of(row) for row in segments.to_pylist()}
    layers = defaultdict(set)
    for segment, cutting in cuttings.items():
        if cutting.large_loss_threshold:
            layers[segment].add(Layer(cutting.large_loss_threshold))
    for row in treaties.to_pylist():
        if row["kind"] == EXCESS_OF_LOSS:
            layer = Layer(row["retention"], row["limit"] or math.inf)
            threshold = cuttings[row["segment"]].large_loss_threshold
            layers[row["segment"]] |= {layer, layer.net_excess_over(threshold or 0.0) or layer}
    return Wanted(
        sorted(name for name, cutting in cuttings.items() if cutting.underwriting),
        {segment: sorted(each) for segment, each in layers.items()},
    )


def _movements(rows: pa.Table, underwriting: bool) -> Movements:
    origins = days(rows, "underwriting_date" if underwriting else "accident_date")
    months = month_number(origins), month_number(days(rows, "payment_date"))
    return Movements(*months, floats(rows, "amount"), floats(rows, "reserve_change", 0.0))


def _with_layers(rows: pa.Table, wanted: Wanted) -> pa.Table:
    return rows.filter(pc.is_in(rows["segment"], pa.array(list(wanted.layers), pa.string())))


def _sum_blocks(wanted: Wanted, blocks: Sequence[Block]) -> _Sums:
    sums, read = _Sums(), [block.read(_COLUMNS) for block in blocks]
    payments = pa.concat_tables(read)
    for segment in payments["segment"].unique().to_pylist():
        rows = of_segment(payments, segment)
        sums.add(segment, WHOLE_CLAIMS, _movements(rows, segment in wanted.underwriting))
        if rows["reserve_change"].null_count < len(rows):
            sums.with_reserves.add(segment)
    for block, rows in zip(blocks, read, strict=True):
        if len(ids := _with_layers(rows, wanted)["claim_id"]):
            sums.ranges.append(_IdRange(block, pc.min(ids).as_py(), pc.max(ids).as_py()))
            sums.samples += ids.take(np.arange(0, len(ids), _ROWS_PER_SAMPLE)).to_pylist()
    return sums


def _claim_ranges(sums: _Sums) -> list[tuple[str, str | None, list[Block]]]:
    """Each range's first id, the id that ends it, and the blocks that can hold its claims."""
    every = _ROWS_PER_RANGE // _ROWS_PER_SAMPLE
    starts = ["", *sorted(set(sorted(sums.samples)[every::every]))] if sums.samples else []
    return [
        (
            start,
            end,
            [
                each.block
                for each in sums.ranges
                if each.highest >= start and (end is None or each.lowest < end)
            ],
        )
        for start, end in zip(starts, [*starts[1:], None], strict=False)
    ]


def _sum_layers(wanted: Wanted, task: tuple[str, str | None, list[Block]]) -> _Sums:
    start, end, blocks = task
    in_range = pc.field("claim_id") >= start
    if end is not None:
        in_range &= pc.field("claim_id") < end
    sums, read = (
        _Sums(),
        [_with_layers(block.read(_COLUMNS).filter(in_range), wanted) for block in blocks],
    )
    for segment, layers in wanted.layers.items():
        if read and len(rows := of_segment(pa.concat_tables(read), segment)):
            movements = _movements(rows, segment in wanted.underwriting)
            claims = rows["claim_id"].combine_chunks().dictionary_encode().indices.to_numpy()
            sizes = np.bincount(claims, np.abs(movements.paid) + np.abs(movements.reserve_change))
            whole = np.bincount(claims, movements.incurred)
            sums.moments[segment] = np.array(
                [(whole[whole > 0] ** power).sum() for power in range(3)]
            )
            for layer in (each for each in layers if math.isfinite(each.retention)):
                large = sizes[claims] > layer.retention
                sums.add(
                    segment, layer, layer_of(claims[large], movements.where(large), **vars(layer))
                )
    return sums
