import json

import pytest
from pytest import approx

from tests.support import solvencia, solvencia_apart
from tests.support.triangles import SMALL, TAYLOR_ASHE, as_csv


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "triangle.csv").write_text(text)
        return tmp_path / "triangle.csv"

    return write


def reserve(*arguments):
    result = solvencia("reserve", *arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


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
    ],
    ids=["told", "increments", "grid in months", "grid from zero, newest first", "chosen column"],
)
def test_every_layout_gives_the_same_reserve(file, text, options):
    assert reserve(file(text), *options)["reserve"] == approx(153.3673, abs=5e-5)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (as_csv(SMALL, "paid"), [], "not said whether the amounts are cumulative"),
        (as_csv(SMALL), ["--incremental"], "says the opposite"),
        (as_csv(SMALL) + "2024,1,5\n", [], "row 12, column development: an earlier row"),
        (as_csv(SMALL).replace("2022,2,176", "2022,2,"), [], "origin 2022, development year 2"),
        (as_csv(SMALL).replace("176", "1x6"), [], "row 7, column cumulative"),
        (as_csv(SMALL), ["--value", "cumulatve"], "Write 'cumulative'"),
        ("origin,3,6\n2024,1,2\n2025,1,\n", ["--cumulative"], "development starts at 3"),
        ("a,b\nx,y\n", [], "neither columns `origin` and `development` nor a grid"),
    ],
)
def test_what_is_unclear_is_refused(file, text, options, message):
    result = solvencia("reserve", file(text), *options)
    assert result.exit_code == 3
    assert "triangle.csv" in result.stderr
    assert message in result.stderr
