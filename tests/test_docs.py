"""The manual's examples run, and say what the product does."""

import re
import tomllib

import pytest

from solvencia.contracts import contract
from solvencia.nonlife.selections import _FORMS
from solvencia.settings.model import Settings
from solvencia.settings.operations import Source
from tests.support import REPOSITORY, examples
from tests.support.internal_model import switch_on
from tests.support.triangles import SMALL, as_csv, reserve


@pytest.mark.parametrize("page", ["docs/commands.md", "docs/lake.md"])
def test_python_examples_run(page, closed, monkeypatch, capsys):
    closed.close()
    monkeypatch.chdir(closed.folder.rename(closed.folder.with_name("demo")).parent)
    for example in examples(page, "python"):
        exec(example, {})
    printed = capsys.readouterr().out
    # Two revisions are in the lake, and only the current one may show.
    assert (printed.count("danni"), printed.count("bscr")) in ((1, 0), (0, 1))


def test_the_example_of_sources_is_valid():
    (example,) = examples("docs/sources.md", "toml")
    assert len([Source.model_validate(each) for each in tomllib.loads(example)["sources"]]) == 4


def test_the_settings_example_is_valid_and_has_every_key():
    (example,) = examples("docs/settings.md", "toml")
    given = tomllib.loads(example)
    assert Settings.model_validate(given).model_dump(exclude_none=True) == given


def test_unverified_parameters_are_listed(rules, rules_2027):
    listed = (REPOSITORY / "docs/coverage.md").read_text()
    unverified = re.findall(
        r'"unverified":"(.*?)"', rules.model_dump_json() + rules_2027.model_dump_json()
    )
    assert unverified
    assert [each for each in unverified if each not in listed] == []


def test_the_selections_example_is_accepted(file):
    (example,) = examples("docs/selections.md", "csv")
    header, *rows = as_csv(SMALL).splitlines()
    path = file("\n".join([f"{header},line,premium", *(f"{row},motor,300" for row in rows)]))
    options = ("--by", "line", "--premium", "premium", "--selections", file(example, "choices.csv"))
    (answer,) = reserve(path, *options)
    assert sum(note.startswith("Selected") for note in answer["notes"]) == 4


def test_every_choice_is_in_the_contract_and_the_manual():
    (column,) = (each for each in contract("selections").columns if each.name == "choice")
    page = (REPOSITORY / "docs/selections.md").read_text()
    assert column.values == tuple(_FORMS)
    assert [each for each in column.values if f"`{each}`" not in page] == []


def test_the_example_of_supplied_figures_is_accepted(group):
    (example,) = examples("docs/supplied.md", "csv")
    group.put("danni/supplied.csv", example)
    assert group.command("check", "--entity", "danni").exit_code == 0


def test_the_examples_of_a_group_are_accepted(group):
    (structure,) = examples("docs/group.md", "toml")
    assert list(Settings.model_validate(tomllib.loads(structure)).entities)[-2:] == [
        "bank",
        "group",
    ]
    group.append("solvencia.toml", '[subsidiaries.away]\nkind = "life"\ncurrency = "EUR"\n')
    group.set("away", 'delivers = "figures"', 'treatment = "deduction_and_aggregation"')
    group.put("away/solo_figures.csv", *examples("docs/group.md", "csv"))
    group.close("--entity", "away")
    assert group.show("solvency", "--entity", "away")[0]["scr_ratio"] == 2


@pytest.mark.parametrize("page", ["docs/internal-model.md", "docs/calibration.md"])
def test_the_examples_of_the_internal_model_close(group, page):
    (example,) = examples(page, "toml")
    lines = [each for each in example.splitlines()[1:] if not each.startswith("scenarios")]
    given = tomllib.loads(example)["internal_model"].get("volatilities", {})
    switch_on(group, *(e for e in lines if not e.startswith("volatilities")), **given)
    group.close("--entity", "vita")
    assert group.show("economic_capital", "--entity", "vita")


def test_the_example_of_bonds_gives_a_match(closed, file):
    bonds = file(*examples("docs/alm.md", "csv"))
    assert "C35" in closed.command("alm", "--entity", "vita", "--match", bonds).stdout
