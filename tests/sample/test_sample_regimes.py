"""The sample under every regime, and what becomes of its figures when an input is taken away."""

import json
import math

import pytest

import solvencia as api
from solvencia.capital.regimes.catalogue import ASSESS, shocks_of
from solvencia.capital.regimes.worksheet import Worksheet
from solvencia.engine import engine_settings, open_engine
from solvencia.lake.folder import Lake
from solvencia.rules.regimes import REGIMES, load_regime
from solvencia.settings.model import EngineSettings
from solvencia.stages.context import Run
from solvencia.stages.regimes.books import read_book
from solvencia.stages.regimes.given import read_given


@pytest.fixture(scope="module")
def sample(sample):
    result = sample.command("compare", "--regimes", "all", "--format", "json")
    assert result.exit_code == 0, result.output
    return sample.folder, result


def test_one_command_shows_the_group_under_every_regime(sample):
    folder, result = sample
    found = {e["regime"]: e for e in json.loads(result.stdout) if e["entity"] == "group"}
    assert list(found) == ["solvency2", *REGIMES]
    assert "lacks" not in result.stderr
    assert "not used" not in result.stderr
    for regime in REGIMES:
        assert found[regime]["status"] == "illustrative"
        assert None not in found[regime]["parts"].values()
        assert (found[regime]["ratio"] is None) == (regime in ("qis1", "premium_reserve"))
    assert found["qis3"]["requirement"] < found["qis3"]["parts"]["cleared_solo_sum"]
    assert set(api.read_table("regime_inputs", folder)["status"]) == {"illustrative", "default"}


@pytest.mark.parametrize("regime", [each for each in REGIMES if each != "solvency1"])
def test_a_missing_input_changes_no_figure_but_to_blank_it(sample, regime):
    """On the composite, which has every kind of exposure."""
    run_id = api.read_table("regimes", sample[0], entity="czech")["run_id"][0]
    with open_engine(engine_settings(EngineSettings(), "local", None)) as engine:
        run = Run(Lake.open(str(sample[0] / "lake")), run_id, engine)
        book = read_book(run.read, "CZK", run.rules, shocks_of(regime, run.rules))
        given = read_given(run.read, run.rules)

    def figures(inputs):
        sheet = Worksheet(load_regime(regime), inputs)
        found = vars(ASSESS[regime](book, sheet)) | sheet.parts | sheet.factors
        return sheet, {name: x for name, x in found.items() if isinstance(x, float)}

    whole, before = figures(given)
    names = {place[:2] for place in whole.used if place in given}
    needed = [(own, name) for own, name in names if load_regime(own).inputs[name].default is None]
    assert needed
    for name in needed:
        sheet, after = figures({place: x for place, x in given.items() if place[:2] != name})
        assert "missing" in {each.status for each in sheet.used.values()}, name
        assert any(map(math.isnan, after.values())), name
        kept = {part: x for part, x in after.items() if not math.isnan(x)}
        assert kept == {part: before[part] for part in kept}, name
