"""Explanations as the command prints them, and what must hold for every one."""

import json
import math
from dataclasses import asdict

from pytest import approx

from solvencia.reports.explain.assembly import explain_figure, open_books
from solvencia.reports.explain.figures import published_figures
from solvencia.reports.published import Selection
from solvencia.settings.workspace import Workspace


def explained(group, figure, entity=None, *options):
    chosen = ("--entity", entity) if entity else ()
    result = group.command("explain", figure, "--format", "json", *chosen, *options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def amounts(terms):
    return {each["name"]: each["amount"] for each in terms}


def by(explanation, what):
    (found,) = (each for each in explanation["contributors"] if each["by"] == what)
    return amounts(found["rows"])


def parameters(explanation):
    return {each["name"]: each["value"] for each in explanation["parameters"]}


def all_explained(group, entity, **selected):
    """Every figure of one run by its name, each checked to reconcile."""
    books, _ = open_books(Workspace.open(group.folder), Selection(entity=entity, **selected))
    found = {name: asdict(explain_figure(books, name)) for name in published_figures(books)}
    for each in found.values():
        assert_reconciles(each)
    return found


def assert_reconciles(explanation):
    name, parts = explanation["figure"], explanation["parts"]
    assert explanation["warnings"] == [], name
    assert explanation["formula"], name
    assert explanation["article"].startswith(("Art. ", "Dir. ")), name
    _assert_equal_sums(parts, [explanation], name)
    for each in explanation["contributors"]:
        if each["adds_up_to"]:
            own = [part for part in parts if part["name"] in each["adds_up_to"]]
            _assert_equal_sums(each["rows"], own, (name, each["by"]))
    if "a gain counts as nil" in amounts(parts) and explanation["status"] == "calculated":
        assert min(explanation["amount"], explanation["net"]) == 0, name


def _assert_equal_sums(terms, others, subject):
    for column in ("amount", "net"):
        ours, theirs = ([each[column] for each in own] for own in (terms, others))
        if None not in (*ours, *theirs):
            assert math.fsum(ours) == approx(math.fsum(theirs), rel=1e-10, abs=1e-5), subject
