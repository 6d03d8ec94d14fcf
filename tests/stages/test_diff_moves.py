"""`diff` of nights and what-ifs, on the books of one close and across books."""

import shutil

from pytest import approx

from solvencia.lake.folder import Lake
from solvencia.lake.publications import all_publications
from solvencia.reports.movement import published_movement
from solvencia.stages import context, pull
from solvencia.stages.diff import states
from solvencia.stages.diff.causes import CAUSES
from tests.support.changes import FIGURES, assert_only, current, diff, next_quarter
from tests.support.workspace import DAY

VITA = ("--entity", "vita")
OWN_FUNDS = "eligible_own_funds_scr"
OF_SOLVENCY = (OWN_FUNDS, "scr", "scr_ratio")
MARKET_MOVES = "equity=-0.1,rates=0.01,USD=-0.1"
ALL_MOVES = f"{MARKET_MOVES},mortality=0.2,claims=0.05"


def what_if(group, moves, *options):
    group.close("--what-if", moves, *options)
    return current(group, "--what-if", moves, *options)


def night(group, day, **moves):
    group.add_night(day, **moves)
    group.close("--cycle", "nightly")
    return current(group, "--basis", "nightly")


def between(group, before, after, entity="group"):
    return diff(group, before[entity]["run_id"], after[entity]["run_id"])[0]


def assert_change(found, step, before, after):
    """The step's row is the difference of two runs that the user has made."""
    for name, own in found.items():
        for figure in OF_SOLVENCY:
            assert own[step][figure] == approx(after[name][figure] - before[name][figure])
            assert own[step][figure]


def test_a_night_on_the_same_books_is_markets(closed):
    close, fallen = current(closed), night(closed, "2026-01-14", equity=90)
    found = between(closed, close, fallen)
    assert list(found) == ["vita", "danni", "group"]
    assert_only(found, "markets", share=0)
    assert_change(found, "markets", close, fallen)
    # A tenth of its 10 million in equities. The policies' value does not depend on them.
    assert found["vita"]["markets"][OWN_FUNDS] == approx(-1e6)
    assert current(closed) == close

    own = fallen["vita"]["run_id"]
    assert diff(closed, own)[0]["vita"]["markets"] == found["vita"]["markets"]
    backwards = closed.command("diff", own, DAY)
    assert (backwards.exit_code, "Name the earlier run first" in backwards.stderr) == (2, True)
    holder = closed.show("movements", *VITA)[0]["run_id"]
    result = closed.command("diff", close["vita"]["run_id"], holder)
    assert (result.exit_code, "must be an official close" in result.stderr) == (2, True)


def test_a_what_if_of_markets_and_assumptions_is_split_through_its_markets_alone(closed):
    close, both = current(closed), what_if(closed, ALL_MOVES)
    found = between(closed, close, both)
    markets = what_if(closed, MARKET_MOVES)
    assert_only(found, "markets", "assumptions", share=0)
    assert_change(found, "markets", close, markets)
    assert_change(found, "assumptions", markets, both)
    assert_only(between(closed, markets, both, "vita"), "assumptions", share=0)


def test_a_night_takes_on_the_assumptions_of_an_earlier_what_if(closed):
    deaths, fallen = what_if(closed, "mortality=0.2"), night(closed, "2026-01-14", equity=90)
    found = between(closed, deaths, fallen)
    both = what_if(closed, "mortality=0.2,equity=-0.1")
    assert_only(found, "markets", "assumptions", share=0)
    assert_change(found, "markets", deaths, both)
    assert_change({e: found[e] for e in ("vita", "group")}, "assumptions", both, fallen)


def test_a_night_is_reached_from_an_earlier_quarter_through_its_close(closed):
    later = next_quarter(closed)
    closed.close("--date", DAY)
    first = current(closed)
    (later / "market/indices.csv").write_text("date,index,level\n2026-03-31,equity,100\n")
    closed.close()
    second, market = current(closed), closed.add_night("2026-04-10", rate=0.03)
    (market / "indices.csv").write_text("date,index,level\n2026-04-10,equity,90\n")
    closed.close("--cycle", "nightly")
    fallen = current(closed, "--basis", "nightly")

    found, closes = between(closed, first, fallen), between(closed, first, second)
    assert_change(found, ("later_moves", "markets"), second, fallen)
    for name, own in found.items():
        assert list(own) == ["opening", *CAUSES, ("later_moves", "markets"), "closing"]
        assert own["capital_movements"]["state_run_id"] == second[name]["run_id"]
        for cause in CAUSES:
            assert [own[cause][e] for e in FIGURES] == [closes[name][cause][e] for e in FIGURES]


def test_moves_come_off_the_earlier_books_and_go_on_the_later_ones_with_no_close(closed):
    close, before = current(closed), what_if(closed, ALL_MOVES)
    closed.edit("lapses.csv", "cover,2,0.05", "cover,2,0.08")
    closed.edit("segments.csv", ",0.7,", ",0.75,")
    after = night(closed, "2026-01-14", equity=90, rate=0.03)
    found = between(closed, before, after)
    assert current(closed) == close
    table = closed.command("diff", before["vita"]["run_id"], after["vita"]["run_id"]).stdout
    assert "earlier_moves" in table

    closed.close()
    again = current(closed)
    closed.edit("lapses.csv", "cover,2,0.08", "cover,2,0.05")
    closed.edit("segments.csv", ",0.75,", ",0.7,")
    assumed = what_if(closed, "mortality=0.2,claims=0.05")
    assert_change(found, ("earlier_moves", "markets"), before, assumed)
    assert_change(found, ("earlier_moves", "assumptions"), assumed, close)
    assert_change(found, "assumptions", close, again)
    assert_change(found, ("later_moves", "markets"), again, after)

    lake, own = Lake.open(closed.folder / "lake"), found["group"]
    listed = [each for each in all_publications(lake) if each.subject.entity == "group"]
    drawn = published_movement(lake, listed, before["group"]["run_id"], after["group"]["run_id"])
    assert [each.step for each in drawn] == ["opening", *CAUSES, "closing"]
    legs = (own[each, "markets"]["scr"] for each in ("earlier_moves", "later_moves"))
    assert drawn[2].scr == approx(sum(legs))


def receiving(group, tmp_path):
    """A copy to which `danni` hands in packages."""
    apart = group.copy(tmp_path / "apart")
    shutil.rmtree(apart.path("danni/x").parent)
    apart.set("danni", 'delivers = "package"')
    return apart


def handed_in(group, apart, moves=""):
    options = ("--what-if", moves) if moves else ()
    group.close("--entity", "danni", *options)
    output = "--output", apart.path(f"danni/{moves or 'close'}.zip")
    assert group.command("package", "--entity", "danni", *output, *options).exit_code == 0
    apart.close(*options)
    return current(apart, *options)


def test_a_package_follows_one_cause_and_is_experience_between_two(closed, tmp_path):
    apart = receiving(closed, tmp_path)
    close, claims, both = (
        handed_in(closed, apart, each) for each in ("", "claims=0.05", "claims=0.05,equity=-0.1")
    )
    assert_only(between(apart, close, claims), "assumptions", share=0)
    found, said = diff(apart, close["group"]["run_id"], both["group"]["run_id"])
    assert list(found) == ["vita", "group"]
    assert found["group"]["markets"][OWN_FUNDS] == approx(-1e6)
    assert found["group"]["assumptions"][OWN_FUNDS] == approx(0, abs=0.01)
    lost = both["danni"][OWN_FUNDS] - close["danni"][OWN_FUNDS]
    assert found["group"]["experience"][OWN_FUNDS] == approx(lost / 1.25)
    assert "their moves counts as experience: danni." in said
    assert apart.show("solvency", "--basis", "working", "--what-if", "diff.assumptions")

    # With no close of these books, the package cannot be had without its moves.
    apart.edit("vita/assets.csv", "EUR,5000000", "EUR,6000000")
    later = what_if(apart, "claims=0.05,equity=-0.1")
    found, said = diff(apart, later["group"]["run_id"])
    assert found["group"]["experience"][OWN_FUNDS] == approx(1e6 + lost / 1.25)
    assert found["group"]["later_moves", "markets"][OWN_FUNDS] == approx(-1e6)
    assert "their moves counts as experience: danni." in said


def test_a_package_with_other_moves_than_the_groups_is_not_taken_for_markets(closed, tmp_path):
    apart = receiving(closed, tmp_path)
    closed.append("solvencia.toml", "[what_if.stress]\nclaims = 0.05\n")
    apart.append("solvencia.toml", "[what_if.stress]\nequity = -0.1\n")
    close, stress = handed_in(closed, apart), handed_in(closed, apart, "stress")
    own = between(apart, close, stress)["group"]
    lost = stress["danni"][OWN_FUNDS] - close["danni"][OWN_FUNDS]
    assert [own[e][OWN_FUNDS] for e in ("markets", "experience")] == approx([-1e6, lost / 1.25])


def test_a_member_elsewhere_is_carried_in_a_run_that_can_be_reported(closed, tmp_path):
    closed.ready_for_2027()
    apart = receiving(closed, tmp_path)
    for name in ("2019", "2027"):
        closed.close("--entity", "danni", "--rules", name)
        options = "--rules", name, "--output", apart.path(f"danni/{name}.zip")
        assert closed.command("package", "--entity", "danni", *options).exit_code == 0
    apart.close()
    first = current(apart)
    apart.close("--rules", "2027")
    own = between(apart, first, current(apart, "--rules", "2027"))["group"]
    result = apart.command("report", "--run", own["rules_and_methods"]["state_run_id"])
    assert result.exit_code == 0, result.output


def test_a_cause_with_no_close_between_the_books_is_experience_in_the_report(closed):
    before = current(closed)["vita"]["run_id"]
    closed.ready_for_2027()
    after = what_if(closed, "equity=-0.1", "--rules", "2027", *VITA)["vita"]["run_id"]
    own = diff(closed, before, after)[0]["vita"]
    lake = Lake.open(closed.folder / "lake")
    drawn = published_movement(lake, all_publications(lake), before, after)
    assert [each.step for each in drawn] == [
        "opening",
        "experience",
        "capital_movements",
        "closing",
    ]
    assert drawn[1].scr == approx(own["experience"]["scr"] + own["later_moves", "markets"]["scr"])


def test_a_what_if_of_another_release_needs_the_close_of_its_books(closed, monkeypatch):
    with_close = what_if(closed, "equity=-0.1", *VITA)
    closed.edit("vita/assets.csv", "EUR,5000000", "EUR,6000000")
    without = what_if(closed, "equity=-0.1", *VITA)["vita"]["run_id"]
    for module in (context, pull, states):
        monkeypatch.setattr(module, "code_version", lambda: "later")
    closed.close(*VITA)
    own = between(closed, with_close, current(closed, *VITA), "vita")["vita"]
    assert own["earlier_moves", "markets"][OWN_FUNDS] == approx(1e6)
    assert own["experience"][OWN_FUNDS] == approx(1e6)
    result = closed.command("diff", without, DAY)
    assert (result.exit_code, "Another release made the run" in result.stderr) == (2, True)
