"""Work that is far beyond real use is refused before it starts."""

import pytest

from tests.support import solvencia
from tests.support.triangles import SMALL, as_csv


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("reserve", as_csv(SMALL) + "1400,625,5\n", "at most 600 periods"),
        ("triangle", "accident_date,payment_date,amount\n0202-01-01,2025-01-01,1\n", "600 periods"),
        ("reserve --method bootstrap --replicates 100000001", as_csv(SMALL), "<=100000000"),
    ],
)
def test_a_triangle_or_a_bootstrap_that_is_too_large(file, command, text, message):
    result = solvencia(*command.split(), file(text))
    assert (result.exit_code in (2, 3), message in result.stderr) == (True, True), result.stderr


def test_a_projection_that_is_too_long_and_too_many_replicates(closed):
    closed.edit("vita/policies.csv", "2035-01-01", "2235-01-01")
    assert "over 150 years away" in closed.refusal("check", "--entity", "vita")
    closed.edit("solvencia.toml", "replicates = 500", "replicates = 100_000_001")
    assert "less than or equal to 100000000" in closed.refusal("check")


def test_no_name_leads_out_of_the_workspace_or_the_lake(closed):
    assert closed.command("show", "failing_rows", "--run", "../..").exit_code == 2
    assert closed.command("show", "../scr").exit_code == 2
    closed.edit("solvencia.toml", "subsidiaries.vita", 'subsidiaries."../vita"')
    assert "subsidiaries.../vita" in closed.refusal("check")
