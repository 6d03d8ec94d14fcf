"""Non-life reserving in a close, worked by hand on the small group's dollar insurer.

Amounts are in millions, on a flat 4% curve, with claims handling of 5%.
"""

import shutil
from collections import Counter
from math import sqrt

import numpy as np
import pytest
from pytest import approx

from solvencia.stages.reserve import monthly_sums
from tests.support.triangles import SMALL, cells
from tests.support.workspace import DAY, PAYMENTS

MILLION = 1e6
F1, F2, F3 = 494 / 330, 378 / 326, 189 / 180
PATTERN = np.array([1, F1 - 1, F1 * (F2 - 1), F1 * F2 * (F3 - 1)]) / (F1 * F2 * F3)
SELECTIONS = "segment,triangle,choice,origin,development_months,option,number,reason\n"
TREATIES = (
    "treaty,segment,reinsurer,kind,share,first_origin,last_origin,retention,limit,premium_rate,"
    "commission_rate,credit_quality_step,default_probability\n"
)


def chain_ladder(rows):
    """Payments by origin and future year."""
    payments = np.zeros((len(rows), len(rows[0]) - 1))
    for origin, row in enumerate(rows):
        amount = row[-1]
        for step in range(len(row), len(rows[0])):
            older = [each for each in rows if len(each) > step]
            factor = sum(each[step] for each in older) / sum(each[step - 1] for each in older)
            payments[origin, step - len(row)] = amount * (factor - 1)
            amount *= factor
    return payments


CLAIMS = chain_ladder(SMALL)


def value(flows, rate=0.04, step=1.0):
    return sum(flow / (1 + rate) ** ((period + 0.5) * step) for period, flow in enumerate(flows))


def close(group, *options):
    return group.close("--entity", "danni", *options)


def provision(group, component="claims", column="gross", *options):
    rows = group.show("best_estimate", "--entity", "danni", *options)
    return sum(row[column] for row in rows if row["component"] == component) / MILLION


def reserves(group, column="reserve"):
    return [row[column] / MILLION for row in group.show("reserves")]


def notes(group):
    return " ".join(row["text"] for row in group.show("notes", "--entity", "danni"))


def with_columns(group, name, **columns):
    header, *rows = group.path(name).read_text().splitlines()
    lines = [
        ",".join([header, *columns]),
        *(",".join([row, *map(str, columns.values())]) for row in rows),
    ]
    group.put(name, "\n".join([*lines, ""]))


def give_triangles(group, **triangles):
    group.path("danni/claims.csv").unlink()
    columns = zip(*(cells(rows, 2022) for rows in triangles.values()), strict=True)
    lines = [
        f"motor,{each[0][0]},{each[0][1]},{','.join(f'{x * MILLION:.0f}' for *_, x in each)}\n"
        for each in columns
    ]
    group.put(
        "danni/triangles.csv",
        f"segment,origin,development,{','.join(triangles)}\n" + "".join(lines),
    )


def give_premiums(group, *rows):
    lines = [f"motor,{row}\n" for row in rows]
    group.put(
        "danni/origin_premiums.csv",
        "segment,origin,earned_premium,ultimate_premium\n" + "".join(lines),
    )


def test_selections_reach_the_provision_and_their_reasons_are_published(group):
    incurred = [[180, 190, 195, 195], [200, 210, 215], [220, 230], [240]]
    give_triangles(group, cumulative_paid=SMALL, cumulative_incurred=incurred)
    give_premiums(group, "2025,300000000,")
    group.put(
        "selections.csv",
        SELECTIONS
        + "motor,,tail,,,,1.1,Old claims reopen\nmotor,,tail_years,,,,1,They close fast\n"
        "motor,,method,latest,,bf,,Too green\nmotor,,loss_ratio,2025,,,0.8,=The plan\n"
        "motor,,method,2024,,incurred chain ladder,,Case reserves are sound\n",
    )
    with_columns(group, "segments.csv", events_not_in_data_ratio="2%")
    close(group)

    pattern = np.array([*PATTERN, 0.1]) / 1.1
    expected = [18.9, 198 * (1.05 * 1.1 - 1), 230 * 410 / 400 - 168, 240 * (1 - pattern[0])]
    assert reserves(group) == approx(expected)
    values = [
        each * value(pattern[4 - row :]) / pattern[4 - row :].sum()
        for row, each in enumerate(expected)
    ]
    assert provision(group) == approx(1.02 * 1.05 * sum(values))
    assert provision(group, "premium") == approx(
        1.02 * 1.05 * 84 * value(pattern) + value([12 + 3 - 20])
    )
    assert [row["method"] for row in group.show("reserves")][2:] == ["incurred_chain_ladder", "bf"]
    assert [row["reason"] for row in group.show("reserve_selections")][2:4] == [
        "Too green",
        "=The plan",
    ]
    simulated = [row["mean"] / MILLION for row in group.show("simulated_reserves")]
    assert simulated == approx(expected, rel=0.06)


def test_the_bootstraps_mean_is_the_provision_only_if_chosen(closed):
    payments = np.array([row["payments"] for row in closed.show("reserve_simulations")]) / MILLION
    assert provision(closed) == approx(1.05 * value(CLAIMS.sum(axis=0)))
    closed.put("selections.csv", SELECTIONS + "motor,,method,,,bootstrap,,Policy\n")
    close(closed)
    assert provision(closed) == approx(1.05 * value(payments.mean(axis=0)))
    assert sum(reserves(closed)) == approx(payments.sum(axis=1).mean())


def test_the_distribution_and_the_percentile_margin_come_from_the_landed_replicates(closed):
    replicates = closed.show("reserve_simulations")
    present = np.sort([value(row["payments"]) for row in replicates])
    rows = closed.show("reserve_distribution")
    landed = {
        (row["method"], row["view"], row["measure"], row["level"]): row["amount"]
        for row in rows
        if row["segment"]
    }
    assert landed["bootstrap", "discounted", "var", 0.99] == approx(present[494])
    assert landed["bootstrap", "discounted", "tvar", 0.99] == approx(present[495:].mean())
    assert landed["bootstrap", "one_year", "std_error", None] == approx(
        np.std([row["one_year_loss"] for row in replicates], ddof=1)
    )
    assert landed["mack", "one_year", "std_error", None] == approx(29.8680 * MILLION, rel=1e-5)
    assert (
        landed["calibrated", "ultimate", "var", 0.995]
        > landed["bootstrap", "ultimate", "var", 0.995]
    )
    margin = max(present[374] - present.mean(), present.std(ddof=1) / 2)
    margins = {
        (row["entity"], row["line"]): row["percentile_margin"] for row in closed.show("risk_margin")
    }
    assert margins["danni", "motor_liability"] == approx(margin)
    assert margins["group", "motor_liability"] == approx(margin / 1.25)
    assert margins["vita", "other_life"] is None


def second_segment(group, line, currency=""):
    """`twin` has the same claims and premiums as `motor`."""
    with_columns(group, "segments.csv", currency="")
    group.no_catastrophes("danni", motor="motor", twin="fire flood" if "fire" in line else "motor")
    for name in ("segments.csv", "danni/claims.csv", "danni/premiums.csv"):
        text = group.path(name).read_text()
        rows = text.split("\n", 1)[1].replace("motor_liability", line).replace("motor,", "twin,")
        group.put(
            name, text + (rows.replace("\n", f"{currency}\n") if name == "segments.csv" else rows)
        )


def test_each_currency_is_discounted_on_its_own_curve_and_lines_are_correlated(group):
    second_segment(group, "fire_property", "EUR")
    group.put(
        "reserve_correlations.csv", "segment,other_segment,rank_correlation\ntwin,motor,0.7\n"
    )
    group.edit("solvencia.toml", "replicates = 500", "replicates = 60000")
    close(group)
    flows = 1.05 * CLAIMS.sum(axis=0)
    assert provision(group) == approx(value(flows) + 1.25 * value(flows, 0.02))
    errors = {
        row["segment"] or row["line"]: row["amount"]
        for row in group.show("reserve_distribution")
        if (row["method"], row["view"], row["measure"]) == ("bootstrap", "ultimate", "std_error")
    }
    assert errors["twin"] == approx(1.25 * errors["motor"], rel=0.015) == errors["fire_property"]
    together = sqrt(
        errors["twin"] ** 2
        + errors["motor"] ** 2
        + 4 * np.sin(np.pi * 0.7 / 6) * errors["twin"] * errors["motor"]
    )
    assert errors[None] == approx(together, rel=0.006)


def test_accepted_reinsurance_takes_the_factors_of_its_direct_line(group, tmp_path):
    direct = group.copy(tmp_path / "direct")
    second_segment(direct, "motor_liability")
    second_segment(group, "proportional_motor_liability")
    for each in (group, direct):
        close(each)
    (first,), (second,) = (each.show("solvency", "--entity", "danni") for each in (group, direct))
    for name in ("scr", "linear_mcr", "risk_margin"):
        assert first[name] == approx(second[name])
    assert set(group.by("risk_margin", "line", "danni")) == {
        "motor_liability",
        "proportional_motor_liability",
    }


def test_cover_that_runs_for_two_years(group):
    schedule = "segment,year,earned,received\nmotor,1,90000000,5000000\nmotor,2,30000000,15000000\n"
    group.put("danni/unexpired_cover.csv", schedule)
    close(group)
    first, second = (
        1.05 * 0.7 * earned * PATTERN + [0.1 * earned - 0.85 * received, 0, 0, 0]
        for earned, received in ((90, 5), (30, 15))
    )
    assert provision(group, "premium") == approx(value(first) + value([0, *second]))
    after_a_year = {
        row["measure"]: row["net"] / MILLION for row in group.show("run_off") if row["year"] == 1
    }
    assert after_a_year["earned_next_year"] == approx(30)
    assert after_a_year["claims_provision"] == approx(
        value(1.05 * CLAIMS.sum(axis=0)[1:]) + value(first[1:])
    )


def adjusted(flows, probability):
    """Art. 61, with the modified duration written out."""
    duration = sum((t + 0.5) * flow / 1.04 ** (t + 1.5) for t, flow in enumerate(flows)) / value(
        flows
    )
    return value(flows) * (1 - 0.5 * probability / (1 - probability) * duration)


def test_a_quota_share_with_its_default_adjustment_and_net_volumes(group):
    group.put("danni/reinsurance.csv", TREATIES + "QS,motor,Re,quota_share,0.3,2024,,,,,0.25,4,\n")
    close(group)
    claims = adjusted(0.3 * CLAIMS[2:].sum(axis=0), 0.012)
    premium = adjusted(0.3 * (84 * PATTERN - [20 * 0.75, 0, 0, 0]), 0.012)
    assert provision(group, "claims", "recoverable") == approx(claims)
    assert provision(group, "premium", "recoverable") == approx(premium)
    assert sum(row["recoverable"] for row in group.show("recoverables")) == approx(
        (claims + premium) * MILLION
    )
    assert group.by("balance_sheet", "item", "danni")["reinsurance_recoverables"][
        "amount"
    ] == approx((claims + premium) * MILLION)

    of_premium, of_reserve = 0.08 * 0.7 * 330, 0.09 * (1.05 * value(CLAIMS.sum(axis=0)) - claims)
    modules = group.by("scr", "module", "danni")
    assert modules["non_life.premium_reserve"]["gross"] / MILLION == approx(
        3 * sqrt(of_premium**2 + of_premium * of_reserve + of_reserve**2)
    )
    assert modules["operational"]["gross"] / MILLION == approx(0.03 * (300 + 300 - 1.2 * 240))
    net = provision(group, "claims", "net") + provision(group, "premium", "net")
    (row,) = group.show("solvency", "--entity", "danni")
    assert row["linear_mcr"] / MILLION == approx(0.085 * net + 0.094 * 310 * 0.7)


def test_a_treaty_that_has_ended_takes_nothing_of_the_unexpired_cover(group):
    group.put("danni/reinsurance.csv", TREATIES + "QS,motor,Re,quota_share,0.3,,2025,,,,,,0\n")
    close(group)
    assert provision(group, "claims", "recoverable") == approx(0.3 * value(CLAIMS.sum(axis=0)))
    assert provision(group, "premium", "recoverable") == 0


def test_excess_of_loss_comes_before_the_quota_share(group):
    """Each origin is one claim, so the layer 40 over 170 leaves these amounts."""
    rows = "XL,motor,Re,excess_of_loss,0.8,,,170000000,40000000,0.1,,,0\n"
    rows += "QS,motor,Re,quota_share,0.5,,,,,,,,0\n"
    group.put("danni/reinsurance.csv", TREATIES + rows)
    close(group)
    net = [[100, 150, 170, 170], [110, 170, 170], [120, 168], [130]]
    layer = 0.8 * (CLAIMS - chain_ladder(net)).sum(axis=0)
    landed = {
        (row["treaty"], row["component"]): row["recoverable"] / MILLION
        for row in group.show("recoverables")
    }
    assert landed["XL", "claims"] == approx(value(layer))
    assert landed["QS", "claims"] == approx(0.5 * value(CLAIMS.sum(axis=0) - layer))
    burning_cost = 0.8 * (1 - (638 + chain_ladder(net).sum()) / (685 + CLAIMS.sum()))
    assert landed["XL", "premium"] == approx(
        burning_cost * 84 * value(PATTERN) - value([0.08 * 20])
    )
    assert landed["QS", "premium"] == approx(
        0.5 * ((1 - burning_cost) * 84 * value(PATTERN) - value([0.92 * 20]))
    )


def test_a_layer_that_applies_last_covers_what_the_quota_share_leaves(group):
    rows = "XL,motor,Re,excess_of_loss,0.8,,,170000000,40000000,0.1,,,0\n"
    group.put("danni/reinsurance.csv", TREATIES + rows + "QS,motor,Re,quota_share,0.3,,,,,,,,0\n")
    group.add_columns("danni/reinsurance.csv", applies_last=["yes", ""])
    close(group)
    net = [[100, 150, 170, 170], [110, 170, 170], [120, 168], [130]]
    layer = 0.8 * (CLAIMS - chain_ladder(net)).sum(axis=0)
    claims = [row for row in group.show("recoverables") if row["component"] == "claims"]
    assert {row["treaty"]: row["recoverable"] / MILLION for row in claims} == approx(
        {"XL": 0.7 * value(layer), "QS": 0.3 * value(CLAIMS.sum(axis=0))}
    )


def test_recoverables_from_a_net_triangle(group):
    net = [[90, 130, 150, 155], [100, 150, 165], [105, 140], [115]]
    give_triangles(group, cumulative_paid=SMALL, net_paid=net)
    group.put("danni/reinsurance.csv", TREATIES + "All,motor,Re,net_triangle,1,,,,,0.2,,,\n")
    close(group)
    expected = adjusted((CLAIMS - chain_ladder(net)).sum(axis=0), 0.042)
    assert provision(group, "claims", "recoverable") == approx(expected)


def test_large_losses_are_developed_apart_as_they_stood_at_each_time(group):
    with_columns(group, "segments.csv", large_loss_threshold=105_000_000)
    close(group)
    capped = [[min(each, 105) for each in row] for row in SMALL]
    excess = [[max(each - 105, 0) for each in row] for row in SMALL]
    assert reserves(group, "large") == approx(chain_ladder(excess).sum(axis=1))
    assert provision(group) == approx(
        1.05 * value((chain_ladder(capped) + chain_ladder(excess)).sum(axis=0))
    )


def test_a_claim_is_found_whole_across_blocks_and_ranges(group, monkeypatch):
    random, count = np.random.default_rng(0), 60_000
    claim = random.integers(0, 9000, count)
    origin = 2022 + claim % 4
    year, amount = random.integers(origin, 2026), random.integers(1, 2000, count)
    lines = [
        f"C{c},motor,{o}-01-01,{y}-12-31,{a}\n"
        for c, o, y, a in zip(claim, origin, year, amount, strict=True)
    ]
    group.put(
        "danni/claims.csv", "claim_id,segment,accident_date,payment_date,amount\n" + "".join(lines)
    )
    with_columns(group, "segments.csv", large_loss_threshold=9000)
    monkeypatch.setattr(monthly_sums, "_ROWS_PER_RANGE", 15_000)
    monkeypatch.setattr(monthly_sums, "_BLOCKS_PER_TASK", 2)
    close(group)
    rows = [row for row in group.show("development_triangles") if row["triangle"] == "large_paid"]
    assert len(rows) == 10
    for row in rows:
        by_then = (origin == int(row["origin"])) & (year < origin + row["development_months"] / 12)
        assert row["cumulative"] == np.maximum(np.bincount(claim, amount * by_then) - 9000, 0).sum()


def test_underwriting_years_leave_their_unearned_part_to_the_premium_provision(group):
    by_policy(group)
    refused = group.command("run", "--entity", "danni")
    assert (
        refused.exit_code,
        "how much is earned of the underwriting periods 2025" in refused.stderr,
    ) == (3, True)
    give_premiums(group, "2025,210000000,300000000")
    close(group)
    assert reserves(group) == approx([*CLAIMS.sum(axis=1)[:3], 0.7 * 130 * F1 * F2 * F3 - 130])


def steady_book(last_month, seasons):
    """Each month's accidents are paid in five equal parts, 0, 2, 7, 13 and 20 months later."""
    months = np.arange(np.datetime64("2020-01"), np.datetime64(last_month) + 1)
    rows = [
        (each, each + delay, seasons[each.astype(int) % 12] * MILLION)
        for each in months
        for delay in (0, 2, 7, 13, 20)
    ]
    lines = [
        f"motor,{accident}-01,{(paid + 1).astype('M8[D]') - 1},{amount:.0f}\n"
        for accident, paid, amount in rows
        if paid <= months[-1]
    ]
    outstanding = np.zeros(20)
    for _, paid, amount in rows:
        if paid > months[-1]:
            outstanding[(paid - months[-1]).astype(int) - 1] += amount / MILLION
    return "segment,accident_date,payment_date,amount\n" + "".join(lines), outstanding


@pytest.mark.parametrize("day", ["2026-03-31", "2026-06-30", "2026-09-30"])
@pytest.mark.parametrize(
    ("year_end", "grains"),
    [("12-31", "year year"), ("04-30", "year quarter"), ("12-31", "month month")],
)
def test_a_close_within_the_year_reserves_just_the_accidents_so_far(group, day, year_end, grains):
    text, outstanding = steady_book(day[:7], seasons=[9, 7, 3, 2, 1, 1, 2, 3, 4, 5, 6, 8])
    if year_end != "12-31":  # the book starts with a financial year
        text = "".join(
            line
            for line in text.splitlines(keepends=True)
            if not line.startswith(tuple(f"motor,2020-0{m}" for m in "1234"))
        )
    ((group.deliver_again(day) / "danni") / "claims.csv").write_text(text)
    with_columns(
        group,
        "segments.csv",
        **dict(zip(("origin_grain", "development_grain"), grains.split(), strict=True)),
    )
    group.edit("solvencia.toml", 'currency = "USD"', f'currency = "USD"\nyear_end = "{year_end}"')
    close(group)
    assert sum(reserves(group)) == approx(outstanding.sum())
    # Mid-period timing is exact for months, and otherwise at most half a period out.
    tolerance = {"month": 1e-9, "quarter": 1.04 ** (1 / 8) - 1, "year": 1.04**0.5 - 1}[
        grains.split()[1]
    ]
    assert provision(group) == approx(1.05 * value(outstanding, step=1 / 12), rel=tolerance)


def test_actual_against_expected_since_the_last_close(closed):
    rows = closed.show("actual_vs_expected")
    assert {(row["source"], row["since"]) for row in rows} == {("refitted", "2024-12-31")}
    claims = (closed.deliver_again("2026-12-31") / "danni") / "claims.csv"
    paid = {2022: 1, 2023: 12, 2024: 20, 2025: 70, 2026: 140}
    claims.write_text(
        claims.read_text()
        + "".join(f"K,motor,{year}-03-01,2026-09-01,{each}000000\n" for year, each in paid.items())
    )
    close(closed)
    rows = closed.show("actual_vs_expected", "--entity", "danni")
    assert {(row["source"], row["since"]) for row in rows} == {("published", DAY)}
    assert [row["expected"] / MILLION for row in rows] == approx(CLAIMS[:, 0])
    assert [row["actual"] / MILLION for row in rows] == [1, 12, 20, 70]


def test_inflation_by_calendar_year(group):
    rates = {2023: 0.1, 2024: 0.0, 2025: 0.2, 2026: 0.05, 2027: 0.02}
    group.put(
        "claims_inflation.csv",
        "segment,year,rate\n" + "".join(f"motor,{y},{r}\n" for y, r in rates.items()),
    )
    close(group)
    index = [1.1 * 1.2, 1.2, 1.2, 1]
    real = [
        np.cumsum([each * index[i + j] for j, each in enumerate(row)])
        for i, row in enumerate(PAYMENTS)
    ]
    flows = chain_ladder(real).sum(axis=0) * np.cumprod([1.05, 1.02, 1.02])
    assert provision(group) == approx(1.05 * value(flows))


def test_payments_that_begin_late_must_be_declared_so(group):
    text, outstanding = steady_book(DAY[:7], seasons=[1] * 12)
    header, *lines = text.splitlines(keepends=True)
    group.put(
        "danni/claims.csv",
        header + "".join(line for line in lines if line.split(",")[2] >= "2021-09"),
    )
    refused = group.command("run", "--entity", "danni")
    assert (refused.exit_code, "observed_from" in refused.stderr) == (3, True)
    with_columns(group, "segments.csv", observed_from="2021-09-01")
    close(group)
    assert sum(reserves(group)) == approx(outstanding.sum())
    assert reserves(group, "ultimate") == approx([60] * 6)
    assert {
        row["origin"] for row in group.show("development_triangles") if row["status"] == "estimated"
    } == {"2020", "2021"}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "selections.csv",
            SELECTIONS + "motor,,factor,,9,,1.2,Why\n",
            "selections.csv, row 2, column development_months",
        ),
        (
            "selections.csv",
            SELECTIONS + "motor,,method,,,bf,,Why\n",
            "there is no premium for 2023, 2024, 2025",
        ),
        (
            "selections.csv",
            SELECTIONS + "motor,,method,,,incurred_bf,,Why\n",
            "needs incurred amounts",
        ),
        (
            "selections.csv",
            SELECTIONS + "motor,large_paid,tail,,,,1.1,Why\n",
            "has no large_loss_threshold",
        ),
        (
            "danni/reinsurance.csv",
            TREATIES + "QS,motor,Re,quota_share,30,,,,,,,,\n",
            "row 2, column share",
        ),
        (
            "danni/reinsurance.csv",
            TREATIES + "XL,motor,Re,excess_of_loss,1,,,,,0.1,,,\n",
            "column retention: this kind of treaty needs it",
        ),
        (
            "danni/reinsurance.csv",
            TREATIES + "N,motor,Re,net_triangle,1,,,,,0.1,,,\n",
            "has no net_paid",
        ),
        (
            "danni/reinsurance.csv",
            TREATIES + "QS,motor,Re,quota_share,0.3,2024Q1,,,,,,,\n",
            "column first_origin",
        ),
        (
            "danni/reinsurance.csv",
            TREATIES
            + "A,motor,Re,quota_share,0.6,,2024,,,,,,\nB,motor,Re,quota_share,0.6,2024,,,,,,,\n",
            "A, B cede 120.0% of the same claims",
        ),
        (
            "danni/reinsurance.csv",
            TREATIES + "QS,motor,Re,quota_share,0.3,2025,2024,,,,,,\n",
            "ends before it starts",
        ),
        (
            "danni/unexpired_cover.csv",
            "segment,year,earned,received\nmotor,1,5,20000000\n",
            "adds up to 5.00 here",
        ),
        ("claims_inflation.csv", "segment,year,rate\nmotor,2025,0.02\n", "no rate for 2026"),
        (
            "reserve_correlations.csv",
            "segment,other_segment,rank_correlation\nmotor,motor,0.5\n",
            "the pair is one segment",
        ),
    ],
)
def test_faulty_reserving_input_publishes_nothing(group, name, text, message):
    group.put(name, text)
    result = group.command("run", "--entity", "danni")
    assert (result.exit_code, message in result.stderr) == (3, True), result.stderr
    assert group.command("show", "solvency").exit_code != 0


def at_september(group):
    claims = (group.deliver_again("2025-09-30") / "danni") / "claims.csv"
    shutil.rmtree(group.folder / "inputs" / DAY)
    return claims.parent


def net_volumes(group):
    volumes = Counter()
    for row in group.show("volumes"):
        volumes[row["measure"]] += row["net"] / MILLION
    return volumes


def test_a_season_that_is_over_has_all_occurred(group):
    at_september(group)
    close(group)
    assert reserves(group) == approx(CLAIMS.sum(axis=1))


@pytest.mark.parametrize(
    ("origins", "ahead", "behind"), [(",2025", 3, 12), ("2026,", 9, 0), ("2025,2025", 3, 9)]
)
def test_a_treaty_cedes_only_the_months_that_it_covers(group, origins, ahead, behind):
    group.put("danni/reinsurance.csv", TREATIES + f"QS,motor,Re,quota_share,0.5,{origins},,,,,,0\n")
    at_september(group)
    close(group)
    volumes = net_volumes(group)
    assert volumes["earned_next_year"] == approx(320 * (1 - ahead / 24))
    assert volumes["written_last_year"] == approx(310 * (1 - behind / 24))
    (premium,) = (row for row in group.show("recoverables") if row["component"] == "premium")
    assert sum(premium["cash_flows"]) / MILLION == approx(ahead / 24 * (84 - 20))


def test_a_treaty_for_one_year_leaves_later_cover_alone(group):
    schedule = "segment,year,earned,received\nmotor,1,40000000,20000000\nmotor,2,80000000,0\n"
    group.put("danni/unexpired_cover.csv", schedule)
    group.put("danni/reinsurance.csv", TREATIES + "QS,motor,Re,quota_share,0.5,2026,2026,,,,,,0\n")
    close(group)
    assert provision(group, "premium", "recoverable") == approx(
        0.5 * (28 * value(PATTERN) - value([20]))
    )


def by_policy(group):
    header, *rows = group.path("danni/claims.csv").read_text().splitlines()
    written = [f"{row},{row.split(',')[2][:4]}-01-01" for row in rows]
    group.put("danni/claims.csv", "\n".join([f"{header},underwriting_date", *written]))
    with_columns(group, "segments.csv", origin_basis="underwriting")


def test_a_treaty_by_underwriting_year_takes_the_unexpired_cover_and_no_new_business(group):
    by_policy(group)
    give_premiums(group, "2025,210000000,300000000")
    group.put("danni/reinsurance.csv", TREATIES + "QS,motor,Re,quota_share,0.5,,2025,,,,,,0\n")
    close(group)
    assert net_volumes(group)["earned_next_year"] == approx(320 * 0.75)
    (premium,) = (row for row in group.show("recoverables") if row["component"] == "premium")
    assert sum(premium["cash_flows"]) / MILLION == approx(0.5 * (84 - 20))


def test_unearned_claims_may_not_fall_between_the_provisions(group):
    by_policy(group)
    give_premiums(group, "2025,210000000,500000000")
    result = group.command("run", "--entity", "danni")
    assert (result.exit_code, "in neither provision" in result.stderr) == (3, True)


@pytest.mark.parametrize(("retention", "limit"), [(105, None), (150, 20), (90, None)])
def test_net_of_a_layer_each_part_keeps_its_own_selections(group, retention, limit):
    with_columns(group, "segments.csv", large_loss_threshold=105_000_000)
    terms = f"{retention}000000,{f'{limit}000000' if limit else ''}"
    group.put(
        "danni/reinsurance.csv", TREATIES + f"XL,motor,Re,excess_of_loss,1,,,{terms},0.3,,,0\n"
    )
    group.put("selections.csv", SELECTIONS + "motor,large_paid,tail,,,,1.5,Annuities\n")
    close(group)
    net = [[x - min(max(x - retention, 0), limit or x) for x in row] for row in SMALL]
    capped, large = (
        [[part(x) for x in row] for row in net]
        for part in (lambda x: min(x, 105), lambda x: max(x - 105, 0))
    )
    expected = chain_ladder(capped).sum()
    if large[0][-1]:
        expected += 1.5 * chain_ladder(large).sum() + 0.5 * sum(row[-1] for row in large)
    (claims,) = (row for row in group.show("recoverables") if row["component"] == "claims")
    assert sum(reserves(group)) - sum(claims["cash_flows"]) / MILLION == approx(expected)


def test_a_method_for_capped_claims_needs_one_for_their_excess(group):
    with_columns(group, "segments.csv", large_loss_threshold=105_000_000)
    group.put("selections.csv", SELECTIONS + "motor,,tail,,,,1.1,Why\n")
    result = group.command("check", "--entity", "danni")
    assert (result.exit_code, "their excess has no such choice" in result.stderr) == (3, True)


def test_a_net_triangle_shows_its_share_on_the_origins_that_it_covers(group):
    give_triangles(group, cumulative_paid=SMALL, net_paid=[*SMALL[:3], [65]])
    give_premiums(group, "2025,300000000,")
    group.put(
        "selections.csv",
        SELECTIONS + "motor,,method,2025,,bf,,Why\nmotor,,loss_ratio,,,,0.75,Why\n",
    )
    group.put("danni/reinsurance.csv", TREATIES + "All,motor,Re,net_triangle,1,2025,,,,0.5,,,0\n")
    close(group)
    claims, premium = (sum(row["cash_flows"]) / MILLION for row in group.show("recoverables"))
    assert (claims, premium) == approx((0.5 * 225 * (1 - PATTERN[0]), 0.5 * (84 - 20)))

    group.edit("danni/reinsurance.csv", "net_triangle,1,", "net_triangle,0.5,")
    assert "so that they add up to 1" in group.command("run", "--entity", "danni").stderr


def test_every_column_must_reach_the_oldest_origins_latest_cell(group):
    give_triangles(group, cumulative_paid=SMALL, cumulative_incurred=SMALL)
    group.edit("danni/triangles.csv", "189000000,189000000", "189000000,")
    result = group.command("check", "--entity", "danni")
    assert "cumulative_incurred: the latest amount is missing for 2022" in result.stderr
    group.edit("danni/triangles.csv", "motor,2022,4,189000000,\n", "")
    assert "development is taken to end at 36 months" in close(group).stderr


def test_one_segments_payments_cannot_hide_that_anothers_stop_early(group):
    second_segment(group, "fire_property")
    days = np.arange(np.datetime64("2025-04-01"), np.datetime64("2026-01-01"))
    rows = [
        f"K,{name},2025-03-01,{day},1\n"
        for day in days
        for name in ("motor", "twin")
        if name == "twin" or str(day) < "2025-10"
    ]
    group.put("danni/claims.csv", group.path("danni/claims.csv").read_text() + "".join(rows))
    result = group.command("check", "--entity", "danni")
    assert "segment 'motor': payments stop on 2025-09-30" in result.stderr


def test_a_reserve_under_the_case_reserves_and_an_idle_selection_are_warnings(group):
    give_triangles(
        group, cumulative_paid=SMALL, cumulative_incurred=[[x + 50 for x in row] for row in SMALL]
    )
    group.put("selections.csv", SELECTIONS + "motor,incurred,tail,,,,1.1,Why\n")
    close(group)
    assert (
        f"The reserve, {CLAIMS.sum() * MILLION:,.0f}, is under the case reserves, 200,000,000"
        in notes(group)
    )
    assert "selections for incurred amounts, and no method uses them" in notes(group)


def test_a_layer_under_the_threshold_lowers_the_excess_by_its_limit():
    claims, layer = np.arange(0.0, 200), monthly_sums.Layer(90, 8)
    net = claims - np.clip(claims - 90, 0, 8)
    assert np.maximum(claims - layer.net_excess_over(105).retention, 0) == approx(
        np.maximum(net - 105, 0)
    )


def test_nothing_is_recoverable_where_net_is_projected_above_gross(group):
    give_triangles(group, cumulative_paid=SMALL, net_paid=[[x - 50 for x in row] for row in SMALL])
    group.put("danni/reinsurance.csv", TREATIES + "All,motor,Re,net_triangle,1,,,,,0,,,0\n")
    stderr = close(group).stderr
    assert "the reserve is above the gross" in stderr
    assert "takes 21% of claims for 0% of premium" in stderr
    assert provision(group, "claims", "recoverable") == 0


def test_no_total_leaves_out_a_segment_that_cannot_be_simulated(group):
    second_segment(group, "fire_property")
    lines = group.path("danni/claims.csv").read_text().splitlines(keepends=True)
    old = ("K0,twin", "K1,twin")
    group.put("danni/claims.csv", "".join(line for line in lines if not line.startswith(old)))
    assert "twin: No total that includes it is simulated" in close(group).stderr
    assert {row["line"] for row in group.show("reserve_distribution")} == {"motor_liability"}
    assert group.by("risk_margin", "line", "danni")["fire_property"]["percentile_margin"] is None
