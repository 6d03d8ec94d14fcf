import pyarrow as pa

from solvencia.contracts import contracts
from solvencia.lake.folder import Lake
from solvencia.lake.publications import current_publications, published_rows


def published_tables(folder):
    """Every published row of a lake, inputs too, without the run ids."""
    lake = Lake.open(folder)
    tables = {}
    for subject, publication in current_publications(lake).items():
        for table in (*contracts("inputs"), *contracts("results")):
            if batches := list(published_rows(lake, publication, table)):
                tables[subject.entity, subject.basis, table] = pa.concat_tables(
                    batches
                ).drop_columns("run_id")
    return tables


def assert_identical(first, second):
    first, second = published_tables(first), published_tables(second)
    assert first.keys() == second.keys()
    assert ("group", "official", "solvency") in first
    differing = {
        name: [column for column in table.column_names if table[column] != second[name][column]]
        for name, table in first.items()
        if not table.equals(second[name])
    }
    assert not differing, f"tables and columns that differ: {differing}"
