"""Catastrophes and lapses of a property book, from its files."""

import pytest
from pytest import approx

from tests.support.workspace import as_csv

ROWS = [
    {"scenario": "windstorm", "segment": "motor", "country": "LU", "sum_insured": 1e11},
    {"scenario": "hail", "segment": "motor", "sum_insured": 0},
    {"scenario": "fire", "segment": "motor", "risk": "Mill", "sum_insured": 5e7},
]
COVERS = "treaty,scenario,reinsurer,share,retention,limit,segment\nCat,windstorm,Re,1,3e7,4e7,\n"


@pytest.fixture
def insurer(closed):
    closed.edit("segments.csv", "motor_liability", "fire_property")
    closed.put("danni/catastrophe_exposures.csv", as_csv(ROWS))
    closed.put("danni/catastrophe_covers.csv", COVERS)
    return closed


def test_the_treaties_in_force_come_before_the_cover_by_event(insurer):
    insurer.put(
        "danni/reinsurance.csv",
        "treaty,segment,reinsurer,kind,share,last_origin\nOld,motor,Re,quota_share,0.3,2025\nNew,motor,Re,quota_share,0.5,\n",
    )
    insurer.close()
    for entity, rate in (("danni", 1), ("group", 1.25)):
        modules = insurer.by("scr", "module", entity)
        found = [
            modules[f"non_life.catastrophe.{each}"]["gross"] * rate
            for each in ("natural", "man_made")
        ]
        # Half of 96 and 48 million, with 18 million recovered on the first.
        assert found == approx([54e6, 25e6])


def test_a_refund_puts_the_profit_in_unearned_premium_at_risk(insurer):
    insurer.add_columns("segments.csv", refund_share=["1"])
    insurer.close("--entity", "danni")
    provision = insurer.by("best_estimate", "component", "danni")["premium"]["gross"]
    lapse = insurer.by("scr", "module", "danni")["non_life.lapse"]["gross"]
    assert lapse == approx(0.4 * (1e8 / 1.04**0.5 - provision))


@pytest.mark.parametrize(
    ("rows", "covers", "message"),
    [
        (ROWS[:2], "", "has no row for fire"),
        (ROWS[::2], "", "has no row for hail in LU"),
        (
            [*ROWS, ROWS[0] | {"country": "UK"}],
            "",
            "row 5, column premium: windstorm outside Europe",
        ),
        ([*ROWS, ROWS[2] | {"scenario": "credit"}], "", "credit does not apply to the line"),
        ([*ROWS, ROWS[2] | {"segment": "moter"}], "", "Write 'motor'"),
        (ROWS, "Low,windstorm,Re,1,2e7,4e7,motor\n", "200.0% of the same losses are ceded"),
    ],
)
def test_mistakes(insurer, rows, covers, message):
    insurer.put("danni/catastrophe_exposures.csv", as_csv(rows))
    insurer.append("danni/catastrophe_covers.csv", covers)
    assert message in insurer.refusal("check", "--entity", "danni")


def test_one_supplied_peril_does_not_stand_for_the_others(insurer):
    insurer.put("danni/catastrophe_exposures.csv", as_csv(ROWS[2:]))
    row = "charge,non_life.catastrophe.natural.subsidence,1000,Risk,Modelled,2026-12-31"
    insurer.put("danni/supplied.csv", f"kind,target,amount,author,reason,expires\n{row}\n")
    assert "no row for windstorm or earthquake or flood or hail." in insurer.refusal(
        "check", "--entity", "danni"
    )
