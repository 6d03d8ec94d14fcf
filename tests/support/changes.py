"""What `diff` prints, checked to add up."""

import json

from pytest import approx

from solvencia.stages.diff.causes import CAUSES

FIGURES = ("eligible_own_funds_scr", "technical_provisions", "scr", "scr_ratio")


def current(group, *options):
    return {row["entity"]: row for row in group.show("solvency", *options)}


def next_quarter(group):
    """The small group's files again, with claims paid each March, so that they develop."""
    group.edit("danni/claims.csv", "-09-01", "-03-15")
    later = group.deliver_again("2026-03-31")
    with (later / "danni/claims.csv").open("a") as file:
        file.write("K4,motor,2026-02-01,2026-03-01,10000000\n")
    return later


def diff(group, *arguments):
    """By entity, and by cause or else by leg and cause."""
    result = group.command("diff", *arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    found = {}
    for row in json.loads(result.stdout):
        key = (row["leg"], row["cause"]) if row["leg"] else row["cause"]
        found.setdefault(row["entity"], {})[key] = row
    for own in found.values():
        for name in FIGURES:
            steps = [row[name] for cause, row in own.items() if cause != "closing"]
            assert sum(steps) == approx(own["closing"][name], rel=1e-13)
    return found, result.stderr


def assert_only(found, *causes, share=1e-9):
    for entity, own in found.items():
        assert list(own) == ["opening", *CAUSES, "closing"]
        for cause in (each for each in CAUSES if each not in causes):
            for name in FIGURES:
                size = abs(own["opening"][name])
                assert abs(own[cause][name]) <= share * size, (entity, cause, name)
