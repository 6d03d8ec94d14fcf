"""A motor insurer with a quota share, worked by hand from its files to its ratios under both rule
sets. Amounts are millions of dollars, on a flat curve of 4%."""

import json
from dataclasses import dataclass
from math import hypot, sqrt

import pytest
from pytest import approx

from tests.support import slow_life, solvencia
from tests.support.workspace import SmallGroup

MILLION = 1e6
FLAT = [0.04] * 4
CEDED, CHANCE, TAX = 0.2, 0.0024, 0.25

FILES = {
    "danni/assets.csv": (
        "asset_id,kind,currency,market_value,issuer,rating,equity_type,nominal,coupon_rate,"
        "coupons_per_year,maturity_date\n"
        "B1,corporate_bond,USD,300000000,Acme,A,,350000000,0,1,2029-12-31\n"
        "E1,equity,EUR,24000000,Beta,,type2,,,,\n"
        "P1,property,USD,40000000,Tower,,,,,,\n"
        "C1,cash,USD,150000000,Bank,Aa2,,,,,\n"
    ),
    "danni/reinsurance.csv": (
        "treaty,segment,reinsurer,kind,share,commission_rate,credit_quality_step\n"
        "Q,motor,Re,quota_share,0.2,0.25,3\n"
    ),
    "danni/balance_items.csv": (
        "item,amount\nreceivables,10000000\nintangible_assets,1000000\npayables,12000000\n"
        "subordinated_tier2,20000000\nforeseeable_dividends,5000000\nfuture_taxable_profit,8000000\n"
    ),
    "danni/statutory_balance.csv": (
        "item,amount\ninvestments,500000000\nreinsurance_recoverables,50000000\ngoodwill,7000000\n"
        "other_assets,10000000\ntechnical_provisions,290000000\nsubordinated_liabilities,20000000\n"
        "other_liabilities,12000000\nequity,245000000\n"
    ),
}


@dataclass(frozen=True)
class Law:
    up: list
    down: list
    premium_deviation: float
    per_vehicle: float
    cost_of_capital: float
    decay: float


LAWS = {
    "2019": Law(
        slow_life.shocked_spot(FLAT, "up"),
        slow_life.shocked_spot(FLAT, "down"),
        0.08,
        0.05,
        0.06,
        1,
    ),
    "2027": Law(
        up=[0.04 * 1.61 + 0.0214, 0.04 * 1.53 + 0.0186, 0.04 * 1.49 + 0.0172, 0.04 * 1.46 + 0.0161],
        down=[
            0.04 * 0.42 - 0.0116,
            0.04 * 0.49 - 0.0099,
            0.04 * 0.56 - 0.0083,
            0.04 * 0.6 - 0.0074,
        ],
        premium_deviation=0.1,  # there is no excess of loss
        per_vehicle=0.065,
        cost_of_capital=0.0475,
        decay=0.96,
    ),
}


@pytest.fixture(scope="module")
def insurer(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("insurer") / "workspace")
    for name, text in FILES.items():
        group.put(name, text)
    group.edit("solvencia.toml", 'currency = "USD"', 'currency = "USD"\ntax_rate = 0.25')
    group.ready_for_2027()
    for rules in LAWS:
        group.close("--entity", "danni", "--rules", rules)
    return group


def value(flows, spot=FLAT):
    return sum(flow * slow_life.discount(spot, year + 0.5) for year, flow in enumerate(flows))


def plus(*flows):
    return [sum(each) for each in zip(*flows, strict=True)]


def times(factor, flows):
    return [factor * each for each in flows]


def after_default(flows):
    lost = [
        0.5 * CHANCE / (1 - CHANCE) * (year + 0.5) / 1.04 * each for year, each in enumerate(flows)
    ]
    return plus(flows, times(-1, lost)) if value(lost) > 0 else flows


F1, F2, F3 = 494 / 330, 378 / 326, 189 / 180
PAID = [
    198 * (F3 - 1) + 168 * (F2 - 1) + 130 * (F1 - 1),
    168 * F2 * (F3 - 1) + 130 * F1 * (F2 - 1),
    130 * F1 * F2 * (F3 - 1),
    0,
]
PATTERN = times(1 / (F1 * F2 * F3), [1, F1 - 1, F1 * (F2 - 1), F1 * F2 * (F3 - 1)])


def unexpired(earned):
    """The gross and the ceded flows of this much cover, of which 20 is still to be paid for."""
    claims = times(0.7 * earned, PATTERN)
    gross = plus(times(1.05, claims), [0.1 * earned + 0.15 * 20 - 20, 0, 0, 0])
    return gross, after_default(times(CEDED, plus(claims, [-20 * 0.75, 0, 0, 0])))


CLAIMS = times(1.05, PAID), after_default(times(CEDED, PAID))
GROSS, RECOVERED = (plus(*pair) for pair in zip(CLAIMS, unexpired(120), strict=True))
NET = plus(GROSS, times(-1, RECOVERED))


def non_life(law, premium, reserve, catastrophe, lapse):
    premium, reserve = law.premium_deviation * premium, 0.09 * reserve
    both = 3 * sqrt(premium**2 + premium * reserve + reserve**2)
    return hypot(sqrt(both**2 + 0.5 * both * catastrophe + catastrophe**2), lapse)


def underwriting(law, premium, provisions, catastrophe, lapses, recoverable):
    """The charge, and the reinsurer's loss given default. Pairs are gross and ceded."""
    alone = non_life(law, premium, provisions[0], catastrophe, lapses[0])
    kept = 1 - CEDED
    net = non_life(
        law,
        kept * premium,
        provisions[0] - provisions[1],
        kept * catastrophe,
        lapses[0] - lapses[1],
    )
    return net, 0.5 * (recoverable + 0.5 * (alone - net))


def default(type2, *names):
    """Art. 200 and 201 on (loss, chance) pairs whose chances differ."""
    variance = sum(1.5 * p * (1 - p) / (2.5 - p) * loss**2 for loss, p in names)
    variance += sum(
        p * (1 - p) * q * (1 - q) / (1.25 * (p + q) - p * q) * one * other
        for one, p in names
        for other, q in names
    )
    assert sqrt(variance) < 0.07 * sum(loss for loss, _ in names)
    return sqrt(9 * variance + 1.5 * 3 * sqrt(variance) * type2 + type2**2)


def by_hand(law):
    # The bond is a zero-coupon that matures in exactly four years of 365.25 days.
    losses = [
        300 * (1 - (1.04 / (1 + spot[3])) ** 4) + value(NET, spot) - value(NET)
        for spot in (law.up, law.down)
    ]
    interest = losses[0]
    assert losses[1] < 0
    spread = 300 * 0.014 * 4 / (350 / 300) ** (1 / 4)
    equity, building, currency = 30 * 0.51, 40 * 0.25, 30 * 0.25
    concentration = hypot(0.21 * (300 - 0.03 * 370), 0.73 * (30 - 0.015 * 370), 0.12 * (40 - 37))
    market = sqrt(
        interest**2 + equity**2 + building**2 + spread**2 + currency**2 + concentration**2
        + 2 * (0.75 * equity * building + 0.75 * equity * spread + 0.5 * building * spread)
        + 2 * 0.25 * currency * (interest + equity + building + spread)
    )  # fmt: skip
    motor = law.per_vehicle * sqrt(90_000) * 1.25
    lapses = [-0.4 * value(each) for each in unexpired(20)]
    provisions = [value(each) for each in CLAIMS]
    risks, lost = underwriting(law, 320 + 10, provisions, motor, lapses, value(RECOVERED))
    credit = default(0.15 * 10, (lost, CHANCE), (150, 0.0001))
    bscr = (
        sqrt(market**2 + risks**2 + credit**2 + 0.5 * market * (risks + credit) + risks * credit)
        + 0.8
    )
    operational = 0.03 * (300 + 300 - 1.2 * 240)

    def reference(premium, provisions, catastrophe, lapses, year, type2, operational):
        risks, lost = underwriting(
            law, premium, provisions, catastrophe, lapses, value(RECOVERED[year:])
        )
        credit = default(type2, (lost, CHANCE))
        basic = sqrt(risks**2 + risks * credit + credit**2)
        return basic + min(operational, 0.3 * basic)

    capital = [reference(120, provisions, motor * 120 / 320, lapses, 0, 0.15 * 10, operational)]
    for year in (1, 2, 3):
        left = value(GROSS[year:]), value(RECOVERED[year:])
        capital += [reference(0, left, 0, (0, 0), year, 0, 0.03 * max(120 * (year == 1), left[0]))]
    margin = law.cost_of_capital * sum(
        law.decay**t * each / 1.04 ** (t + 1) for t, each in enumerate(capital)
    )

    before_tax = 300 + 30 + 40 + 150 + 10 + 1 - value(NET) - margin - 12 - 20
    tax = TAX * (before_tax - (245 - 7))
    absorbed = tax + TAX * 8
    assert 0 < tax < absorbed < TAX * (bscr + operational)
    scr, tier1 = bscr + operational - absorbed, before_tax - tax - 5
    mcr = 0.085 * value(NET) + 0.094 * 310 * (1 - CEDED)
    assert 0.25 * scr < mcr < 0.45 * scr
    modules = {
        "market.interest": interest,
        "market.concentration": concentration,
        "market": market,
        "non_life.lapse": lapses[0] - lapses[1],
        "non_life.catastrophe": (1 - CEDED) * motor,
        "non_life": risks,
        "default": credit,
        "bscr": bscr,
        "operational": operational,
        "lac_dt": -absorbed,
        "scr": scr,
    }
    amounts = {"best_estimate": value(GROSS), "risk_margin": margin, "mcr": mcr}
    ratios = {"scr_ratio": (tier1 + 20) / scr, "mcr_ratio": (tier1 + 0.2 * mcr) / mcr}
    return modules, {name: each * MILLION for name, each in amounts.items()} | ratios


@pytest.mark.parametrize("rules", LAWS)
def test_from_the_files_to_the_ratios(insurer, rules):
    modules, solvency = by_hand(LAWS[rules])
    chosen = ("--entity", "danni", "--rules", rules)
    found = {row["module"]: row["gross"] / MILLION for row in insurer.show("scr", *chosen)}
    assert {name: found[name] for name in modules} == approx(modules, rel=1e-9)
    (row,) = insurer.show("solvency", *chosen)
    assert {name: row[name] for name in solvency} == approx(solvency, rel=1e-9)
    assert row["status"] == "calculated"


def test_the_reconciliation_leads_from_statutory_equity_to_the_excess(insurer):
    rows = insurer.show("reconciliation", "--entity", "danni")
    excess = insurer.by("balance_sheet", "side", "danni")["excess"]["amount"]
    assert sum(row["statutory"] for row in rows) == 245 * MILLION
    assert 245 * MILLION + sum(row["difference"] for row in rows) == approx(excess)


def test_compare_splits_the_change_in_the_ratio(insurer):
    before = insurer.show("solvency", "--entity", "danni")
    result = insurer.command(
        "compare", "--rules", "2019,2027", "--entity", "danni", "--format", "json"
    )
    assert result.exit_code == 0, result.output
    rows = {row["figure"]: row for row in json.loads(result.stdout)}
    now, later = LAWS["2019"], LAWS["2027"]
    shocked = vars(now) | {"up": later.up, "down": later.down}
    cheaper = shocked | {"cost_of_capital": later.cost_of_capital, "decay": later.decay}
    ratios = [
        by_hand(each)[1]["scr_ratio"] for each in (now, now, Law(**shocked), Law(**cheaper), later)
    ]
    assert (rows["scr_ratio"]["2019"], rows["scr_ratio"]["2027"]) == approx((ratios[0], ratios[-1]))
    for step, part in enumerate(("curve", "interest_shock", "risk_margin", "rest")):
        assert rows[f"scr_ratio.{part}"]["change"] == approx(
            ratios[step + 1] - ratios[step], abs=1e-9
        )
    assert rows["scr.market"]["2027"] == approx(by_hand(later)[0]["market"] * MILLION)
    assert insurer.show("solvency", "--entity", "danni") == before


def test_its_scr_is_re_performed_from_its_own_table(insurer, file):
    shown = insurer.command("show", "scr", "--entity", "danni", "--format", "csv").stdout
    result = solvencia("aggregate", file(shown), "--rules", "2019", "--format", "json")
    published = insurer.by("scr", "module", "danni")
    assert {row["module"]: row["gross"] for row in json.loads(result.stdout)} == approx(
        {name: row["gross"] for name, row in published.items()}
    )
