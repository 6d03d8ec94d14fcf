import solvencia as api
from tests.support import solvencia
from tests.support.sound_sample import DAYS, assert_sound


def test_both_quarters_close_without_a_warning_at_sound_ratios(tmp_path):
    solvencia("init", tmp_path, "--sample", "--policies", 20_000)
    for day in DAYS:
        api.run_close(tmp_path, valuation_date=day, engine="local")
    assert_sound(tmp_path, 20_000)
