import csv
import io
import subprocess
import sys

import pytest

from solvencia.contracts import contracts
from tests.support import solvencia


def test_run_prints_the_figures_apart_from_its_progress(closed):
    result = closed.close()
    assert [line.split()[0] for line in result.stdout.splitlines()] == [
        "entity",
        "vita",
        "danni",
        "group",
    ]
    assert "vita: project reused" in result.stderr
    assert "group: consolidate reused" in result.stderr


def test_show_gives_the_same_rows_in_each_format(closed):
    rows = closed.show("scr", "--entity", "vita")
    assert {"run_id", "valuation_date", "entity", "currency", "rules", "basis"} < set(rows[0])
    as_csv = list(
        csv.DictReader(
            io.StringIO(closed.command("show", "scr", "--entity", "vita", "--format", "csv").stdout)
        )
    )
    assert as_csv == [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]
    lines = closed.command("show", "scr", "--entity", "vita").stdout.splitlines()
    assert lines[1].split() == [
        "vita",
        "EUR",
        "scr",
        *[f"{rows[0]['gross']:,.0f}"] * 2,
        "calculated",
    ]
    assert lines[-1].split() == ["vita", "EUR", "lac_dt", "0", "0", "calculated"]


def test_users_text_stays_text(closed):
    closed.edit("vita/policies.csv", "001,", "=1+1,")
    closed.edit("vita/policies.csv", "002,", "a\x1b[2Jb,")
    closed.close("--entity", "vita")
    assert closed.show("policy_values")[0]["policy_id"] == "=1+1"
    assert ",'=1+1," in closed.command("show", "policy_values", "--format", "csv").stdout
    assert r"a\x1b[2Jb" in closed.command("show", "policy_values").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", "solvancy"], "Write 'solvency'"),
        (["show", "scr", "--entity", "vite"], "Write 'vita'"),
        (["show", "scr", "--date", "2025-09-30"], "Nothing is published"),
        (["show", "scr", "--rules", "2027"], "under the 2027 rules"),
        (["show", "scr", "--basis", "nightly"], "No nightly run"),
        (["show", "scr", "--run", "x' OR '1'='1"], "has been published"),
        (["run", "--date", "2025-09-30"], "no inputs for 2025-09-30; there are for 2025-12-31"),
        (["run", "--date", "31/12/2025"], "write the date as"),
        (["run", "--entity", "nobody"], "no entity 'nobody'"),
        (["run", "--rules", "2030"], "no rule set '2030' in this release"),
        (["run", "--rules", "2019+2027.curve"], "no rule set '2019+2027.curve'"),
        (["compare", "--rules", "2019"], "Name two rule sets"),
        (["run", "--lake", "gs://bucket"], "or s3://bucket/prefix"),
        (["run", "--engine", "local", "--master", "local[2]"], "A master is for Spark"),
    ],
)
def test_wrong_usage_has_status_2(closed, arguments, message):
    result = closed.command(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_workspace_may_be_named_first_or_be_the_current_folder(closed, monkeypatch):
    assert "no solvencia.toml" in solvencia("show", "scr", "-w", closed.folder / "inputs").stderr
    assert solvencia("-w", closed.folder, "show", "scr").exit_code == 0
    monkeypatch.chdir(closed.folder)
    assert solvencia("show", "scr").exit_code == 0


def test_templates_say_what_is_left_to_fill_in(tmp_path):
    assert solvencia("init", tmp_path).exit_code == 0
    result = solvencia("check", "-w", tmp_path)
    assert result.exit_code == 3
    assert "insurer/assets.csv: the file has no rows" in result.stderr
    assert "balance_items" not in result.stderr


@pytest.mark.parametrize(
    ("options", "own"),
    [
        (["--kind", "holding"], ""),
        (["--kind", "non_life"], "segments triangles premiums catastrophe_exposures"),
        (
            ["--kind", "life", "--currency", "pln"],
            "mortality products lapses policies life_premiums exchange_rates",
        ),
    ],
)
def test_init_writes_only_what_the_kind_needs(tmp_path, options, own):
    result = solvencia("init", tmp_path, "--date", "2024-06-30", *options)
    shared = {"curves", "symmetric_adjustment", "assets", "balance_items"}
    assert {each.stem for each in tmp_path.rglob("*.csv")} == shared | set(own.split())
    assert "inputs/2024-06-30/insurer/assets.csv" in result.stderr


def test_init_can_write_every_table(tmp_path):
    assert solvencia("init", tmp_path, "--kind", "life", "--all-tables").exit_code == 0
    assert len(list(tmp_path.rglob("*.csv"))) == len(contracts("inputs"))


@pytest.mark.parametrize(
    "options", [["--date", "2025-12-30"], ["--currency", "euro"], ["--sample", "--kind", "life"]]
)
def test_a_mistake_in_init_writes_nothing(tmp_path, options):
    assert solvencia("init", tmp_path, *options).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_run_warns_of_a_shortfall(group):
    assert "not covered" not in group.close("--entity", "vita").stderr
    group.set("vita", "capital_add_on = 1e9")
    assert "warning: vita: The SCR is not covered" in group.close("--entity", "vita").stderr


@pytest.mark.parametrize("command", [["init"], ["init", "--sample"], ["demo", "-w"]])
def test_nothing_is_overwritten(group, command):
    before = group.path("solvencia.toml").read_text()
    assert solvencia(*command, group.folder).exit_code == 2
    assert group.path("solvencia.toml").read_text() == before


def test_help_imports_nothing_heavy():
    script = (
        "import sys, solvencia.cli.main; print({'numpy', 'pyarrow', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
