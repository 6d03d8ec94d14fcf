import pytest

import solvencia as api
from tests.support import solvencia
from tests.support.sound_sample import assert_no_warning, assert_sound


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_sample_is_the_same_every_time(tmp_path):
    for name in "ab":
        assert solvencia("init", tmp_path / name, "--sample", "--policies", 300).exit_code == 0
    assert len(files(tmp_path / "a")) > 30
    assert files(tmp_path / "a") == files(tmp_path / "b")


def test_both_quarters_close_without_a_warning_at_sound_ratios(sample):
    assert_sound(sample.folder, 2_000)


def test_its_night_is_near_the_close(sample):
    folder = sample.folder
    api.run_close(folder, cycle="nightly")
    assert_no_warning(folder, basis="nightly")
    night = api.read_table("solvency", folder, basis="nightly")["scr_ratio"]
    assert (night / api.read_table("solvency", folder)["scr_ratio"]).between(0.85, 1.05).all()


def test_every_module_has_an_exposure_and_the_rules_of_2027_and_a_what_if_run(sample):
    api.run_close(folder := sample.folder, what_if="crash")
    for chosen in ({}, {"rules": "2027"}, {"what_if": "crash"}):
        modules = api.read_table("scr", folder, **chosen)
        assert set(modules["status"]) == {"calculated"}
        largest = modules["gross"].abs().groupby(modules["module"]).max()
        assert list(largest.index[largest == 0]) == []
        warned = api.read_table("notes", folder, **chosen).query("level == 'warning'")
        if "rules" in chosen:
            # The larger interest shocks show the error of the internal model's grid.
            missed = warned["text"].str.contains("the internal model misses the obligations")
            warned = warned[~(missed & (warned["entity"] == "life"))]
        assert warned["text"].tolist() == []
        assert not api.read_table("alm_limits", folder, **chosen)["breached"].any()

    # Linked provisions fall with their assets.
    linked = [
        api.read_table("life_totals", folder, entity="life", **chosen).set_index("segment")[
            "best_estimate"
        ]["investment"]
        for chosen in ({}, {"what_if": "crash"})
    ]
    assert linked[1] / linked[0] == pytest.approx(1 - 0.6 * 0.3, abs=0.03)
