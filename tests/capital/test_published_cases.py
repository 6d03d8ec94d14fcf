"""Every case of `standard_formula_public.json`: insurers' reports, EIOPA's examples, and others."""

import json
import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve, estimate_reserve, make_triangle
from solvencia.capital import default
from solvencia.capital.catastrophe.man_made import motor_loss
from solvencia.capital.deferred_tax import Taxes
from solvencia.capital.exposures import OtherItem
from solvencia.capital.group.members import Member
from solvencia.capital.group.requirement import absorbed_by_taxes, minimum_scr, sum_margins
from solvencia.capital.group.structure import Stake
from solvencia.capital.mcr import Floors, linear_parts, minimum_capital, notional_mcrs
from solvencia.capital.operational import operational_charge
from solvencia.capital.own_funds import Tiers, eligible_for_mcr, eligible_for_scr, own_fund_items
from solvencia.capital.premium_reserve import line_deviation
from solvencia.capital.risk_margin import LineMargin, cost_of_capital
from solvencia.capital.specific_parameters import lognormal_deviation, non_proportional_factor
from solvencia.capital.spread import spread_stress
from solvencia.capital.standard_formula import absorbed_by_provisions
from solvencia.capital.tree import Charge, Tree
from solvencia.markets.risk_free import CurveQuotes, RiskFree
from solvencia.markets.smith_wilson import SmithWilson, converging
from solvencia.markets.smoothing import LiquidRate, Smoothing, bootstrap
from solvencia.rules import load_rules
from solvencia.stats.correlation import correlated_sum
from tests.support import SHARED, solvencia
from tests.support.exposures import exposures, holding, volume

pytestmark = pytest.mark.shared

FILE = SHARED / "cases/standard_formula_public.json"
CASES = json.loads(FILE.read_text()) if FILE.is_file() else []
RULES, REVIEWED = (load_rules(name, date(2025, 12, 31)) for name in ("2019", "2027"))


def aggregated(folder, amounts):
    """Through the command that re-performs a filing."""
    path = folder / "charges.csv"
    path.write_text("module,amount\n" + "".join(f"{k},{v}\n" for k, v in amounts.items()))
    result = solvencia("aggregate", path, "--rules", "2019", "--format", "json")
    assert result.exit_code == 0, result.output
    return {row["module"]: row["amount"] for row in json.loads(result.stdout)}


def scr(folder, modules_gross, **on_top):
    names = {
        "ring_fencing_adjustment": "ring_fencing",
        "non_controlled_participations": "other_undertakings",
    }
    found = aggregated(folder, modules_gross | {names.get(k, k): v for k, v in on_top.items()})
    return found | {"diversification": found["bscr"] - sum(modules_gross.values())}


def parts_of(module):
    def aggregate(folder, interest_direction=None, **parts):
        if interest_direction:
            parts[f"interest.{interest_direction}"] = parts.pop("interest")
        return aggregated(folder, {f"{module}.{name}": each for name, each in parts.items()})

    return aggregate


def health(folder, nslt_premium_reserve, nslt_lapse, **catastrophes):
    parts = {"nslt.premium_reserve": nslt_premium_reserve, "nslt.lapse": nslt_lapse}
    found = parts_of("health")(
        folder, **parts, **{f"catastrophe.{k}": v for k, v in catastrophes.items()}
    )
    return {name.removeprefix("health."): each for name, each in found.items()}


def lac_tp(modules_gross, modules_net, fdb=math.inf):
    leaves = {name: Charge(each, modules_net[name]) for name, each in modules_gross.items()}
    bscr = Tree(leaves, RULES).modules()["bscr"]
    return {"net_bscr": bscr.net, "lac_tp": absorbed_by_provisions(bscr, fdb).gross}


def lac_dt(bscr, lac_tp, operational, tax_rate):
    return {"lac_dt": Taxes(tax_rate, math.inf).absorbed(bscr + lac_tp + operational, 0.0)}


def mcr(scr, absolute_floor, life=None, non_life=None, **floors):
    volumes = []
    if life:
        volumes += [
            volume("technical_provisions", life["guaranteed"] + life["fdb"], "with_profit"),
            volume("discretionary_benefits", life["fdb"], "with_profit"),
            volume("technical_provisions", life["unit_linked"], "unit_linked"),
            volume("technical_provisions", life["other"], "other_life"),
            volume("capital_at_risk", life["capital_at_risk"], "other_life"),
        ]
    for name, amounts in (non_life or {}).items():
        line = {"mat": "marine_aviation_transport"}.get(name, name)
        volumes += [volume("technical_provisions", amounts["net_be"], line)]
        volumes += [volume("written_last_year", amounts["net_written"], line)]
    linear = linear_parts(volumes, RULES)
    own = Floors(absolute_floor, {k.removeprefix("absolute_floor_"): v for k, v in floors.items()})
    return {
        "linear": sum(linear.values()),
        "cap": minimum_capital(math.inf, scr, 0, RULES.mcr),
        "floor": minimum_capital(0, scr, 0, RULES.mcr),
        "mcr": minimum_capital(sum(linear.values()), scr, absolute_floor, RULES.mcr),
        **{f"linear_{name}": each for name, each in linear.items()},
        **{
            f"notional_mcr_{each.business}": each.notional_mcr
            for each in notional_mcrs(linear, scr, own, RULES.mcr)
        },
    }


def own_funds(scr, mcr, tier2_basic, **tiers):
    available = Tiers(tier2=tier2_basic, **tiers)
    for_scr = eligible_for_scr(available, scr, RULES.own_funds)
    for_mcr = eligible_for_mcr(available, mcr, RULES.own_funds)
    return {
        "tier2_scr": for_scr.tier2 + for_scr.tier2_ancillary,
        "tier3_scr": for_scr.tier3,
        "eligible_scr": for_scr.total,
        "tier2_mcr": for_mcr.tier2,
        "eligible_mcr": for_mcr.total,
    }


def reconciliation_reserve(excess_of_assets, other_basic_items, **deducted):
    items = own_fund_items(
        excess_of_assets, "calculated", deducted | {"ordinary_capital": other_basic_items}
    )
    return {"reconciliation_reserve": sum(e.amount for e in items if e.item.startswith("reconc"))}


SOLO = Member(Stake("a"), exposures(), {}, (), (), (), 0.0)


def group_minimum_scr(solo_mcr):
    return {"minimum_group_scr": minimum_scr([replace(SOLO, mcr=each) for each in solo_mcr])}


def group_risk_margin(solo_risk_margin):
    members = [
        replace(SOLO, margins=[LineMargin(line, each)])
        for line, own in solo_risk_margin.items()
        for each in own
    ]
    return {each.line: each.amount for each in sum_margins(members)}


def group_lac_dt(group_scr_before_lac_dt, solo_scr_before_lac_dt, solo_lac_dt):
    solo = sum(solo_scr_before_lac_dt), sum(solo_lac_dt)
    return {"group_lac_dt": absorbed_by_taxes(group_scr_before_lac_dt, *solo)}


def smith_wilson(maturities, ufr, alpha, targets, zero_rates=None, qb=None, va=0.0):
    if qb:
        fit = SmithWilson(np.array(maturities, float), np.array(qb), ufr, alpha)
    else:
        fit = SmithWilson.fitted(maturities, np.array(zero_rates) + va, ufr, alpha)
    return {
        f"spot_{year}": rate for year, rate in zip(targets, fit.spot_rates(targets), strict=True)
    }


def smith_wilson_alpha(maturities, zero_rates, ufr, convergence_point):
    fit = converging(maturities, zero_rates, ufr, convergence_point, RULES.curves.smith_wilson)
    return {"alpha": fit.alpha}


def interest_shock(maturities, basic, with_va):
    curves = [Curve("EUR", np.interp(range(1, 101), maturities, each)) for each in (basic, with_va)]
    built = RiskFree(
        CurveQuotes(curves[0], "smith_wilson", curves[1]), RULES.curves, RULES.market.interest
    )
    return {
        f"{way}{'_va' * adjusted}_{year}": getattr(
            built.shocked(adjusted=adjusted), way
        ).spot_rates[year - 1]
        for way in ("up", "down")
        for adjusted in (False, True)
        for year in maturities
    }


def curve_2027(
    maturities, par_swap_rates, cra, ufr, alpha, fsp, llfr_weights, targets, va=None, shock=None
):
    swaps = [
        LiquidRate(*pair, is_swap=True)
        for pair in zip(maturities, np.array(par_swap_rates) - cra, strict=True)
    ]
    weights = {int(year): each for year, each in llfr_weights.items()}
    quotes = CurveQuotes(Curve("EUR", [0.0]), None, ufr=ufr, liquid=swaps, weights=weights)
    built = RiskFree(quotes, REVIEWED.curves, REVIEWED.market.interest)
    curve = getattr(built.shocked(adjusted=bool(va), own_adjustment=va), shock or "base")
    # The last liquid forward rate is read back from the curve that it led to.
    growth = np.log1p(curve.spot_rates) * np.arange(1, 151)
    ultimate = math.log1p(ufr + {"up": 0.0015, "down": -0.0015, None: 0}[shock])
    llfr = ultimate + (growth[fsp] - growth[fsp - 1] - ultimate) * alpha / -math.expm1(-alpha)
    if not (va or shock):
        model = Smoothing(bootstrap(np.array([]), swaps), weights, 15, ufr, alpha)
        assert model.last_liquid_forward == approx(llfr)
    return {"llfr": llfr} | {f"spot_{year}": curve.spot_rates[year - 1] for year in targets}


def usp_reserve_method_2(cumulative_paid):
    cells = [
        (2001 + i, j + 1, paid)
        for i, row in enumerate(cumulative_paid)
        for j, paid in enumerate(row)
    ]
    found = estimate_reserve(make_triangle(*zip(*cells, strict=True), cumulative=True), "mack")
    return {"reserve": found.reserve, "root_msep": found.one_year_std_error}


def usp_lognormal(x, y):
    return {"sigma_hat": lognormal_deviation(np.array(x, float), np.array(y, float))}


def usp_np_factor(claims, retention, upper_limit):
    moments = np.mean(claims), np.mean(np.square(claims))
    return {"np_factor": non_proportional_factor(*moments, retention, upper_limit)}


def premium_reserve(module, v_prem, v_res, div):
    matrix = RULES.correlations[module.replace("_nslt", ".nslt") + ".premium_reserve"]
    volumes = zip(matrix.names, v_prem, v_res, div, strict=True)
    deviations = [line_deviation(*each, RULES.premium_reserve) for each in volumes]
    return {
        "premium_reserve": RULES.premium_reserve.multiple
        * correlated_sum(deviations, matrix.matrix)
    }


def default_type1(cqs, lgd):
    chances = RULES.default.by_credit_quality_step
    claims = [
        default.Claim(str(name), loss, chances[step])
        for name, (step, loss) in enumerate(zip(cqs, lgd, strict=True))
    ]
    return {"type1": default.type1_charge(claims, RULES.default)}


def default_full(type1, type2_overdue, type2_other):
    terms = RULES.default.losses["reinsurance"]
    losses = [
        each.get("cash")
        or default.loss_given_default(each["recoverables"], each["risk_mitigation"], 0, terms)
        for each in type1
    ]
    items = [
        OtherItem("overdue_receivables", "EUR", type2_overdue),
        OtherItem("receivables", "EUR", type2_other),
    ]
    found = default_type1([each["cqs"] for each in type1], losses)
    found["type2"] = default.receivables_charge(items, {}, RULES.default)
    tree = Tree({f"default.{name}": Charge.of(each) for name, each in found.items()}, RULES)
    return found | {"default": tree.charge("default").gross}


def spread_bonds(cqs, duration):
    bonds = (
        holding("corporate_bond", credit_quality_step=step, modified_duration=float(years))
        for step, years in zip(cqs, duration, strict=True)
    )
    return {
        f"stress_{number}": spread_stress(each, RULES)[0] for number, each in enumerate(bonds, 1)
    }


def operational(bscr, expenses_ul, **given):
    volumes = [volume("expenses_last_year", expenses_ul, "unit_linked")]
    for measure, name in (
        ("earned_last_year", "earned"),
        ("earned_prior_year", "previous"),
        ("technical_provisions", "tp"),
    ):
        linked = given[f"{name}_life_ul"]
        volumes += [volume(measure, given[f"{name}_life"] - linked, "other_life")]
        volumes += [
            volume(measure, linked, "unit_linked"),
            volume(measure, given[f"{name}_nonlife"]),
        ]
    return {"operational": operational_charge(volumes, bscr, RULES)}


def risk_margin(regime, scr, basic_spot):
    rules = {"2026": RULES, "2027": REVIEWED}[regime].risk_margin
    return {"risk_margin": cost_of_capital(scr, Curve("EUR", basic_spot), rules)}


def man_made_motor(n_high, n_low):
    return {"gross_loss": motor_loss(n_high, n_low, RULES.catastrophe.motor)}


ON_FILES = {"scr": scr, "health": health} | {
    name: parts_of(name) for name in ("market", "life", "non_life", "default")
}


def test_there_are_63_cases():
    assert len(CASES) == 63


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case(case, tmp_path):
    topic, inputs = case["topic"], {k: v for k, v in case["inputs"].items() if k != "unit"}
    found = ON_FILES[topic](tmp_path, **inputs) if topic in ON_FILES else globals()[topic](**inputs)
    # One group printed 45% of its SCR, where the Directive has the sum of its members' MCRs.
    expected = case["published" if case["status"] == "match" else "recomputed"]
    assert {name: found[name] for name in expected} == approx(
        expected, abs=case["tolerance"]["abs"], rel=0
    )
