"""Crashes, races and outages, with the lake on a real S3 server."""

import os
import re
import resource
import signal
import subprocess
import sys
import time

import pytest

from solvencia.lake.folder import Lake
from solvencia.lake.location import Location
from solvencia.lake.publications import all_publications
from solvencia.lake.runs import load_steps
from tests.support import REPOSITORY, solvencia_apart
from tests.support.lakes import assert_identical
from tests.support.sources import add_source

CLUSTER = '"spark.driver.host" = "127.0.0.1", "spark.ui.enabled" = "false"'


@pytest.fixture
def on_s3(group, s3):
    group.append("solvencia.toml", f'spark = {{ {CLUSTER} }}\n[lake]\nuri = "{s3}"\n')
    return group


def started(group, *arguments, dying=None, **options):
    program = ["tests.support.dying", dying] if dying else ["solvencia"]
    command = [sys.executable, "-m", *program, "run", "-w", group.folder, *arguments]
    return subprocess.Popen(
        command,
        cwd=REPOSITORY,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )


def ended(process):
    printed = process.communicate(timeout=900)[0]
    return process.returncode, printed


def until(holds, process):
    while not holds():
        assert process.poll() is None, ended(process)[1]
        time.sleep(0.1)


def assert_like_a_plain_close(group, s3, tmp_path):
    group.close("--lake", tmp_path / "plain")
    assert_identical(s3, tmp_path / "plain")
    assert group.command("lake", "check").stdout == "The lake is whole.\n"


def test_a_driver_that_is_killed_anywhere_leaves_the_last_publication(on_s3, s3, tmp_path):
    on_s3.close()
    before = on_s3.show("solvency")
    on_s3.edit("vita/policies.csv", "80000000", "81000000")
    for point in (
        *("before:check", "writing:policies", "before:market", "before:value", "before:project"),
        *("writing:policy_values", "committed:project.policies", "before:capital"),
        *("before:publish", "writing:publications"),
    ):
        status, printed = ended(started(on_s3, "--entity", "vita", dying=point))
        assert status == -signal.SIGKILL, printed
        assert on_s3.show("solvency") == before
    assert on_s3.status()["vita"]["state"] == "running"
    on_s3.close()
    assert on_s3.calculated("vita") == set()
    assert [row["policy_id"] for row in on_s3.show("policy_values")] == ["001", "002", "003"]

    assert on_s3.command("lake", "clean", "--silent-for", "0").stdout.count("abandoned") == 10
    assert_like_a_plain_close(on_s3, s3, tmp_path)
    assert on_s3.command("lake", "purge", "--before", "2026-01-01", "--by", "Test").exit_code == 0
    left = [each.location.uri for each in (Location(s3) / "personal").files()]
    assert [each for each in left if "_delta_log" not in each] == []


@pytest.mark.spark
def test_a_worker_and_a_driver_killed_on_spark_change_no_figure(
    cluster, servers, on_s3, s3, tmp_path
):
    on_s3.edit("solvencia.toml", "replicates = 500", "replicates = 1_000_000")
    options = "--entity", "danni", "--master", cluster

    def written():
        files = (Location(s3) / "tables" / "reserve_simulations").files()
        return sum(each.location.uri.endswith(".parquet") for each in files)

    driver = started(on_s3, *options, start_new_session=True)
    until(written, driver)
    os.killpg(driver.pid, signal.SIGKILL)
    ended(driver)
    assert all_publications(Lake.open(s3)) == []

    driver = started(on_s3, *options)
    until(lambda: len(load_steps(Lake.open(s3), step="reserve.payments")) == 2, driver)
    left = written()
    until(lambda: written() > left + 3, driver)
    servers.stop("spark-worker-2", signal.SIGKILL)
    assert written() < left + 40
    status, printed = ended(driver)
    servers.start_worker("spark-worker-2")
    assert (status, "Lost executor" in printed) == (0, True), printed
    assert "check.claims" not in on_s3.calculated("danni")
    for entity in ("vita", "group"):
        on_s3.close("--entity", entity)
    assert_like_a_plain_close(on_s3, s3, tmp_path)


@pytest.mark.spark
def test_a_large_table_is_checked_on_the_cluster_as_in_process(cluster, on_s3, tmp_path):
    rows = [f"N{at},cover,F,1980-01-01,2020-01-01,2035-01-01,500,7,,\n" for at in range(520_000)]
    rows[300_000], rows[-1] = rows[9], rows[-1].replace(",500,", ",-500,")
    on_s3.append("vita/policies.csv", "".join(rows))
    result = solvencia_apart("check", "-w", on_s3.folder, "--entity", "vita", "--master", cluster)
    assert (result.returncode, "Spark is running" in result.stderr) == (3, True), result.stderr
    assert re.findall(r"row \d+,", result.stderr) == ["row 300005,", "row 520004,"]
    in_process = on_s3.refusal("check", "--entity", "vita", "--lake", tmp_path / "plain")
    assert result.stderr.partition("stopped")[2] == in_process.partition("stopped")[2]


def test_two_runs_at_once_leave_one_current_result(on_s3, s3, tmp_path):
    outcomes = [ended(each) for each in [started(on_s3, "--entity", "vita") for _ in range(2)]]
    assert all(status == 0 or "took its inputs later" in text for status, text in outcomes), (
        outcomes
    )
    published = all_publications(Lake.open(s3))
    assert [each.revision for each in published] == list(range(1, len(published) + 1))
    latest = max(Lake.open(s3).table("runs").rows().to_pylist(), key=lambda row: row["pulled_at"])
    assert [row["run_id"] for row in on_s3.show("solvency", "--entity", "vita")] == [
        latest["run_id"]
    ]
    for entity in ("danni", "group"):
        on_s3.close("--entity", entity)
    assert_like_a_plain_close(on_s3, s3, tmp_path)


def test_an_outage_is_a_clear_error_and_publishes_nothing(servers, on_s3, s3, tmp_path):
    on_s3.close("--entity", "danni")
    driver = started(on_s3, "--entity", "vita")
    until(lambda: load_steps(Lake.open(s3), step="check.policies"), driver)
    driver.send_signal(signal.SIGSTOP)
    servers.stop("s3")
    driver.send_signal(signal.SIGCONT)
    status, printed = ended(driver)
    shown = on_s3.command("show", "solvency")
    servers.start_s3()
    assert (status, shown.exit_code, "Traceback" in printed) == (1, 1, False), printed
    for text in (printed, shown.stderr):
        assert f"Reading or writing failed, with the lake in {s3}" in text
    assert [row["entity"] for row in on_s3.show("solvency")] == ["danni"]
    on_s3.close()
    assert_like_a_plain_close(on_s3, s3, tmp_path)


def test_a_download_that_is_cut_short_is_never_taken(on_s3, s3, web, tmp_path):
    web.files["/curves.csv"] = on_s3.path("market/curves.csv").read_bytes()
    on_s3.path("market/curves.csv").unlink()
    on_s3.append("solvencia.toml", "[pull]\nretries = 1\n")
    add_source(on_s3, "curves", url=f"{web.url}/curves.csv")
    web.faults = [None, "cut", "cut"]
    result = on_s3.command("run", "--entity", "vita")
    assert (result.exit_code, "curves could not be pulled" in result.stderr) == (1, True)
    assert all_publications(Lake.open(s3)) == []
    web.faults = [None, "cut"]
    assert "is tried again" in on_s3.close().stderr
    assert_like_a_plain_close(on_s3, s3, tmp_path)


def test_a_write_that_fails_is_a_clear_error(closed):
    before = closed.show("solvency")
    closed.edit("vita/assets.csv", "cash,EUR,5000000", "cash,EUR,6000000")

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (7_000, 7_000))

    status, printed = ended(started(closed, "--entity", "vita", preexec_fn=small_files))
    assert (status, "File too large" in printed, "Traceback" in printed) == (1, True, False), (
        printed
    )
    assert closed.show("solvency") == before
    assert closed.command("lake").exit_code == 0


def test_duckdb_reads_the_published_tables_as_the_manual_says(on_s3, s3):
    for _ in range(2):
        on_s3.close()
    (example,) = re.findall(
        r"^```python\n(.*?)^```$", (REPOSITORY / "docs/lake.md").read_text(), re.S | re.M
    )
    names = {}
    exec(example.replace("demo/lake", s3).replace("{}", '{"allow_http": "true"}'), names)
    expected = sorted((row["entity"], row["scr"]) for row in on_s3.show("solvency"))
    assert names["solvency"].select("entity, scr").order("entity").fetchall() == expected
