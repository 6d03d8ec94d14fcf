"""Checks that all that published runs rest on is still there, and whole."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from solvencia.lake.folder import Lake, file_hash
from solvencia.lake.location import Location
from solvencia.lake.publications import all_publications
from solvencia.lake.runs import RunInput
from solvencia.lake.sources import Source
from solvencia.lake.upkeep.inventory import all_runs
from solvencia.lake.upkeep.purge import load_purges


def damage(lake: Lake) -> Iterator[str]:
    """Every file of every published run is read, superseded ones too, unless it was purged."""
    publications, runs, purges = all_publications(lake), all_runs(lake), load_purges(lake)
    purged = {(each.table_name, each.run_id, each.step) for each in purges}
    sources, received = set[Source](), dict[Location, RunInput]()
    for publication in publications:
        sources |= set(publication.sources)
        if (run := runs.get(publication.run_id)) is None:
            yield f"The published run {publication.run_id} is missing from the table runs."
            continue
        sources |= {each for step in run.steps.values() for each in step.sources}
        received |= {lake.kept_at(x.kept_as, x.sha256): x for x in run.inputs if x.sha256}

    by_step = {name: lake.table(name).files_by_step() for name in {e.table_name for e in sources}}
    for source in sorted(sources, key=str):
        table, run_id, step = source.table_name, source.source_run_id, source.step
        found = sum(map(_sound_rows, by_step[table][run_id, step]))
        if found != source.row_count and (table, run_id, step) not in purged:
            yield f"{table} has {found} sound rows of {source.row_count} from {step} of {run_id}."
    hashes = {each.sha256 for each in purges}
    for file, delivery in received.items():
        if not file.exists():
            if delivery.sha256 not in hashes:
                yield f"The received file {delivery.source} is missing: {file}."
        elif file_hash(file) != delivery.sha256:
            yield f"The received file {delivery.source} has been changed: {file}."


def _sound_rows(file: Location) -> int:
    if not file.exists():
        return 0
    with file.open() as opened:
        try:
            rows = pq.ParquetFile(opened, page_checksum_verification=True)
            return sum(len(each) for each in rows.iter_batches())
        except (pa.ArrowInvalid, OSError):
            file.exists()  # an outage is not damage, and raises again here
            return 0
