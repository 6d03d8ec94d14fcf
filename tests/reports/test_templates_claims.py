"""S.19.01's reinsurance triangles and earlier best estimates, against hand figures."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from solvencia.reports.templates.claims import Amounts, Grouping, History, _take_a_close
from tests.support.templates import Exported
from tests.support.workspace import PAYMENTS, as_csv

M = 1e6
F2, F3 = 378 / 326, 189 / 180
TREATY = {"segment": "motor", "reinsurer": "Re", "default_probability": 0}


def triangles(group, *arguments):
    exported = Exported(group, "--entity", "danni", *arguments)
    assert exported.warnings == []
    cells = exported.cells("danni").items()
    return {name[8:]: each and each / M for name, each in cells if name.startswith("S.19.01")}


def row(cells, code, first, count):
    return [cells[f"{code}/C{first + 10 * step:04d}"] for step in range(count)]


def a_year_later(group):
    with (path := group.deliver_again("2026-12-31") / "danni/claims.csv").open("a") as file:
        for year, paid in {2022: 1, 2023: 12, 2024: 20, 2025: 70, 2026: 140}.items():
            file.write(f"L{year},motor,{year}-03-01,2026-09-01,{paid}000000\n")
    return path


def test_a_layer_and_then_a_quota_share_take_their_part_of_each_year(group):
    """Each origin is one claim, with a case reserve of 30 that is never released."""
    changes = [30 * M * (lag == 0) for own in PAYMENTS for lag in range(len(own))]
    group.add_columns("danni/claims.csv", reserve_change=changes)
    layer = {"retention": 170 * M, "limit": 40 * M, "premium_rate": 0.1}
    treaties = [
        TREATY | {"treaty": "XL", "kind": "excess_of_loss", "share": 0.8} | layer,
        TREATY | {"treaty": "QS", "kind": "quota_share", "share": 0.5, "first_origin": 2024},
    ]
    group.put("danni/reinsurance.csv", as_csv(treaties))
    group.close("--entity", "danni")
    cells = triangles(group)
    # 2022 has paid 100, 150, 180 and 189, and 2023 has paid 110, 176 and 198.
    assert row(cells, "R0420", 600, 4) == approx([0, 0, 0.8 * 10, 0.8 * 9])
    assert row(cells, "R0430", 600, 3) == approx([0, 0.8 * 6, 0.8 * 22])
    assert row(cells, "R0440", 600, 2) == approx([60, 24])
    assert row(cells, "R0630", 1200, 3) == approx([110, 66 - 0.8 * 6, 22 - 0.8 * 22])
    assert cells["R0460/C0770"] == approx(0.8 * (19 + 28) + 0.5 * (168 + 130))
    assert row(cells, "R0420", 1000, 4) == approx([0, 0.8 * 10, 0.8 * 30, 0.8 * 21])
    assert row(cells, "R0440", 1000, 2) == approx([15, 0.8 * 28 + 0.5 * (30 - 0.8 * 28)])
    # Net of the whole layer, 2024 goes from 168 to 168 * 340 / 320 and stays there.
    gross = [168 * (F2 - 1), 168 * F2 * (F3 - 1)]
    in_layer = [gross[0] - 168 * 20 / 320, gross[1]]
    ceded = [0.8 * x + 0.5 * (whole - 0.8 * x) for whole, x in zip(gross, in_layer, strict=True)]
    assert cells["R0440/C0810"] == approx(sum(ceded))
    assert cells["R0440/C0960"] == approx(ceded[0] / 1.04**0.5 + ceded[1] / 1.04**1.5)
    assert cells["R0640/C1410"] == approx(1.05 * sum(gross) - sum(ceded))


def test_a_net_triangle_with_no_case_reserves_leaves_the_ceded_ones_unknown(group):
    group.path("danni/claims.csv").unlink()
    rows = [
        {"segment": "motor", "origin": 2022 + origin, "development": age + 1}
        | {"cumulative_paid": (paid := sum(own[: age + 1])) * M}
        | {"cumulative_incurred": (paid + 2) * M, "net_paid": (0.9 * paid - 5) * M}
        for origin, own in enumerate(PAYMENTS)
        for age in range(len(own))
    ]
    group.put("danni/triangles.csv", as_csv(rows))
    treaty = {"treaty": "All", "kind": "net_triangle", "share": 1, "premium_rate": 0.2}
    group.put("danni/reinsurance.csv", as_csv([TREATY | treaty]))
    group.close("--entity", "danni")
    cells = triangles(group)
    assert row(cells, "R0420", 600, 4) == approx([15, 5, 3, 0.9])
    assert [cells[e] for e in ("R0220/C0400", "R0420/C1000", "R0620/C1600")] == [2, None, None]


def test_earlier_best_estimates_are_those_published_unless_they_are_delivered(closed):
    at_year_end = triangles(closed)
    assert row(at_year_end, "R0240", 200, 2) == [None, approx(1.05 * 168 * (F2 * F3 - 1))]
    a_year_later(closed)
    past = [(2024, 2024, 70, 7), (2025, 2025, 150, ""), (2026, 2026, 1, 1), (2001, 2024, 9, 0)]
    rows = [
        {"segment": "motor", "origin_year": origin, "year": year}
        | {"gross": gross * M, "recoverable": ceded and ceded * M}
        for origin, year, gross, ceded in past
    ]
    closed.put("past_provisions.csv", as_csv(rows))
    closed.close("--entity", "danni")
    cells = triangles(closed)
    assert row(cells, "R0230", 200, 2) == [70, at_year_end["R0240/C0210"]]
    assert row(cells, "R0630", 1400, 2) == [63, at_year_end["R0240/C0210"]]
    assert [cells[e] for e in ("R0240/C0200", "R0440/C0800", "R0220/C0200")] == [150, None, None]
    assert cells["R0250/C0200"] > 10
    assert "R0100/C0350" not in cells


def test_accident_years_best_estimates_are_not_shown_as_underwriting_years(closed):
    claims = a_year_later(closed)
    header, *rows = claims.read_text().splitlines()
    lines = [f"{header},underwriting_date", *(f"{e},{e.split(',')[2]}" for e in rows)]
    claims.write_text("\n".join(lines))
    premiums = [
        {"segment": "motor", "origin": year, "earned_premium": M, "ultimate_premium": M}
        for year in range(2022, 2027)
    ]
    claims.with_name("origin_premiums.csv").write_text(as_csv(premiums))
    closed.add_columns("segments.csv", origin_basis=["underwriting"])
    closed.close("--entity", "danni")
    assert row(triangles(closed), "R0240", 200, 1) == [None]


def history(years, paid, **grouping):
    """Of the claims of 2025, with a provision of 40 at the end of its last year."""
    found = History(replace(Grouping("motor_liability", "EUR", False, 12), **grouping))
    for year in years:
        provision = 40 if year == years[-1] else math.nan
        for side in (found.gross, found.ceded):
            side[2025, year] = Amounts(cumulative_paid=paid, provision=provision)
    return found


@pytest.mark.parametrize(
    ("then", "is_taken"),
    [
        ({"motor": history([2025], 100.5)}, True),
        ({"motor": history([2025], math.nan)}, True),
        ({"motor": history([2025], 100), "gone": history([2025], 1, line="assistance")}, True),
        ({"motor": history([2025], 100), "gone": history([2025], 0.1)}, False),
        ({"motor": history([2025], 102)}, False),
        ({"motor": history([2025], 100, year_end=6)}, False),
        ({"motor": history([2025], 100, currency="USD")}, False),
    ],
)
def test_a_close_gives_its_best_estimates_only_for_the_same_claims(then, is_taken):
    now = history([2025, 2026], 100)
    _take_a_close({"motor": now}, then, "a run")
    assert (now.gross[2025, 2025].provision == 40, now.unused) == (
        is_taken,
        [2025] * (not is_taken),
    )


def test_all_of_the_bootstraps_mean_is_ceded_origin_by_origin(group):
    group.edit("segments.csv", "0.15,0.05", "0.15,0")
    choice = {"segment": "motor", "choice": "method", "option": "bootstrap", "reason": "Prudent"}
    group.put("selections.csv", as_csv([choice]))
    treaty = {"treaty": "All", "kind": "quota_share", "share": 1}
    group.put("danni/reinsurance.csv", as_csv([TREATY | treaty]))
    group.close("--entity", "danni")
    cells, means = triangles(group), group.by("simulated_reserves", "origin", "danni")
    assert cells["R0440/C0810"] == approx(means["2024"]["mean"] / M)
    assert [cells[e] for e in ("R0630/C1420", "R0640/C1410", "R0650/C1400")] == [0, 0, 0]
