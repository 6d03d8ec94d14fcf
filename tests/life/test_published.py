"""lifelib's term benchmark, and the faults that users of other packages reported."""

import tracemalloc

import pandas as pd
import pytest
from pytest import approx

from tests.support import SHARED
from tests.support.term_benchmark import PROFIT, term_workspace
from tests.support.workspace import DAY

PRODUCTS = (
    "product,kind,female_mortality,male_mortality,mortality_multiplier,payments_per_year,"
    "expense_per_policy,expense_inflation,commission_rate\n"
)
POLICIES = (
    "policy_id,product,sex,birth_date,start_date,maturity_date,sum_assured,annual_premium,"
    "annual_annuity\n"
)


@pytest.mark.shared
def test_the_term_benchmark_through_ordinary_settings(tmp_path):
    names = ("model_points", "premium_rates", "mortality", "spot_rates")
    tables = [pd.read_csv(SHARED / f"data/term_benchmark/{name}.csv") for name in names]
    group = term_workspace(tmp_path / "workspace", *tables)
    assert "the count is 0" in group.close("--entity", "vita").stderr
    (row,) = group.show("best_estimate", "--entity", "vita")
    assert -row["gross"] == approx(PROFIT, abs=0.005)


def with_no_interest(group, kind, mortality, policies):
    curve = "".join(f"{DAY},EUR,{maturity},0\n" for maturity in range(1, 151))
    group.put("market/curves.csv", "date,currency,maturity,rate\n" + curve)
    group.put("mortality.csv", mortality)
    group.put("products.csv", f"{PRODUCTS}p,{kind},t,t,1,1,0,0,0\n")
    group.put("lapses.csv", "product,policy_year,lapse_rate\np,1,0\n")
    group.put("vita/policies.csv", POLICIES + policies)
    group.put("vita/life_premiums.csv", "product,earned_last_year,earned_prior_year\np,0,0\n")


@pytest.mark.parametrize(
    "table",
    [
        "age,t\n98,0.4\n99,0.6\n100,1\n101,\n102,\n",
        "table,age,q\nt,98,0.4\nt,99,0.6\nt,100,1\nt,101,\nt,102,\n",
    ],
)
def test_blank_cells_do_not_move_the_end_of_a_table(group, table):
    with_no_interest(group, "annuity", table, "1,p,F,1928-01-01,2025-01-01,,,,1\n")
    group.close("--entity", "vita")
    assert group.show("policy_values", "--entity", "vita")[0]["best_estimate"] == approx(1.84)

    group.edit("mortality.csv", "99,0.6", "99,")
    result = group.command("run", "--entity", "vita")
    assert result.exit_code == 3
    assert "mortality.csv: mortality table 't' has no rate at age 99" in result.stderr


def test_policy_level_capital_is_the_same_and_memory_level_at_any_size(group):
    """The time and memory of a million policies and more are shown by `make bench`."""
    from solvencia.stages.project import valuation

    value_block, peaks = valuation._value_block, []

    def measured(*task):
        tracemalloc.start()
        result = value_block(*task)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        return result

    for count in (1_000, 1_000_000):
        policies = "".join(
            f"{n},p,F,1986-01-01,2025-12-31,2026-12-31,100000,0,\n" for n in range(count)
        )
        with_no_interest(group, "term", "age,t\n40,0.01\n", policies)
        with pytest.MonkeyPatch.context() as patch:
            if count > 1_000:  # by now the kernels are compiled
                patch.setattr(valuation, "_value_block", measured)
            group.close("--entity", "vita")
        (row,) = group.show("best_estimate", "--entity", "vita")
        charge = group.by("scr", "module", "vita")["life.mortality"]["gross"]
        assert (row["gross"], charge) == approx((1000 * count, 150 * count), rel=1e-10)
    assert len(peaks) == 40
    assert max(peaks) < 50e6
