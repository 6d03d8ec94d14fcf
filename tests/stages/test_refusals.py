import pytest

from tests.support.workspace import DAY

POLICIES = f"inputs/{DAY}/vita/policies.csv"


def test_a_negative_sum_assured_stops_its_subsidiary_and_the_group(group):
    group.edit("vita/policies.csv", "80000000", "-80000000")
    result = group.command("run")
    assert result.exit_code == 3
    assert f"{POLICIES}, row 3, column sum_assured: the sum assured is negative" in result.stderr
    assert [row["entity"] for row in group.show("solvency")] == ["danni"]
    shown = group.command("show", "solvency")
    assert "Nothing is published for vita" in shown.stderr
    assert "Nothing is published for group" in shown.stderr


def test_a_refused_resubmission_leaves_the_previous_figures_standing(closed):
    before = {row["entity"]: row for row in closed.show("solvency")}
    closed.edit("vita/policies.csv", "80000000", "-80000000")
    assert closed.command("run").exit_code == 3
    after = {row["entity"]: row for row in closed.show("solvency")}
    assert (after["vita"], after["group"]) == (before["vita"], before["group"])


def test_check_lists_the_problems_of_all_files_at_once_and_publishes_nothing(closed):
    before = closed.show("solvency")
    closed.edit("vita/policies.csv", "80000000", "-80000000")
    closed.edit("vita/policies.csv", "003,pension", "003,pensoin")
    closed.edit("vita/policies.csv", "1980-01-01", "1980-13-01")
    closed.edit("danni/assets.csv", ",2,,", ",7,,")
    result = closed.command("check")
    assert result.exit_code == 3
    for found in (
        "row 2, column birth_date",
        "row 3, column sum_assured",
        "Write 'pension'",
        "column credit_quality_step",
    ):
        assert found in result.stderr
    assert closed.show("solvency") == before


MISTAKES = [
    ("danni/premiums.csv", "320000000", "0", "row 2, column earned_next_year: with earned_later"),
    ("vita/policies.csv", "002,", "001,", "row 3, column policy_id: an earlier row has the same"),
    (
        "vita/policies.csv",
        "2035-01-01",
        "2025-12-31",
        "row 2, column maturity_date: the policy has already matured",
    ),
    (
        "vita/policies.csv",
        "1950-01-01",
        "1920-01-01",
        "row 4, column birth_date: the age is outside",
    ),
    (
        "vita/policies.csv",
        "2036-04-01",
        "2090-04-01",
        "row 3, column maturity_date: the policy runs beyond the last age",
    ),
    (
        "vita/policies.csv",
        "700000,,",
        ",,",
        "row 2, column annual_premium: a policy of the kind term needs",
    ),
    (
        "vita/policies.csv",
        ",,,,2000000",
        ",,5,,2000000",
        "row 4, column sum_assured: an annuity that is not deferred",
    ),
    (
        "vita/policies.csv",
        "2000000,",
        "2000000,CHF",
        "row 4, column currency: there is no CHF curve",
    ),
    ("vita/life_premiums.csv", "pension,0,0\n", "", "product 'pension' has policies, but no row"),
    (
        "vita/assets.csv",
        "EUR,80000000",
        "EUR,99.5",
        "row 2, column market_value: the value is not between",
    ),
    ("vita/assets.csv", "0.02,1", "2,1", "row 2, column coupon_rate"),
    (
        "mortality.csv",
        "flat,100,1\n",
        "",
        "row 4, column maturity_date: the policy runs beyond the last age",
    ),
    (
        "mortality.csv",
        "flat,60,0.01\n",
        "",
        "mortality.csv: mortality table 'flat' has no rate at age 60",
    ),
    ("lapses.csv", "cover,2", "cover,3", "lapses.csv: product 'cover': the lapse rates do not run"),
    ("lapses.csv", "0.04,0.95", "0.04,", "a surrender_share is missing"),
    (
        "danni/claims.csv",
        "2025-03-01,2025-09-01",
        "2025-03-01,2025-02-01",
        "row 11, column payment_date: the payment is before",
    ),
    (
        "danni/claims.csv",
        "2025-03-01,2025-09-01",
        "2025-03-01,2026-01-01",
        "the payment is after the valuation date",
    ),
    ("market/curves.csv", DAY, "2025-11-30", "the curves are of 2025-11-30"),
    ("market/curves.csv", f"{DAY},EUR,7,0.02\n", "", "the EUR curve has no rate at 7 years"),
    ("market/exchange_rates.csv", DAY, "2025-11-28", "no exchange rates in the week up to"),
    ("market/exchange_rates.csv", "USD", "GBP", "no USD exchange rate"),
    ("market/symmetric_adjustment.csv", DAY, "2025-09-30", "no symmetric adjustment of the 2019"),
    ("market/symmetric_adjustment.csv", "0.02", "0.12", "limit the adjustment to 0.1"),
]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"), MISTAKES, ids=[each[3][-45:] for each in MISTAKES]
)
def test_a_mistake_is_named(closed, name, old, new, message):
    closed.edit(name, old, new)
    result = closed.command(
        "check", "--entity", "danni" if "danni" in name or "USD" in old else "vita"
    )
    assert result.exit_code == 3
    assert message in result.stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("vita/guarantees.csv", "not a table that is read, so its data would be left out"),
        ("vita/balance_itmes.csv", "Write 'balance_items'"),
        ("vita/claims.csv", "this kind of subsidiary has no table claims"),
        ("vita/policies.xlsx", "policies.csv and policies.xlsx are each the table policies"),
        ("vita/balance_items.xls", "this kind of file is not read"),
    ],
)
def test_a_file_that_would_be_left_out_is_refused(closed, name, message):
    closed.put(name, "amount\n1\n")
    result = closed.command("check", "--entity", "vita")
    assert result.exit_code == 3
    assert message in result.stderr


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            "2024,1,10\n2024,2,15\n2025,1,11\n2025,2,16",
            "row 5, column development: segment 'motor': the cell ends after",
        ),
        (
            "2023,1,10\n2023,2,15\n2024,1,11",
            "the latest diagonal is 12 months before the valuation date",
        ),
        (
            "2023,1,10\n2023,3,15\n2024,1,11\n2024,2,9",
            "no link ratio is left from 24 to 36 months",
        ),
        (
            "2023,1,90\n2023,2,30\n2023,3,9\n2024,1,80\n2024,2,20\n2025,1,85",
            "end at 9% of their peak",
        ),
        ("2024,1,10\n2024,2,15\n2025,1,0", "nothing is paid on origin 2025"),
        (
            "2023,1,10\n2023,2,15\n2023,3,16\n2024,1,9\n2024,2,14",
            "nothing is paid on origin 2025",
        ),
        ("2024,1,0\n2024,2,15\n2025,1,11", "triangles.csv: segment 'motor': there is no factor"),
    ],
)
def test_a_triangle_that_does_not_fit_the_close_is_refused(closed, cells, message):
    closed.path("danni/claims.csv").unlink()
    rows = "".join(f"motor,{row}\n" for row in cells.splitlines())
    closed.put("danni/triangles.csv", "segment,origin,development,cumulative_paid\n" + rows)
    result = closed.command("run", "--entity", "danni")
    assert result.exit_code == 3
    assert message in result.stderr


def test_a_segment_without_payments_is_not_reserved_at_zero(closed):
    closed.path("danni/claims.csv").unlink()
    result = closed.command("run", "--entity", "danni")
    assert result.exit_code == 3
    assert "row 2, column segment: the segment has neither claims nor a triangle" in result.stderr


@pytest.mark.parametrize(("last_month", "status"), [(9, 3), (12, 0)])
def test_claims_that_stop_before_the_valuation_date_are_refused(closed, last_month, status):
    days = [f"2025-{month:02d}-{day}" for month in range(1, last_month + 1) for day in (10, 15, 20)]
    payments = "".join(f"K9,motor,2025-01-02,{day},100\n" for day in days)
    closed.put("danni/claims.csv", closed.path("danni/claims.csv").read_text() + payments)
    result = closed.command("check", "--entity", "danni")
    assert result.exit_code == status
    assert ("payments stop on 2025-09-20" in result.stderr) == bool(status)


def test_the_group_needs_every_member(group):
    group.close("--entity", "vita")
    result = group.command("run", "--entity", "group")
    assert result.exit_code == 1
    assert "nothing is published for danni" in result.stderr


def test_doubts_and_fallbacks_are_stored_and_do_not_stop_the_run(closed):
    closed.edit("segments.csv", "0.7,", "1.7,")
    closed.edit("market/exchange_rates.csv", DAY, "2025-12-29")
    closed.edit(
        "danni/claims.csv",
        "K0,motor,2022-03-01,2022-09-01,100000000",
        "K0,motor,2022-03-01,2022-09-01,100",
    )
    closed.edit("danni/claims.csv", "2023-09-01,110000000", "2023-09-01,1")
    assert (
        "warning: danni: assumptions/segments.csv, row 2"
        in closed.close("--entity", "danni").stderr
    )
    notes = " ".join(row["text"] for row in closed.show("notes", "--entity", "danni"))
    for text in (
        "outside 20% to 150%",
        "those of 2025-12-29",
        "The bootstrap is unstable",
        "No tax_rate is set",
    ):
        assert text in notes


def test_a_segment_that_cannot_be_simulated_still_has_its_provision(closed):
    closed.path("danni/claims.csv").unlink()
    cells = "motor,2024,1,100\nmotor,2024,2,150\nmotor,2025,1,110\n"
    closed.put("danni/triangles.csv", "segment,origin,development,cumulative_paid\n" + cells)
    assert "There is no reserve distribution" in closed.close("--entity", "danni").stderr
    assert closed.show("reserve_distribution", "--entity", "danni") == []
    assert [row["reserve"] for row in closed.show("reserves")] == [0, 55]
    closed.put("selections.csv", "segment,choice,option,reason\nmotor,method,bootstrap,Policy\n")
    assert closed.command("run", "--entity", "danni").exit_code == 3


def test_missing_exposures_come_with_the_faults_of_the_assets(group):
    group.path("danni/catastrophe_exposures.csv").unlink()
    group.edit("danni/assets.csv", "type2", "")
    said = group.refusal("check", "--entity", "danni")
    assert "column equity_type" in said
    assert "motor takes count" in said
    assert "the charge non_life.catastrophe.man_made.motor" in said


def test_a_missing_table_is_named_with_its_columns(group):
    group.path("vita/life_premiums.csv").unlink()
    assert "columns product, earned_last_year, earned_prior_year" in group.refusal("check")


def test_names_that_are_as_near_are_all_suggested(group):
    group.append("mortality.csv", "baseF,20,1\nbaseM,20,1\n")
    group.edit("products.csv", "term,flat", "term,baseW")
    assert "Write 'baseF' or 'baseM'" in group.refusal("check", "--entity", "vita")


def test_a_setting_in_percent_is_told_to_be_a_decimal(group):
    group.set("vita", "tax_rate = 25")
    assert "less than 1. Give it as a decimal" in group.refusal("check")
