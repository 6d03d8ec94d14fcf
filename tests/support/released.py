"""Workspaces that releases wrote, each with its lake and the rows that it published.

`python -m tests.support.released FOLDER` closes one in that folder, and stores it under this
version's number. One that is released is never written again.
"""

import json
import sys
import tarfile
from importlib import metadata
from pathlib import Path

from solvencia.lake.folder import Lake
from solvencia.lake.publications import all_publications, published_rows
from tests.support import REPOSITORY
from tests.support.internal_model import switch_on
from tests.support.workspace import SmallGroup

RELEASED = REPOSITORY / "tests/lake/released"
ROWS = "published.json"
NIGHT = "2026-01-14"


def published(folder):
    """By run and table, superseded runs too, as JSON would hold them."""
    lake, found = Lake.open(folder / "lake"), {}
    for publication in all_publications(lake):
        for table in sorted({each.table_name for each in publication.sources}):
            batches = published_rows(lake, publication, table)
            rows = [row for batch in batches for row in batch.to_pylist()]
            found[f"{publication.run_id}/{table}"] = rows
    return json.loads(json.dumps(found, default=str))


def unpacked(archive, folder):
    with tarfile.open(archive) as file:
        file.extractall(folder, filter="data")
    return SmallGroup(folder)


def _anonymous(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


def store(folder):
    group = switch_on(SmallGroup.write(folder))
    group.close()
    group.edit("vita/policies.csv", "50000000", "51000000")
    group.close()
    assert group.command("approve", "--by", "Actuary", "--filed").exit_code == 0
    group.close("--what-if", "equity=-0.25")
    group.add_night(NIGHT, rate=0.03)
    group.close("--cycle", "nightly")
    (folder / ROWS).write_text(json.dumps(published(folder)))
    with tarfile.open(RELEASED / f"{metadata.version('solvencia')}.tar.xz", "w:xz") as file:
        file.add(folder, ".", filter=_anonymous)


if __name__ == "__main__":
    store(Path(sys.argv[1]))
