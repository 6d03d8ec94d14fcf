"""The last close on a later day's markets."""

import shutil
from math import exp

from pytest import approx

from tests.support import slow_life
from tests.support.lakes import assert_identical
from tests.support.workspace import DAY, LIFE_POLICIES

NIGHT = "2026-01-14"
RUN, SHOW = ("--cycle", "nightly"), ("--basis", "nightly")
FIGURES = ("best_estimate", "risk_margin", "eligible_own_funds_scr", "scr", "mcr")


def figures(rows):
    return [row[name] for row in rows for name in FIGURES]


def test_markets_that_have_not_moved_give_the_close(closed):
    closed.add_night(NIGHT)
    assert "indicative, on the books of 2025-12-31" in closed.close(*RUN).stderr
    rows = closed.show("solvency", *SHOW)
    assert figures(rows) == approx(figures(closed.show("solvency")), rel=1e-12)
    assert {(row["valuation_date"], row["data_date"]) for row in rows} == {(NIGHT, DAY)}
    assert "indicative" in closed.command("show", "solvency", *SHOW).stderr


def test_new_market_data_resamples_nothing_and_agrees_with_a_full_run(closed, tmp_path):
    official = closed.show("solvency")
    folder = closed.add_night(NIGHT, rate=0.03, equity=90, property=95, spreads=0.015)
    (folder / "exchange_rates.csv").write_text(f"date,currency,per_euro\n{NIGHT},USD,1.5\n")
    full = closed.copy(tmp_path / "full")
    closed.close(*RUN)
    assert closed.calculated("danni", *SHOW) & {"reserve.bootstrap", "check.claims"} == set()
    assert "check.policies" not in closed.calculated("vita", *SHOW)
    assert closed.show("solvency") == official

    values = {
        (row["entity"], row["asset_id"]): row["value"] for row in closed.show("holdings", *SHOW)
    }
    assert values["vita", "E1"] == approx(9e6)
    assert values["danni", "E1"] == approx(24e6 * 0.9 * 1.5)
    assert values["danni", "P1"] == approx(38e6)
    assert values["danni", "B1"] == approx(300e6 * exp(-0.005 * 4))
    assert values["vita", "B1"] == approx(80e6 * (1 - 0.01 * (1 - 1.03**-5) / 0.03), rel=1e-4)
    expected = [
        slow_life.policy_values(each, [0.03] * 150)["best_estimate"] for each in LIFE_POLICIES
    ]
    assert closed.show("solvency", *SHOW)[0]["best_estimate"] == approx(sum(expected))

    full.close(*RUN, "--force")
    assert "reserve.bootstrap" in full.calculated("danni", *SHOW)
    assert_identical(closed.folder / "lake", full.folder / "lake")


def test_a_corrected_delivery_counts_and_a_night_is_not_taken_for_a_close(closed):
    closed.add_night(NIGHT)
    closed.edit("vita/assets.csv", "cash,EUR,5000000", "cash,EUR,6000000")
    closed.close(*RUN)
    night, close = (closed.show("solvency", *each)[0] for each in (SHOW, ()))
    assert night["eligible_own_funds_scr"] - close["eligible_own_funds_scr"] == approx(1e6)
    assert closed.close("--entity", "vita").stdout.splitlines()[1].split()[1] == DAY


def test_later_books_count_once_every_member_has_delivered_them(closed):
    later = closed.deliver_again("2026-01-31")
    closed.add_night("2026-02-03")
    held_back = (later / "danni/claims.csv").rename(closed.folder / "claims.csv")
    assert "books of 2025-12-31" in closed.close(*RUN, "--entity", "vita").stderr
    held_back.rename(later / "danni/claims.csv")
    printed = closed.close(*RUN, "--entity", "vita").stderr
    assert "books of 2026-01-31" in printed
    assert "`indices` has no equity for 2026-01-31, so it is not moved" in printed


def test_a_night_needs_a_close_and_its_own_days_curves(closed):
    folder = closed.add_night(NIGHT)
    shutil.copy(closed.path("market/curves.csv"), folder)
    assert f"inputs/{NIGHT}/market/curves.csv: the curves are of {DAY}" in closed.refusal(
        "run", *RUN
    )
    (folder / "exchange_rates.csv").unlink()
    assert "the books' market has exchange_rates" in closed.refusal("run", *RUN)
    shutil.rmtree(closed.folder / "lake")
    assert "A nightly run revalues a close" in closed.command("run", *RUN).stderr
