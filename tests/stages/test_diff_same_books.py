"""`diff` of nights and what-ifs, which rest on the books of one close."""

from pytest import approx

from tests.support.changes import assert_only, current, diff


def what_if(group, moves, *options):
    group.close("--what-if", moves, *options)
    return current(group, "--what-if", moves, *options)


def night(group, day, **moves):
    group.add_night(day, **moves)
    group.close("--cycle", "nightly")
    return current(group, "--basis", "nightly")


def assert_all_under(cause, group, before, after, entity="group"):
    found, _ = diff(group, before[entity]["run_id"], after[entity]["run_id"])
    assert set(found) == set(after)
    assert_only(found, cause, share=0)
    for name, own in found.items():
        for figure in ("eligible_own_funds_scr", "scr", "scr_ratio"):
            assert own[cause][figure] == approx(after[name][figure] - before[name][figure])
            assert own[cause][figure]
    return found


def refusal(group, before, after, entity="vita"):
    result = group.command("diff", before[entity]["run_id"], after[entity]["run_id"])
    assert result.exit_code == 2
    return " ".join(result.stderr.split())


def test_a_night_is_markets_unless_its_books_have_changed(closed):
    close, first = current(closed), night(closed, "2026-01-14", equity=90)
    found = assert_all_under("markets", closed, close, first)
    # A tenth of its 10 million in equities. The policies' value does not depend on them.
    assert found["vita"]["markets"]["eligible_own_funds_scr"] == approx(-1e6)

    closed.edit("danni/assets.csv", "cash,USD,150000000", "cash,USD,160000000")
    second = night(closed, "2026-01-15", rate=0.03)
    assert_all_under("markets", closed, first, {"vita": second["vita"]}, "vita")
    assert "those of danni differ in their files" in refusal(closed, first, second, "group")
    assert current(closed) == close


def test_a_what_if_of_markets_and_assumptions_is_split_through_one_of_markets(closed):
    vita = ("--entity", "vita")
    close, fall = current(closed, *vita), what_if(closed, "equity=-0.1", *vita)
    both = what_if(closed, "equity=-0.1,mortality=0.2", *vita)
    assert "both markets and assumptions" in refusal(closed, close, both)
    found = assert_all_under("markets", closed, close, fall, "vita")
    assert_all_under("assumptions", closed, fall, both, "vita")

    holder = closed.show("movements", *vita)[0]
    assert found["vita"]["closing"]["state_run_id"] == fall["vita"]["run_id"]
    assert "must be an official close" in refusal(closed, close, {"vita": holder})

    closed.set("vita", "capital_add_on = 1e6")
    assert "in their settings" in refusal(closed, close, what_if(closed, "equity=-0.1", *vita))
