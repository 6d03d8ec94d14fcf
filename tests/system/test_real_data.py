"""A close on Spark from public files, checked against plain calculations written here."""

import csv
import shutil
from dataclasses import replace

import pytest
from pytest import approx

from tests.support import SHARED, slow_life, solvencia_apart
from tests.support.workspace import LIFE_POLICIES, SmallGroup

pytestmark = [pytest.mark.shared, pytest.mark.spark]

DATA = SHARED / "data"
STATE_FARM = "1767"
LINES = {
    "ppauto": "motor_liability",
    "comauto": "motor_liability",
    "wkcomp": "workers_compensation",
}


def read_csv(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def paid_triangle(book):
    """{(origin, development): dollars} as known in 2007, moved up eighteen years."""
    return {
        (int(row["accident_year"]) + 18, int(row["development"])): 1000
        * int(row["cumulative_paid"])
        for row in read_csv(DATA / f"schedule_p/{book}_1998_2007.csv")
        if row["group_code"] == STATE_FARM
        and int(row["accident_year"]) + int(row["development"]) - 1 <= 2007
    }


def spot_rates(currency):
    rows = read_csv(DATA / "eiopa/spot_rates.csv")
    return [
        float(row[currency])
        for row in rows
        if (row["date"], row["curve"]) == ("2025-12-31", "no_va")
    ]


def pasem(column):
    rows = read_csv(DATA / "mortality/pasem.csv")
    return {int(row["age"]): float(row[column]) for row in rows if row[column]}


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("real") / "workspace")
    for name in ("market/curves.csv", "market/exchange_rates.csv", "danni/claims.csv"):
        group.path(name).unlink()
    for name in ("eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx", "market/eurofxref-hist.zip"):
        shutil.copyfile(DATA / name, group.path(f"market/{name.split('/')[1]}"))
    shutil.copyfile(DATA / "mortality/pasem.csv", group.path("mortality.csv"))
    group.edit("products.csv", "flat,flat", "PASEM2020_General_F_2ord,PASEM2020_General_M_2ord")

    cells = [
        f"{book},{origin},{development},{paid}\n"
        for book in LINES
        for (origin, development), paid in paid_triangle(book).items()
    ]
    group.put(
        "danni/triangles.csv", "segment,origin,development,cumulative_paid\n" + "".join(cells)
    )
    for name, old in (("segments.csv", "motor,motor_liability"), ("danni/premiums.csv", "motor")):
        header, row = group.path(name).read_text().splitlines(keepends=True)
        keys = [f"{book},{line}" if "," in old else book for book, line in LINES.items()]
        group.put(name, header + "".join(row.replace(old, key, 1) for key in keys))
    group.no_catastrophes("danni", ppauto="motor", comauto="motor", wkcomp="accident_concentration")
    group.edit("danni/assets.csv", "cash,USD,150000000", "cash,USD,20000000000")

    result = solvencia_apart("run", "-w", group.folder, "--master", "local[2]")
    assert result.returncode == 0, result.stderr
    assert "Spark is running" in result.stderr
    return group


@pytest.mark.parametrize("book", LINES)
def test_the_claims_provision(closed, book):
    paid, spot = paid_triangle(book), spot_rates("USD")
    assert len(paid) == 55
    provision = 0.0
    for origin in range(2016, 2026):
        latest = 2026 - origin
        amount = paid[origin, latest]
        for development in range(latest, 10):
            older = range(2016, 2026 - development)
            factor = sum(paid[each, development + 1] for each in older) / sum(
                paid[each, development] for each in older
            )
            years = development - latest + 0.5
            provision += 1.05 * amount * (factor - 1) * slow_life.discount(spot, years)
            amount *= factor
    rows = closed.show("best_estimate", "--entity", "danni")
    (row,) = (each for each in rows if (each["segment"], each["component"]) == (book, "claims"))
    assert row["gross"] == approx(provision, rel=1e-12)
    assert (row["currency"], row["line"]) == ("USD", LINES[book])


def test_policies_under_every_shock(closed):
    women, men = pasem("PASEM2020_General_F_2ord"), pasem("PASEM2020_General_M_2ord")
    landed = closed.by("policy_values", "policy_id", "vita")
    for (policy_id, row), policy, q in zip(
        landed.items(), LIFE_POLICIES, (women, men, women), strict=True
    ):
        expected = slow_life.policy_values(replace(policy, q=q), spot_rates("EUR"))
        assert {name: row[name] for name in expected} == approx(expected, abs=1e-4), policy_id


def test_the_group_translates_at_the_ecbs_rate(closed):
    vita, danni, group = closed.show("solvency")
    assert group["best_estimate"] == approx(vita["best_estimate"] + danni["best_estimate"] / 1.1750)
