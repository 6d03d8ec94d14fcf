import json
import math
import os

import pytest
from pytest import approx

from tests.support import solvencia, solvencia_apart
from tests.support.triangles import SMALL, TAYLOR_ASHE, as_csv, cells, column, reserve, said


def rewritten(place, header="origin,development"):
    lines = [f"{place(year, lag)},{amount}\n" for year, lag, amount in cells(SMALL)]
    return f"{header},cumulative\n" + "".join(lines)


def test_taylor_ashe_by_chain_ladder(file):
    path = file(as_csv(TAYLOR_ASHE))
    answer = reserve(path)
    assert round(answer["reserve"]) == 18_680_856
    assert (answer["std_error"], answer["one_year_std_error"], answer["quantiles"]) == (None,) * 3
    assert sum(answer["cash_flows"]) == approx(answer["reserve"])
    assert solvencia("reserve", path).stdout.splitlines()[-1].split()[3] == "18,680,856"


def test_taylor_ashe_by_bootstrap(file):
    """Against R ChainLadder's BootChainLadder, and England and Verrall's analytic errors."""
    options = ("--method", "bootstrap", "--replicates", 200_000, "--quantiles", "0.50,0.995")
    answer = reserve(file(as_csv(TAYLOR_ASHE)), *options)
    assert answer["reserve"] == approx(18_874_642, rel=0.003)
    assert answer["std_error"] == approx(3_002_103, rel=0.015)
    assert list(answer["quantiles"]) == ["0.50", "0.995"]
    assert answer["quantiles"]["0.995"] == approx(28_057_964, rel=0.015)
    assert sum(each["reserve"] for each in answer["by_origin"]) == approx(answer["reserve"])
    assert sum(answer["cash_flows"]) == approx(answer["reserve"])
    analytic = [0, 110100, 216043, 260872, 303550, 375014, 495378, 789961, 1046514, 1980101]
    assert [each["std_error"] for each in answer["by_origin"]] == approx(analytic, rel=0.05)


def test_a_seed_repeats_exactly_and_another_differs(file):
    path = file(as_csv(SMALL))
    first, again, other = (reserve(path, "--method", "bootstrap", "--seed", s) for s in (0, 0, 1))
    assert first == again
    assert first["reserve"] != other["reserve"]


@pytest.mark.spark
def test_spark_gives_the_same_bits(file):
    options = (file(as_csv(TAYLOR_ASHE)), "--method", "bootstrap", "--replicates", 60_000)
    on_spark = solvencia_apart("reserve", *options, "--engine", "spark", "--format", "json")
    assert "Spark is running" in on_spark.stderr
    assert json.loads(on_spark.stdout) == reserve(*options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (as_csv(SMALL, "paid"), ["--cumulative"]),
        (as_csv([[100, 50, 30, 9], [110, 66, 22], [120, 48], [130]], "Incremental paid"), []),
        (
            "Paid\n;12;24;36;48\n2021;100;150;180;189\n2022;110;176;198;\n2023;120;168;;\n2024;130;;;\n",
            ["--cumulative"],
        ),
        (
            "AY,0,1,2,3\n4,130,,,\n3,120,168,,\n2,110,176,198,\n1,100,150,180,189\n",
            ["--cumulative"],
        ),
        (
            as_csv(SMALL, "cumulative_paid")
            .replace("\n", ",7\n")
            .replace("d,7", "d,cumulative_other"),
            ["--value", "cumulative_paid"],
        ),
        (rewritten(lambda year, lag: f"{year},{year + lag - 1}"), []),
        (rewritten(lambda year, lag: f"{year}-01-01,{12 * lag}"), []),
        (rewritten(lambda year, lag: f"{year}-06-30,{lag}"), ["--date", "2024-06-30"]),
        (
            rewritten(
                lambda year, lag: f"{year},{year + lag - 1}-12-31", "accident_year,valuation_date"
            ),
            [],
        ),
        (rewritten(lambda year, lag: f"01/07/{year},{lag}"), []),
        (rewritten(lambda year, lag: f"{year - 13}/{year - 2012:02d},{lag}"), []),
        (rewritten(lambda year, lag: f"2024Q{year - 2020},{3 * lag}"), []),
        (rewritten(lambda year, lag: f"2024-{year - 2020:02d},{lag}"), []),
    ],
    ids=[
        *("told", "increments", "grid in months", "grid from zero, newest first", "chosen column"),
        *("calendar years", "first days", "last days of another year end", "valuation dates"),
        *("day first", "split years", "quarters", "months"),
    ],
)
def test_every_layout_gives_the_same_reserve(file, text, options):
    assert reserve(file(text), *options)["reserve"] == approx(153.3673, abs=5e-5)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (as_csv(SMALL, "paid"), [], "not said whether the amounts are cumulative"),
        (as_csv(SMALL), ["--incremental"], "says the opposite"),
        (as_csv(SMALL) + "2024,1,5\n", [], "row 12, column development: an earlier row"),
        (
            as_csv(SMALL).replace("2024,1", "Total,1"),
            [],
            "row 11, column cumulative: this seems to be a total",
        ),
        (as_csv(SMALL).replace("2024,1", "2024Q1,1"), [], "differ in length"),
        (as_csv(SMALL) + "2024,3,150\n", [], "most origins stop before the latest diagonal"),
        (as_csv([[1, 2], [3, 4]]), [], "If the file holds later outcomes"),
        (as_csv(SMALL), ["--date", "2025-12-31"], "12 months before the valuation date"),
        (as_csv(SMALL).replace("176", "1x6"), [], "row 7, column cumulative"),
        (as_csv(SMALL), ["--value", "cumulatve"], "Write 'cumulative'"),
        ("origin,24,36\n2023,1,2\n2024,1,\n", ["--cumulative"], "no origin has an amount at 12"),
        ("a,b\nx,y\n", [], "neither columns `origin` and `development` nor a grid"),
    ],
)
def test_what_is_unclear_is_refused(file, text, options, message):
    result = solvencia("reserve", file(text), *options)
    assert result.exit_code == 3
    assert "triangle.csv" in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "bf"], "needs --premium"),
        (["--method", "incurred-chain-ladder"], "needs --incurred"),
        (["--method", "calibrated", "--tail", "1.1"], "only with no selection"),
        (["--loss-ratio", "70"], "out of range"),
        (["--past-inflation", "0.02"], "needs both"),
        (["--rates", "2.5"], "as decimals"),
        (["--rank-correlation", "0.5"], "of --by"),
        (["--date", "2024-12-15"], "last day of a month"),
        (["--year-end", "02-30"], "as 12-31"),
    ],
)
def test_options_that_do_not_fit_are_wrong_usage(file, options, message):
    result = solvencia("reserve", file(as_csv(SMALL)), *options)
    assert result.exit_code == 2
    assert message in result.stderr


def keyed(**triangles):
    lines = [f"{key},{o},{d},{a}\n" for key, rows in triangles.items() for o, d, a in cells(rows)]
    return "line,origin,development,cumulative\n" + "".join(lines)


def test_each_triangle_of_a_file_gets_what_it_would_get_alone(file):
    path = file(keyed(motor=SMALL, broken=[[0, 150], [10]]), "all.csv")
    broken, motor = reserve(path, "--by", "line", "--method", "bootstrap")
    assert broken.keys() == {"key", "refused"}
    assert "no factor from 12 to 24 months" in broken["refused"]
    assert motor == {"key": "motor", **reserve(file(as_csv(SMALL)), "--method", "bootstrap")}
    assert "name --by" in solvencia("reserve", path).stderr
    assert "no factor" in solvencia("reserve", path, "--by", "line", "--format", "csv").stdout


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.5, 1])
def test_lines_are_combined_with_a_rank_correlation(file, correlation):
    """Both lines are close to normal, so their plain correlation is 2 sin(pi x rank / 6)."""
    path = file(keyed(a=SMALL, b=[[2 * each for each in row] for row in SMALL]))
    options = ("--method", "bootstrap", "--replicates", 60_000, "--rank-correlation", correlation)
    a, b, total = reserve(path, "--by", "line", *options)
    linear = 2 * math.sin(math.pi * correlation / 6)
    assert total["reserve"] == approx(a["reserve"] + b["reserve"])
    for name in ("std_error", "one_year_std_error"):
        assert total[name] == approx(a[name] * math.sqrt(5 + 4 * linear), rel=0.012)
    if correlation == 1:
        assert total["quantiles"]["0.995"] == approx(3 * a["quantiles"]["0.995"])


def test_there_is_no_total_without_every_line(file):
    path = file(keyed(motor=SMALL, broken=[[0, 150], [10]]))
    *_, total = reserve(path, "--by", "line", "--method", "bootstrap", "--rank-correlation", 0)
    assert "no distribution for broken" in total["refused"]


def test_selections_are_applied_and_their_reasons_are_kept(file):
    selections = (
        "choice,origin,development_months,option,number,reason\n"
        "exclude,2022,12,,,A hail storm\n"
        "factor,,36,,1.02,Market benchmark\n"
        "method,latest,,BF,,Too green\n"
        "loss_ratio,,,,0.8,The plan\n"
    )
    path = file(as_csv(SMALL).replace("\n", ",300\n").replace("e,300", "e,premium"))
    options = ("--premium", "premium", "--selections", file(selections, "choices.csv"))
    answer = reserve(path, *options)
    first, second = 318 / 220, 378 / 326
    assert column(answer, "reserve") == approx(
        [0, 198 * 0.02, 168 * (second * 1.02 - 1), 240 * (1 - 1 / (first * second * 1.02))]
    )
    assert said(answer, "exclude for 2022 from 12 months: A hail storm")
    factors = reserve(path, *options, "--show", "factors")
    assert [(row["source"], row["link_ratios"]) for row in factors] == [
        ("volume", 2), ("volume", 2), ("typed", 1)
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("factor,,1,,1.2,Why", "row 2, column development_months: no step starts at this age"),
        ("exclude,2019,12,,,Why", "row 2, column origin: the triangle has no such origin"),
        ("tail,,,exponential,1.1,Why", "row 2, column choice: tail comes with option and number"),
        ("average,,,simpel,,Why", "Write 'simple'"),
        ("tail,,,,1.1,", "row 2, column reason: the value is missing"),
        ("tail,,,,1.1,Why\ntail,,,,1.2,Why", "row 3, column choice: an earlier row makes the same"),
    ],
)
def test_a_faulty_selection_is_refused_with_its_row(file, row, message):
    choices = file(f"choice,origin,development_months,option,number,reason\n{row}\n", "choices.csv")
    result = solvencia("reserve", file(as_csv(SMALL)), "--selections", choices)
    assert result.exit_code == 3
    assert "choices.csv, row" in result.stderr
    assert message in result.stderr


def test_diagnostics_by_hand(file):
    path = file(as_csv(SMALL))
    # A year ago the factors were 326 / 210 and 1.2.
    experience = reserve(path, "--show", "experience")
    assert [row["expected"] for row in experience] == approx([0, 35.2, 120 * 116 / 210])
    assert [row["actual"] for row in experience] == [9, 22, 48]

    residuals = reserve(path, "--show", "residuals")
    first = residuals[0]
    assert (first["origin"], first["calendar"], first["actual"]) == ("2021", "2021-12", 100)
    assert first["fitted"] == approx(180 / (378 / 326) / (494 / 330))
    assert sum(row["residual"] ** 2 for row in residuals) == approx(10 - 7)
    means = {(row["by"], row["period"]): row for row in reserve(path, "--show", "residual-means")}
    latest = [row["residual"] for row in residuals if row["calendar"] == "2024-12"]
    assert means["calendar", "2024-12"]["mean"] == approx(sum(latest) / 4)
    assert means["development_months", "24"]["count"] == 3


def test_laws_are_fitted_to_the_replicates(file):
    options = (file(as_csv(TAYLOR_ASHE)), "--method", "bootstrap", "--replicates", 2000)
    fits = {row["law"]: row for row in reserve(*options, "--show", "laws")}
    assert list(fits) == ["normal", "lognormal", "gamma", "beta"]
    assert f"mean={reserve(*options)['reserve']:.8g}" in fits["normal"]["parameters"]
    assert fits["normal"]["ad_p_value"] < 0.01 < fits["lognormal"]["ad_p_value"]


def beside(**triangles):
    columns = zip(*(cells(rows) for rows in triangles.values()), strict=True)
    lines = [",".join(map(str, [*each[0][:2], *(cell[2] for cell in each)])) for each in columns]
    return "\n".join([f"origin,development,{','.join(triangles)}", *lines])


INCURRED = [[180, 190, 195, 195], [200, 210, 215], [220, 230], [240]]
ON_INCURRED = ("--incurred", "incurred", "--method", "incurred-chain-ladder")


def test_options_apply_to_the_incurred_triangle_that_a_method_rests_on(file):
    options = (file(beside(paid=SMALL, incurred=INCURRED)), "--cumulative", *ON_INCURRED)
    ultimates = column(reserve(*options, "--tail", 1.1), "ultimate")
    assert ultimates == approx([1.1 * each for each in (195, 215, 230 * 1.025, 240 * 1.05 * 1.025)])
    factors = reserve(*options, "--show", "factors")
    assert [row["factor"] for row in factors if row["triangle"] == "incurred"] == [1.05, 1.025, 1]
    inflated = reserve(*options, "--past-inflation", "0,0,0", "--future-inflation", 0.2)
    assert said(inflated, "do not follow future inflation")


def test_incurred_amounts_must_say_their_own_kind(file):
    result = solvencia("reserve", file(beside(incremental=SMALL, incurred=INCURRED)), *ON_INCURRED)
    assert (result.exit_code, "or incremental in incurred" in result.stderr) == (3, True)


@pytest.mark.parametrize("method", ["bf", "cape-cod", "expected-loss-ratio"])
@pytest.mark.parametrize(("options", "newest"), [((), 500), (("--occurred-only",), 150)])
def test_a_part_years_premium_is_what_it_has_earned(file, method, options, newest):
    text = "origin,premium,6,18,30\n2022,1000,200,600,700\n2023,1000,200,600,\n2024,500,200,,\n"
    loss_ratio = ("--loss-ratio", 0.7) * (method != "cape-cod")
    answer = reserve(
        file(text),
        "--cumulative",
        "--premium",
        "premium",
        "--method",
        method,
        *loss_ratio,
        *options,
    )
    assert column(answer, "reserve") == approx([0, 100, newest])


def test_nothing_is_developed_in_a_first_column_of_zeros(file):
    text = "origin,1,2,3,premium\n2022,0,100,200,300\n2023,0,110,,300\n2024,0,,,300\n"
    answer = reserve(
        file(text), "--cumulative", "--premium", "premium", "--method", "bf", "--loss-ratio", 0.7
    )
    assert column(answer, "reserve") == approx([0, 105, 210])
    assert answer["cash_flows"] == approx([210, 105])


@pytest.mark.parametrize(
    "text",
    [as_csv(SMALL).replace("2024,1,130", "2024,1,"), "AY,1,2,3\n2022,1,2,3\n2023,1,2,\n2024,,,\n"],
)
def test_a_blank_newest_origin_does_not_vanish_unseen(file, text):
    assert said(reserve(file(text), "--cumulative"), "no amounts, and so no reserve, for 2024")


def test_a_grid_has_no_column_that_is_passed_over(file):
    result = solvencia(
        "reserve", file("AY,1,2,3+\n2022,1,2,3\n2023,1,2,\n2024,1,,\n"), "--cumulative"
    )
    assert (result.exit_code, "'3+'" in result.stderr) == (3, True)


def test_triangles_of_different_dates_are_not_added(file):
    path = file(keyed(now=SMALL, then=[row[:-1] for row in SMALL[:3]]))
    _, then, total = reserve(path, "--by", "line", "--method", "bootstrap", "--rank-correlation", 0)
    assert said(then, "valued 12 months before")
    assert "different dates" in total["refused"]


def test_keys_that_differ_only_in_case_do_not_split_a_triangle(file):
    path = file(keyed(motor=SMALL).replace("motor,2023,1", "Motor,2023,1"))
    result = solvencia("reserve", path, "--by", "line")
    assert (result.exit_code, "row 9: the keys 'motor' and 'Motor'" in result.stderr) == (3, True)


def test_a_key_outside_the_terminals_alphabet_is_spelt_out(file):
    path, ascii_only = file(keyed(Zoë=SMALL)), {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert "Zo\\xeb" in solvencia_apart("reserve", path, "--by", "line", env=ascii_only).stdout
