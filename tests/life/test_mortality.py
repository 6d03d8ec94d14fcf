"""Mortality tables in each layout, and the models that are fitted to deaths."""

import csv
import io
import json
import math
import shutil

import numpy as np
import pytest
from pytest import approx

import solvencia as api
from solvencia.life.fitting.heligman_pollard import law
from tests.support import SHARED, solvencia

TABLES = SHARED / "data/mortality"
ENGLAND = TABLES / "england_wales_male.csv"
HEADER = (
    "product,kind,female_mortality,male_mortality,mortality_multiplier,payments_per_year,"
    "expense_per_policy,expense_inflation,commission_rate,male_improvement,improvement_base_year\n"
)


def annuities(group, table, ages, multiplier=1, improvement=",", started=2015):
    """Of 1 a year in advance, on men, at 2%."""
    group.put(
        "products.csv", f"{HEADER}p,annuity,{table},{table},{multiplier},1,0,0,0,{improvement}\n"
    )
    group.path("lapses.csv").unlink(missing_ok=True)
    group.put("vita/life_premiums.csv", "product,earned_last_year,earned_prior_year\np,0,0\n")
    rows = "".join(f"{age},p,M,{2026 - age}-01-01,{started}-01-01,1\n" for age in ages)
    group.put(
        "vita/policies.csv", "policy_id,product,sex,birth_date,start_date,annual_annuity\n" + rows
    )
    return group


def valued(group):
    group.close("--entity", "vita")
    return group.show("policy_values", "--entity", "vita")


def by_hand(q, age, factor=1.0):
    """`q(age, year)`."""
    value, alive = 0.0, 1.0
    for year in range(200):
        value += alive / 1.02**year
        if (rate := q(age + year, 2026 + year)) == 1:
            return value
        alive *= 1 - min(rate * factor, 1)
    raise AssertionError("the table does not close")


def deliver(group, folder, *names):
    group.path(folder).mkdir(exist_ok=True)
    for name in names:
        shutil.copyfile(TABLES / name, group.path(folder) / name)


def cells(name, part=0):
    """By a plain search of the text."""
    text = (TABLES / name).read_text(encoding="utf-8-sig").split("<Table>")[part + 1]
    found, outer = {}, None
    for line in map(str.strip, text.splitlines()):
        if line.startswith('<Axis t="'):
            outer = int(line.split('"')[1])
        elif line.startswith("<Y") and (value := line.split(">")[1].split("<")[0]):
            place = int(line.split('"')[1])
            found[place if outer is None else (outer, place)] = float(value)
    return found


@pytest.mark.shared
@pytest.mark.parametrize("name", ["t34067", "t34068", "t653", "t654", "t2585"])
def test_xtbml_tables_by_age(name):
    table, printed = api.read_mortality(TABLES / f"{name}.xml")[name], cells(f"{name}.xml")
    assert table.first_age == min(printed)
    assert table.last_age == min(
        (age for age in printed if printed[age] == 1), default=max(printed)
    )
    assert table.rates.tolist() == [
        printed[age] for age in range(table.first_age, table.last_age + 1)
    ]


@pytest.mark.shared
def test_a_select_table_with_empty_cells(group):
    table = api.read_mortality(TABLES / "t1076.xml")["t1076"]
    select, ultimate = cells("t1076.xml"), cells("t1076.xml", 1)
    assert (table.first_age, table.last_age) == (16, 120)
    assert all(table.q(x + d - 1, policy_year=d) == q for (x, d), q in select.items())

    deliver(group, "mortality", "t1076.xml")
    (row,) = valued(annuities(group, "t1076", [65], started=2023))
    expected = by_hand(lambda age, _: select.get((62, age - 61), ultimate[age]), 65)
    assert row["best_estimate"] == approx(expected)


@pytest.mark.shared
def test_a_multiplier_and_a_scale_survive_every_shock(group):
    deliver(group, "mortality", "t2585.xml")
    deliver(group, "improvements", "t2583.xml")
    base, scale = cells("t2585.xml"), cells("t2583.xml")

    def q(age, year):
        return base[age] * (1 - scale[min(age, 105)]) ** (year - 2012)

    (row,) = valued(annuities(group, "t2585", [70], 0.9, "t2583,2012"))
    assert row["best_estimate"] == approx(by_hand(q, 70, 0.9))
    assert row["longevity"] == approx(by_hand(q, 70, 0.9 * 0.8) - by_hand(q, 70, 0.9))


@pytest.mark.shared
def test_the_spanish_generational_table(group):
    text = (TABLES / "per2020_individual.csv").read_text(encoding="utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text), delimiter=";"))
    group.put(
        "mortality.csv", "age;per\n" + "".join(f"{r['edad']};{r['qx_base_h']}\n" for r in rows)
    )
    scale = "".join(f"per;{row['edad']};{row['lambda_h']}\n" for row in rows)
    group.put("improvements.csv", "scale;age;force\n" + scale)
    numbers = {int(r["edad"]): {k: float(v.replace(",", ".")) for k, v in r.items()} for r in rows}

    def q(age, year):
        return numbers[age]["qx_base_h"] * math.exp(-numbers[age]["lambda_h"] * (year - 2012))

    (row,) = valued(annuities(group, "per", [75], improvement="per,2012"))
    assert row["best_estimate"] == approx(by_hand(q, 75))


def test_a_scale_by_year_holds_its_last_year(group):
    rates = {2024: 0.5 / 10, 2025: 0.01, 2026: 0.02, 2027: 0.03}
    group.put(
        "improvements.csv",
        "scale,age,year,rate\n" + "".join(f"s,60,{y},{r}\n" for y, r in rates.items()),
    )

    def q(age, year):
        return (
            1
            if age == 100
            else 0.01 * math.prod(1 - rates[min(y, 2027)] for y in range(2025, year + 1))
        )

    assert valued(annuities(group, "flat", [80], improvement="s,2024"))[0][
        "best_estimate"
    ] == approx(by_hand(q, 80))


def fitted(*options, file=ENGLAND):
    result = solvencia("mortality", file, "--format", "json", *options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout), result.stderr


@pytest.mark.shared
def test_lee_carter_fits_england_and_wales():
    rows, _ = fitted("--show", "parameters")
    a, b, k = (
        np.array([row["value"] for row in rows if row["parameter"] == name]) for name in "abk"
    )
    year, age, deaths, exposure = np.loadtxt(ENGLAND, delimiter=",", skiprows=1).T
    assert (year[101], age[101]) == (1962, 0)
    deaths, q = deaths.reshape(51, 101), 1 - np.exp(-deaths / exposure).reshape(51, 101)
    centred = np.log(q) - np.log(q).mean(axis=0)
    first = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    assert a == approx(np.log(q).mean(axis=0))
    assert b == approx(first / first.sum())
    assert (deaths / q * np.exp(a + np.outer(k, b))).sum(axis=1) == approx(deaths.sum(axis=1))
    assert 1 - (centred - np.outer(k, b)).var() / centred.var() > 0.9

    cohort, _ = fitted("--born", 1961, "--open")
    (at_65,) = (row for row in cohort if row["age"] == 65)
    assert at_65["q"] == approx(math.exp(a[65] + b[65] * (k[-1] + 15 * (k[-1] - k[0]) / 50)))


@pytest.mark.shared
@pytest.mark.parametrize("model", ["lee-carter", "heligman-pollard"])
def test_a_fitted_cohort_table_values_an_annuity_book(group, model):
    result = solvencia("mortality", ENGLAND, "--model", model, "--table", "ew", "--format", "csv")
    group.path("mortality").mkdir()
    (group.path("mortality") / "fitted.csv").write_text(result.stdout)
    table = {
        (int(r["age"]), int(r["year"])): float(r["q"])
        for r in csv.DictReader(io.StringIO(result.stdout))
    }
    ages = [55, 65, 80, 95, 110]
    expected = [by_hand(lambda *cell: table[cell], age) for age in ages]
    assert [row["best_estimate"] for row in valued(annuities(group, "ew", ages))] == approx(
        expected
    )
    # Men of 65 were then expected to live about 20 years more.
    assert 15.5 < expected[1] < 18.5


def test_a_policy_that_outlives_a_generational_table_is_named(group):
    rows = [
        f"g,{age},{year},{0.1 if age < 100 else 1}\n"
        for age in range(80, 101)
        for year in range(2020, 2036)
    ]
    group.put("mortality.csv", "table,age,year,q\n" + "".join(rows))
    result = annuities(group, "g", [90, 89], started=2024).command("check", "--entity", "vita")
    assert result.exit_code == 3
    assert (
        "row 3, column birth_date: the policy needs a year that the generational" in result.stderr
    )
    assert "row 2" not in result.stderr


def experience(file, rates, ages):
    cells = [
        f"{2000 + year},{age},{1e6 * q:.6f},1000000\n"
        for year, by_age in enumerate(rates)
        for age, q in zip(ages, by_age, strict=True)
    ]
    return file("year,age,deaths,exposure\n" + "".join(cells), "deaths.csv")


def test_lee_carter_recovers_its_own_law(file):
    ages, k = np.arange(60, 90), np.array([4.0, 3, 0.5, 0, -1.5, -2, -4])
    a, b = -10 + 0.09 * ages, np.linspace(2, 1, 30) / 45
    path = experience(file, np.exp(a + np.outer(k, b)), ages)
    rows, _ = fitted("--show", "parameters", "--exposure", "initial", file=path)
    assert [row["value"] for row in rows[:-1]] == approx([*a, *b, *k, -8 / 6], abs=1e-6)

    table, _ = fitted("--exposure", "initial", "--to-year", 2010, "--last-age", 110, file=path)
    last = [row["q"] for row in table if row["year"] == 2010]
    assert last[:30] == approx(np.exp(a + b * (-4 - 4 * 8 / 6)))
    assert (len(last), last[-1]) == (51, 1)
    assert (np.diff(last) > 0).all()


def test_heligman_pollard_recovers_its_own_law(file):
    ages, true = np.arange(0, 90), np.array([8e-4, 0.02, 0.1, 7e-4, 9, 22, 4e-5, 1.104, 1.2])
    at_40 = 8e-4 ** (40.02**0.1) + 7e-4 * math.exp(-9 * math.log(40 / 22) ** 2)
    at_40 += 4e-5 * 1.104**40 / (1 + 1.2 * 4e-5 * 1.104**40)
    assert law(true, ages)[40] == approx(at_40)
    path = experience(file, [law(true, ages)] * 6, ages)
    rows, _ = fitted(
        "--model", "heligman-pollard", "--show", "parameters", "--exposure", "initial", file=path
    )
    assert [row["value"] for row in rows if row["year"] == 2003] == approx(true, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("2002,70,", "2002,71,", 3, "an earlier row has the same year, age"),
        ("2002,70,", "2012,70,", 3, "there is no exposure at age 70 in 2002"),
        ("2002,70,", "2002,70,-", 3, "row 72, column deaths: this is negative"),
        ("2002,70,20000.000000", "2002,70,0", 0, "Nobody died at age 70 in 2002"),
    ],
)
def test_faulty_experience_is_named(file, old, new, status, message):
    path = experience(file, np.outer(0.9 ** np.arange(-2, 4), np.full(30, 0.02)), range(60, 90))
    path.write_text(path.read_text().replace(old, new))
    result = solvencia("mortality", path, "--show", "parameters", "--model", "heligman-pollard")
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


XTBML = """<XTbML><ContentClassification><ContentType>Annuitant Mortality</ContentType>
</ContentClassification><Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/>
</MetaData><Values><Axis><Y t="98">0.4</Y>
<Y t="99">0.6</Y><Y t="100">1</Y><Y t="101"/></Axis></Values></Table></XTbML>"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">0.6<", "><", "no rate at age 99"),
        (">0.6<", ">six<", "row 4, column q: this is not a number"),
        (">0.6<", ">600<", "row 4, column q: this is not between 0 and 1"),
        ("Annuitant Mortality", "Termination Voluntary", "its content is 'Termination Voluntary'"),
        (">0</Scal", ">3</Scal", "the values are scaled"),
        ('id="Age"', 'id="Duration"', "a table runs by duration"),
        ('t="98"', 't="old"', "not a readable XTbML file"),
        ("</XTbML>", "", "not a readable XTbML file"),
        ("<XTbML>", '<!DOCTYPE x [<!ENTITY a "0.5">]><XTbML>', "not a readable XTbML file"),
    ],
)
def test_a_faulty_xtbml_file_is_refused(file, old, new, message):
    assert api.read_mortality(file(XTBML, "t.xml"))["t"].last_age == 100
    with pytest.raises(api.InputRefused, match=message):
        api.read_mortality(file(XTBML.replace(old, new), "t.xml"))


def test_one_table_in_two_files_is_refused(group):
    group.path("mortality").mkdir()
    (group.path("mortality") / "flat.xml").write_text(XTBML)
    result = group.command("check", "--entity", "vita")
    assert result.exit_code == 3
    assert "(found 'flat, 98, , '). Keep either this row or row" in result.stderr


def test_one_generations_rates_do_not_serve_an_earlier_one(group):
    rows = [f"g,{age},{1950 + age},{0.1 if age < 100 else 1}\n" for age in range(60, 101)]
    group.put("mortality.csv", "table,age,year,q\n" + "".join(rows))
    result = annuities(group, "g", [76, 86]).command("check", "--entity", "vita")
    assert "row 3, column birth_date: the policy needs a year that the gen" in result.stderr
    assert "row 2" not in result.stderr


def test_certain_death_in_the_middle_of_a_table_is_refused(group):
    group.edit("mortality.csv", "flat,60,0.01", "flat,60,1")
    result = group.command("check", "--entity", "vita")
    assert "certain death at age 60, but lower rates at 61, 62" in result.stderr


def test_an_xtbml_file_outside_its_folder_is_not_passed_over(group):
    group.put("flat.xml", XTBML)
    result = group.command("check", "--entity", "vita")
    assert (result.exit_code, "in the folder mortality" in result.stderr) == (3, True)


@pytest.mark.shared
def test_a_short_series_carried_far_is_a_warning():
    assert "The trend of only 5 years" in fitted("--years", "2007-2011", "--born", 1990)[1]
