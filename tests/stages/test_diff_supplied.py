"""`diff` of closes that have waivers or supplied figures."""

from pytest import approx

from solvencia.stages.diff.causes import CAUSES
from tests.support.changes import assert_only, current, diff, next_quarter
from tests.support.workspace import DAY, as_csv

LATER = "2026-03-31"
OWN_FUNDS = "eligible_own_funds_scr"
SIGNED = {"author": "Actuary", "reason": "Known", "expires": DAY}
UNBORN = "004,pension,F,unknown,2015-01-01,,,,2000000,\n"
GROSSED_UP = {"check": "policies.birth_date.readable", **SIGNED, "max_rows": 1, "gross_up": "rows"}


def supplied(provision, charge, expires=DAY):
    signed = SIGNED | {"expires": expires}
    return as_csv(
        [
            {"kind": "adjustment", "target": "best_estimate", "amount": provision}
            | {"line": "motor_liability", "duration": 2, **signed},
            {"kind": "charge", "target": "operational", "amount": charge, **signed},
        ]
    )


def test_closes_in_between_keep_the_gross_up_and_the_supplied_figures(group):
    group.append("vita/policies.csv", UNBORN)
    group.put("waivers.csv", as_csv([GROSSED_UP]))
    group.put("danni/supplied.csv", supplied(4e6, 9e6))
    group.close()
    before = current(group)["group"]["run_id"]
    group.close("--what-if", "rates=0.005,claims=0.05")
    both = current(group, "--what-if", "rates=0.005,claims=0.05")["group"]["run_id"]
    moved, _ = diff(group, before, both)
    assert moved["vita"]["assumptions"][OWN_FUNDS] == approx(0, abs=0.01)

    # What comes after markets is nothing only if the close in between has left nothing out.
    group.edit("market/curves.csv", ",0.02\n", ",0.025\n")
    group.edit("market/curves.csv", ",0.04\n", ",0.045\n")
    group.edit("lapses.csv", "cover,2,0.05", "cover,2,0.08")
    group.close()
    found, _ = diff(group, before, DAY)
    assert_only(found, "markets", "assumptions")
    for name in ("vita", "danni"):
        assert found[name]["markets"][OWN_FUNDS]
    state = ("--run", moved["danni"]["markets"]["state_run_id"])
    charges = {row["module"]: row["gross"] for row in group.show("scr", *state)}
    assert charges["operational"] == 9e6


def test_a_new_waiver_and_other_supplied_figures_are_experience(group):
    group.put("danni/supplied.csv", supplied(4e6, 9e6))
    group.close()
    before = current(group)
    group.append("vita/policies.csv", UNBORN)
    group.put("waivers.csv", as_csv([GROSSED_UP]))
    group.put("danni/supplied.csv", supplied(7e6, 9e6))
    group.close()
    after = current(group)
    found, _ = diff(group, before["group"]["run_id"], DAY)
    assert_only(found, "experience")
    margin = after["danni"]["risk_margin"] - before["danni"]["risk_margin"]
    assert found["danni"]["experience"]["technical_provisions"] == approx(3e6 + margin)
    assert found["vita"]["experience"]["technical_provisions"] > 1e7


def test_what_has_expired_by_the_later_date_holds_until_experience(group):
    later = next_quarter(group)
    stale = {"check": "curves.stale", **SIGNED, "expires": LATER, "max_amount": 300}
    group.put("waivers.csv", as_csv([GROSSED_UP, stale]))
    group.append("vita/policies.csv", UNBORN)
    group.put("danni/supplied.csv", supplied(4e6, 9e6))
    (later / "danni/supplied.csv").write_text(supplied(1e6, 8e6, LATER))
    group.close("--date", DAY)
    group.close()
    found, said = diff(group)
    assert "There is no close" not in said
    assert list(found["group"]) == ["opening", *CAUSES, "closing"]

    def rows(table, entity, cause):
        return group.show(table, "--run", found[entity][cause]["state_run_id"])

    for cause, amounts in (("new_business", {4e6, 9e6}), ("experience", {1e6, 8e6})):
        assert {row["amount"] for row in rows("supplied_items", "danni", cause)} == amounts
    # The annuitant counts twice for the row that is set aside, until that row is gone.
    pension = {
        cause: next(
            e["best_estimate"]
            for e in rows("policy_values", "vita", cause)
            if e["policy_id"] == "003"
        )
        for cause in ("opening", "time", "experience")
    }
    assert pension["time"] / pension["opening"] == approx(1, abs=0.02)
    assert pension["experience"] / pension["time"] == approx(0.5, abs=0.01)
