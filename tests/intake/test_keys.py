import pyarrow as pa
import pyarrow.parquet as pq

from solvencia.intake.findings import Findings
from solvencia.intake.keys import flag_repeated_keys, rows_that_may_repeat


def test_a_key_is_found_again_in_another_block_even_with_a_blank_in_it(tmp_path):
    rows = {"name": list("abcabc"), "year": [1, 2, None, 1, 3, None], "source_row": range(2, 8)}
    pq.write_table(pa.table(rows), tmp_path / "rows.parquet", row_group_size=2)
    findings, key = Findings("file"), ("name", "year")
    suspects = rows_that_may_repeat(tmp_path / "rows.parquet", key)
    flag_repeated_keys(suspects, key, findings)
    assert suspects["source_row"].to_pylist() == [2, 4, 5, 7]
    assert [(each.row, each.remedy[-5:]) for each in findings.problems()] == [
        (5, "row 2"),
        (7, "row 4"),
    ]
