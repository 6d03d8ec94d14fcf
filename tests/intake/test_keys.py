import numpy as np
import pyarrow as pa

from solvencia.intake import keys
from solvencia.intake.findings import Findings
from solvencia.intake.keys import HashTally, flag_repeated_keys, hashes_of


def test_a_key_is_found_again_in_another_file_even_with_a_blank_in_it():
    key, findings = ("name", "year"), Findings("file")
    rows = pa.table(
        {
            "name": list("abcabc"),
            "year": [1, 2, None, 1, 3, None],
            "source_row": [2, 3, 2, 3, 4, 5],
            "source_file": list("xxyyyy"),
        }
    )
    hashes = np.concatenate([hashes_of(rows[at : at + 2], key) for at in (0, 2, 4)])
    assert np.unique(hashes, return_counts=True)[1].tolist().count(2) == 2
    flag_repeated_keys(rows, key, findings)
    assert [(e.file, e.row, e.remedy.partition(" or ")[2]) for e in findings.problems()] == [
        ("y", 3, "row 2 of x"),
        ("y", 5, "row 2"),
    ]


def test_repeats_are_counted_alike_in_many_passes(monkeypatch):
    monkeypatch.setattr(keys, "_HASHES_AT_ONCE", 64)
    random, tally = np.random.default_rng(0), HashTally()
    hashes = random.choice(random.integers(0, 2**64, 900, dtype=np.uint64), 1000)
    hashes[:6] = [0, 2**63, 2**64 - 1] * 2
    for each in np.split(hashes, 10):
        tally.add(each)
    distinct, counts = np.unique(hashes, return_counts=True)
    repeated, count = tally.repeated()
    assert (repeated.tolist(), count) == (distinct[counts > 1].tolist(), 1000 - len(distinct))
