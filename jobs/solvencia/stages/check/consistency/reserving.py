"""Checks the tables that steer reserving against the segments that they name."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.errors import InputRefused, Problem
from solvencia.intake.findings import Findings
from solvencia.nonlife.reinsurance import EXCESS_OF_LOSS, NET_TRIANGLE, QUOTA_SHARE
from solvencia.nonlife.selections import BOOTSTRAP_MEAN, Selections
from solvencia.stages.choices import choices_by_segment
from solvencia.stages.columns import floats, is_blank, texts
from solvencia.stages.segments import Cutting, of_segment
from solvencia.stages.step import Step

# Rounding may leave a schedule this far from its total.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Delivered:
    """The segments that have payments, that have triangles, and that have net triangles."""

    paid: list[str]
    given: list[str]
    net: list[str]


def reserving_problems(step: Step, delivered: Delivered) -> list[Problem]:
    problems = [
        *_segments(step, delivered),
        *_selections(step),
        *_treaties(step, delivered),
        *_schedules(step),
        *_correlations(step),
    ]
    for table in ("origin_premiums", "unexpired_cover", "reinsurance"):
        rows, findings = step.read(table), Findings(step.file(table))
        unknown = ~np.isin(texts(rows, "segment"), [*delivered.paid, *delivered.given])
        findings.flag(rows, unknown, "segment", "the subsidiary has no such segment", "Correct it")
        problems += findings.problems()
    return problems


def _segments(step: Step, delivered: Delivered) -> list[Problem]:
    rows, findings = step.read("segments"), Findings(step.file("segments"))
    cuttings = [Cutting.of(row) for row in rows.to_pylist()]
    coarse = np.array([each.step > each.origin_months for each in cuttings])
    reason = "development periods are longer than origin periods"
    findings.flag(
        rows, coarse, "development_grain", reason, "Use the origins' grain or a finer one"
    )
    for column in ("large_loss_threshold", "observed_from"):
        findings.flag(
            rows,
            np.isin(texts(rows, "segment"), delivered.given) & ~is_blank(rows, column),
            column,
            "this needs the payments, and the segment has a triangle",
            "Leave it blank. Large losses can be a segment of their own",
        )
    unobserved = ~is_blank(rows, "observed_from") & ~is_blank(rows, "large_loss_threshold")
    reason = "a claim's size is not known if its first payments were not observed"
    findings.flag(rows, unobserved, "large_loss_threshold", reason, "Leave it blank")
    return findings.problems()


def _selections(step: Step) -> list[Problem]:
    rows, findings = step.read("selections"), Findings(step.file("selections"))
    segments = step.read("segments")
    split = texts(segments, "segment")[~is_blank(segments, "large_loss_threshold")]
    findings.flag(
        rows,
        np.char.startswith(texts(rows, "triangle"), "large")
        & ~np.isin(texts(rows, "segment"), split),
        "triangle",
        "the segment has no large_loss_threshold",
        "Give it one, or remove the row",
    )
    segment, choice, triangle = (
        texts(rows, name, "paid") for name in ("segment", "choice", "triangle")
    )
    made = set(zip(segment, choice, triangle, strict=True))
    unmatched = [
        name in split and (name, what, f"large_{of}") not in made and not of.startswith("large")
        for name, what, of in zip(segment, choice, triangle, strict=True)
    ]
    findings.flag(
        rows,
        np.isin(choice, ["method", "tail"])
        & (texts(rows, "option") != BOOTSTRAP_MEAN)
        & np.array(unmatched, dtype=np.bool_),
        "choice",
        "this is for claims capped at the threshold, and their excess has no such choice",
        "Make one for the large_ triangle too",
    )
    problems = findings.problems()
    for choices in choices_by_segment(rows, step.file("selections")).values():
        try:
            Selections(choices)
        except InputRefused as refused:
            problems += refused.problems
    return problems


def _treaties(step: Step, delivered: Delivered) -> list[Problem]:
    rows, findings = step.read("reinsurance"), Findings(step.file("reinsurance"))
    kind, segment, segments = texts(rows, "kind"), texts(rows, "segment"), step.read("segments")
    for column, needed, allowed in (
        ("retention", kind == EXCESS_OF_LOSS, kind == EXCESS_OF_LOSS),
        ("limit", False, kind == EXCESS_OF_LOSS),
        ("premium_rate", kind != QUOTA_SHARE, kind != QUOTA_SHARE),
    ):
        blank = is_blank(rows, column)
        findings.flag(rows, needed & blank, column, "this kind of treaty needs it", "Fill it in")
        findings.flag(
            rows, ~allowed & ~blank, column, "this kind of treaty has none", "Leave it blank"
        )
    truncated = texts(segments, "segment")[~is_blank(segments, "observed_from")]
    findings.flag(
        rows,
        (kind == EXCESS_OF_LOSS) & np.isin(segment, [*delivered.given, *truncated]),
        "kind",
        "excess of loss needs every payment of each claim",
        "Deliver them in `claims`, or deliver net triangles and use net_triangle",
    )
    on_net = kind == NET_TRIANGLE
    reason = "the segment has no net_paid in `triangles`"
    findings.flag(rows, on_net & ~np.isin(segment, delivered.net), "kind", reason, "Deliver it")
    findings.add(
        Problem(
            f"segment {name!r} has net triangles, and no treaty for them",
            "Add one of kind net_triangle",
        )
        for name in delivered.net
        if name not in segment[on_net]
    )
    return findings.problems()


def _schedules(step: Step) -> list[Problem]:
    schedules, findings = step.read("unexpired_cover"), Findings(step.file("unexpired_cover"))
    for row in step.read("premiums").to_pylist():
        schedule, future = of_segment(schedules, row["segment"]), row["future_premium"]
        for column, total in (("earned", row["unearned_premium"] + future), ("received", future)):
            added = floats(schedule, column).sum()
            if len(schedule) and abs(added - total) > _ROUNDING * abs(total):
                sums = f"{added:,.2f} here, and to {total:,.2f} in `premiums`"
                reason = f"segment {row['segment']!r} adds up to {sums}"
                findings.add([Problem(reason, "Correct one of the two", column=column)])
    return findings.problems()


def _correlations(step: Step) -> list[Problem]:
    rows: pa.Table = step.read("reserve_correlations")
    findings = Findings(step.file("reserve_correlations"))
    pairs = list(zip(texts(rows, "segment"), texts(rows, "other_segment"), strict=True))
    mirrored = np.array([pair[::-1] in pairs[: place + 1] for place, pair in enumerate(pairs)])
    reason = "the pair is one segment, or is given the other way round too"
    findings.flag(rows, mirrored, "other_segment", reason, "Remove the row")
    return findings.problems()
