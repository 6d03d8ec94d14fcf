"""The status as metrics for Prometheus."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from prometheus_client import CollectorRegistry, Gauge, write_to_textfile

from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.folder import Lake, reaching
from solvencia.lake.runs import NIGHTLY, OFFICIAL
from solvencia.reports.status import EntityStatus, Probe, statuses
from solvencia.settings.workspace import Workspace

log = logging.getLogger(__name__)


def metrics(found: Iterable[EntityStatus]) -> CollectorRegistry:
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"solvencia_{name}", meaning, ["entity", "basis", *labels], registry=registry)

    healthy = gauge("healthy", "1 unless the latest close has a problem")
    pulled = gauge("pulled_timestamp_seconds", "When the published run took its inputs")
    ratio = gauge("ratio", "Of the published run; 1.5 means 150%", "requirement")
    seconds = gauge("stage_duration_seconds", "In the latest try", "stage")
    rows = gauge("stage_rows", "Landed or reused in the latest try", "stage")
    warnings = gauge("stage_warnings", "In the latest try", "stage")
    for each in found:
        labels = each.entity, each.basis
        healthy.labels(*labels).set(not each.problems)
        if each.pulled_at:
            pulled.labels(*labels).set(each.pulled_at.timestamp())
        for requirement, value in (("scr", each.scr_ratio), ("mcr", each.mcr_ratio)):
            if value is not None:
                ratio.labels(*labels, requirement).set(value)
        for stage in each.stages:
            if stage.seconds is not None:
                seconds.labels(*labels, stage.stage).set(stage.seconds)
                rows.labels(*labels, stage.stage).set(stage.rows)
                warnings.labels(*labels, stage.stage).set(stage.warnings)
    return registry


def write_metrics(workspace: Workspace, lake: Lake) -> None:
    """Of the latest close and the latest nightly run, if the settings name a file."""
    if not (name := workspace.settings.monitoring.metrics_file):
        return
    found, path = list[EntityStatus](), workspace.folder / name
    try:
        with reaching(lake.root):
            for basis in (OFFICIAL, NIGHTLY):
                with suppress(UsageError):
                    found += statuses(lake, workspace.settings, Probe(basis))
            path.parent.mkdir(parents=True, exist_ok=True)
            write_to_textfile(str(path), metrics(found))
    except SolvenciaError as error:
        log.warning("The metrics were not written to %s: %s", name, error.__cause__ or error)
