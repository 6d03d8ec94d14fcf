"""A member that closes in a workspace of its own, and hands in a package."""

import io
import json
import shutil
import tomllib
import zipfile

import pyarrow.parquet as pq
import pytest

from solvencia.contracts import contract
from tests.support.workspace import DAY, SmallGroup

GROUP_TABLES = (
    *("solvency", "scr", "best_estimate", "risk_margin", "balance_sheet", "own_fund_items"),
    *("own_funds", "cash_flows", "measure_impacts", "group_members", "internal_transactions"),
    *(
        "diversification",
        "notes",
        "durations",
        "cash_flow_gaps",
        "economic_capital",
        "risk_capital",
    ),
)


def without_runs(rows):
    return [
        {name: each for name, each in row.items() if name not in ("run_id", "step")} for row in rows
    ]


def cells(path):
    with zipfile.ZipFile(path) as archive:
        tables = json.loads(archive.read("manifest.json"))["tables"][""]
        assert [name for name in tables if contract(name).personal] == []
        files = (io.BytesIO(archive.read(f"{each}.parquet")) for each in tables.values())
        return "".join(str(pq.read_table(each).to_pylist()) for each in files)


def test_packages_give_the_figures_of_one_shared_workspace(sample, tmp_path):
    """Of the sample, with its measures, ring fences, zones and internal transactions."""
    shared, apart = sample, SmallGroup(tmp_path / "apart")
    shutil.copytree(shared.folder / "inputs" / DAY / "market", apart.path("market/x").parent)

    settings = tomllib.loads(shared.path("solvencia.toml").read_text())
    apart.put("solvencia.toml", '[group]\ncurrency = "EUR"\n')
    for name, own in settings["subsidiaries"].items():
        lines = [f"{key} = {own[key]!r}" for key in ("kind", "currency")]
        lines += [f"owners.{owner} = {share}" for owner, share in own.get("owners", {}).items()]
        apart.append("solvencia.toml", f"[subsidiaries.{name}]\n")
        apart.set(name, *lines, 'delivers = "package"')
        result = shared.command(
            "package", "--entity", name, "--output", apart.path(f"{name}/p.zip")
        )
        assert result.exit_code == 0, result.output
    text = shared.path("solvencia.toml").read_text()
    apart.append("solvencia.toml", text[text.index("[internal_model]") : text.index("[what_if")])
    assert "warning" not in apart.close("--engine", "local").stderr
    for table in GROUP_TABLES:
        here, there = (without_runs(e.show(table, "--entity", "group")) for e in (apart, shared))
        assert here, table
        assert here == there, table
    assert not (apart.folder / "lake/personal").exists()

    text = "".join(cells(apart.path(f"{name}/p.zip")) for name in ("life", "general"))
    assert ("Reinsurer A" in text, "Old town" in text) == (True, False)
    policies = shared.show("policy_values", "--entity", "life")
    assert policies
    assert [each for each in policies if each["policy_id"] in text] == []


@pytest.fixture
def receiving(closed):
    """The small group, in which `danni` now hands in a package."""
    written = closed.command("package", "--entity", "danni").stdout.strip()
    shutil.move(closed.path("danni/x").parent, closed.folder / "books")
    closed.path("danni/x").parent.mkdir()
    shutil.move(written, closed.path("danni/p.zip"))
    closed.set("danni", 'delivers = "package"')
    return closed


def rewrite(group, change):
    with zipfile.ZipFile(group.path("danni/p.zip")) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(files["manifest.json"])
    change(manifest, files)
    with zipfile.ZipFile(group.path("danni/p.zip"), "w") as archive:
        for name, content in (files | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)


def origin(**values):
    return lambda manifest, _: manifest["origin"].update(values)


def provenance(**values):
    return lambda manifest, _: manifest["origin"]["provenance"].update(values)


def swap_a_table(manifest, files):
    scr, solvency = (f"{manifest['tables'][''][name]}.parquet" for name in ("scr", "solvency"))
    files[scr] = files[solvency]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (origin(valuation_date="2025-09-30"), "valuation_date is 2025-09-30, and not 2025-12-31"),
        (origin(entity="vita"), "entity is vita, and not danni"),
        (origin(currency="EUR"), "currency is EUR, and not USD"),
        (origin(rules="2027"), "is of the 2027 rules (official), and none is of the 2019 rules"),
        (origin(basis="what_if", what_if="crash"), "(what_if crash), and none is of"),
        (lambda manifest, _: manifest.update(format_version=2), "has format 2"),
        (lambda manifest, _: manifest["tables"][""].pop("volumes"), "lists other tables"),
        (lambda manifest, _: manifest.pop("origin"), "not a whole package"),
        (swap_a_table, "its table scr has been changed"),
    ],
)
def test_a_package_that_does_not_fit_is_refused(receiving, change, message):
    before = receiving.show("solvency")[1:]
    rewrite(receiving, change)
    assert message in receiving.refusal("run")
    assert receiving.show("solvency")[1:] == before


def test_the_folder_holds_one_whole_package_for_a_close_and_nothing_else(receiving):
    path = receiving.path("danni/p.zip")
    assert "danni: the inputs pass" in receiving.command("check").stdout
    receiving.put("danni/assets.csv", "asset_id\n1\n")
    assert "assets.csv: danni delivers a package" in receiving.refusal("check")
    receiving.path("danni/assets.csv").unlink()
    shutil.copy(path, path.with_name("q.zip"))
    assert "q.zip is a package of the same close" in receiving.refusal("check")
    path.with_name("q.zip").unlink()
    path.write_bytes(path.read_bytes()[:-200])
    assert "p.zip: this is not a whole package" in receiving.refusal("check")
    path.unlink()
    assert "the package of danni is missing" in receiving.refusal("check")


def test_the_group_says_where_a_package_came_from_and_what_differs(receiving):
    source = receiving.show("solvency")[1]["run_id"]
    rewrite(receiving, provenance(code_version="older", market_files={"curves": "other"}))
    printed = receiving.close().stderr
    assert "Another version of the code calculated danni" in printed
    assert "different files for curves" in printed
    assert [row["source_run_id"] for row in receiving.show("received_packages")] == [source]
    for entity in ("danni", "group"):
        assert receiving.command("package", "--entity", entity).exit_code == 2


def test_a_what_if_and_other_rules_take_their_own_packages_of_one_submission(closed, tmp_path):
    closed.ready_for_2027()
    closes = {"a": (), "b": ("--what-if", "equity=-0.2"), "c": ("--rules", "2027")}
    apart = closed.copy(tmp_path / "apart")
    shutil.rmtree(apart.path("danni/x").parent)
    apart.set("danni", 'delivers = "package"')

    def hand_in(name):
        output = "--output", apart.path(f"danni/{name}.zip")
        assert closed.command("package", "--entity", "danni", *output, *closes[name]).exit_code == 0

    for name, options in closes.items():
        closed.close(*options)
        hand_in(name)
    for options in closes.values():
        apart.close(*options)
        here, there = (without_runs(each.show("solvency", *options)) for each in (apart, closed))
        assert here == there

    apart.edit("solvencia.toml", "65_000", "66_000")
    assert "danni closed with other amounts" in apart.refusal("run", *closes["c"])
    closed.edit("danni/balance_items.csv", "12000000", "13000000")
    closed.close("--entity", "danni")
    hand_in("a")
    assert "b.zip was closed on other files" in apart.refusal(
        "run", "--entity", "danni", *closes["b"]
    )
