"""Each figure's formula and article. No number stands here: the formulas name parameters.

"Art." is Delegated Regulation (EU) 2015/35, and "Dir." is Directive 2009/138/EC.
"""

from dataclasses import dataclass

from solvencia.capital.tree import parts_of
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class Law:
    """`parameters` are paths in the rule set."""

    formula: str
    article: str
    parameters: tuple[str, ...] = ()


def law_of(figure: str, rules: RuleSet, *, of_a_group: bool) -> Law:
    if of_a_group and figure in _OF_A_GROUP:
        return _OF_A_GROUP[figure]
    if law := _LAWS.get(figure):
        return law
    if figure in parts_of("market.equity", rules):
        return _equity(figure.rpartition(".")[2])
    if figure in parts_of("non_life.catastrophe.natural", rules):
        return _peril(figure.rpartition(".")[2], rules)
    return Law(_ROOT, rules.correlations[figure].article)


def _within(path: str, names: str) -> tuple[str, ...]:
    return tuple(f"{path}.{name}" for name in names.split())


def _equity(kind: str) -> Law:
    return Law(
        f"{_LOSS} these equities lose fall + adjustment_share x the symmetric adjustment; those "
        "with a treatment lose its share instead. Options and funds are valued again.",
        "Art. 169 and 172",
        (*_within("market.equity", f"by_type.{kind} by_treatment adjustment_limit"), _HEDGES),
    )


def _peril(name: str, rules: RuleSet) -> Law:
    return Law(
        "A country's loss is factor x its zones' weighted sums insured, correlated; it takes the "
        "worse sequence of events after reinsurance. Countries are correlated, and the loss on "
        "premiums outside Europe is independent of them.",
        rules.catastrophe.natural[name].article,
        _within(f"catastrophe.natural.{name}", "sequences motor_multiple premium_factor"),
    )


def _life(module: str, table: str, articles: str) -> dict[str, Law]:
    mortality, longevity, disability, expense, revision, lapse = articles.split()
    shocks = {
        "mortality": (mortality, f"death rates rise by mortality_rise, {_ONLY}", "mortality_rise"),
        "longevity": (longevity, f"death rates fall by longevity_fall, {_ONLY}", "longevity_fall"),
        "disability": (
            disability,
            "more of the insured become disabled, and fewer recover",
            "first_year_inception_rise later_inception_rise recovery_fall"
            + " persistency_rise persistency_limit" * (module != "life"),
        ),
        "expense": (
            expense,
            "expenses rise by expense_rise, and their inflation by expense_inflation_rise",
            "expense_rise expense_inflation_rise",
        ),
        "revision": (revision, "annuities that can be revised rise by revision", "revision"),
        "lapse.up": (lapse, f"lapse rates rise by lapse_rise, {_ONLY}", "lapse_rise"),
        "lapse.down": (
            lapse,
            f"lapse rates fall by lapse_fall, and by at most lapse_fall_limit, {_ONLY}",
            "lapse_fall lapse_fall_limit",
        ),
        "lapse.mass": (
            lapse,
            f"the share mass_lapse of the policies ends at once, {_ONLY}",
            "mass_lapse group_pension_mass_lapse",
        ),
    }
    return {f"{module}.lapse": Law(_WORST, f"Art. {lapse}")} | {
        f"{module}.{name}": Law(f"{_LOSS} {shock}.", f"Art. {article}", _within(table, values))
        for name, (article, shock, values) in shocks.items()
    }


def _short_term(module: str, articles: str, lapse: str) -> dict[str, Law]:
    return {
        f"{module}.premium_reserve": Law(
            "multiple x sqrt(sum of correlation(i, j) x D(i) x D(j)) over the lines, where D = "
            "sqrt(p^2 + p r + r^2) x the geographical factor, p = premium x "
            "non_proportional_factor x the premium volume, and r = reserve x the claims provision.",
            articles,
            _within("premium_reserve", "multiple undiversified_share factor_needs_cover"),
        ),
        f"{module}.lapse": Law(
            f"{_LOSS} the share lapse of the policies ends at once, {_ONLY}.",
            lapse,
            ("premium_reserve.lapse",),
        ),
    }


def _interest(direction: str, article: str) -> Law:
    return Law(
        f"{_LOSS} each basic risk-free rate moves {direction} by its relative shock, with any "
        "shift, minimum and floor of the rule set. Assets and obligations are valued again.",
        article,
        (_HEDGES,),
    )


def _event(loss: str, article: str, values: str = "", table: str = "man_made") -> Law:
    return Law(f"After reinsurance: {loss}.", article, _within(f"catastrophe.{table}", values))


_LOSS = "The fall in basic own funds, or nil if they rise, when"
_ONLY = "on the policies whose provision then rises"
_WORST = "The scenario whose net loss is largest; the gross figure follows it."
_ROOT = "sqrt(sum over i and j of correlation(i, j) x part(i) x part(j))."
_HEDGES = "market.hedges"
_MAN_MADE = "non_life.catastrophe.man_made"

_LAWS = {
    "scr": Law(
        "Gross bscr + operational + lac_tp + lac_dt, and any ring_fencing and add_on.", "Dir. 103"
    ),
    "bscr": Law(f"intangible + {_ROOT}", "Dir. 104 and Annex IV; Art. 87"),
    "market": Law(f"{_ROOT} The direction of the interest charge chooses the matrix.", "Art. 164"),
    "market.interest": Law(_WORST, "Art. 165"),
    "market.interest.up": _interest("up", "Art. 166"),
    "market.interest.down": _interest("down", "Art. 167"),
    "market.property": Law(
        f"{_LOSS} property loses the share fall of its value.", "Art. 174", ("market.property",)
    ),
    "market.spread": Law(
        f"{_LOSS} each debt loses min(base + slope x (duration - the band's lower edge), 1) of its "
        "value, by credit quality step. Member States' debt in their own currency loses nothing.",
        "Art. 175 to 181",
        _within("market.spread", "minimum_duration rated unrated other_sovereigns covered"),
    ),
    "market.concentration": Law(
        "sqrt(sum over single names of (factor x max(exposure - threshold x assets, 0))^2), by "
        "credit quality step.",
        "Art. 182 to 187",
        ("market.concentration",),
    ),
    "market.currency": Law(
        "The sum over foreign currencies of the worse loss from a rise and a fall by move, or by a "
        "peg's share, on assets and liabilities together.",
        "Art. 188",
        ("market.currency.move", _HEDGES),
    ),
    "default.type1": Law(
        "A multiple of the standard deviation of the default losses, by its size beside the sum of "
        "the losses given default; beyond the last multiple, that sum.",
        "Art. 192 and 199 to 201",
        _within(
            "default",
            "by_credit_quality_step by_solvency_ratio unrated shock_dependence multiples losses",
        ),
    ),
    "default.type2": Law(
        "overdue x the receivables that are overdue + type2 x the loss given default of the other "
        "receivables and of mortgages; and where the rules put them here, defaulted loans' losses.",
        "Art. 192 and 202",
        _within(
            "default",
            "overdue type2 most_names mortgage_property_share mortgage_least_loss "
            "defaulted_loan_least_loss",
        ),
    ),
    **_life("life", "life", "137 138 139 140 141 142"),
    "life.catastrophe": Law(
        f"{_LOSS} catastrophe_rise is added to next year's death rates, {_ONLY}.",
        "Art. 143",
        ("life.catastrophe_rise",),
    ),
    **_life("health.slt", "health_slt", "152 153 156 157 158 159"),
    **_short_term("health.nslt", "Art. 146 to 148", "Art. 150"),
    **_short_term("non_life", "Art. 115 to 117", "Art. 118"),
    "health.catastrophe.mass_accident": _event(
        "share_affected x the sum of each event's share x its benefits, in independent countries",
        *("Art. 161", "accident_events", "health"),
    ),
    "health.catastrophe.accident_concentration": _event(
        "each event's share x its benefits in the building that costs most, in independent "
        "countries",
        *("Art. 162", "accident_events", "health"),
    ),
    "health.catastrophe.pandemic": _event(
        "the sum of each event's share x its benefits", "Art. 163", "pandemic_events", "health"
    ),
    "non_life.catastrophe.non_proportional_property": _event(
        "premium_factor x next year's premium x the geographical factor",
        *("Art. 127", "premium_factor.non_proportional_property"),
    ),
    f"{_MAN_MADE}.motor": _event(
        "max(floor, per_vehicle x sqrt(vehicles)) in euros, where vehicles with a low limit beyond "
        "low_limit_vehicles count by low_limit_share",
        *("Art. 129", "floor per_vehicle high_limit low_limit_share low_limit_vehicles", "motor"),
    ),
    f"{_MAN_MADE}.marine": _event(
        "sqrt(the costliest vessel^2 + the costliest platform^2)", "Art. 130", "least_vessel"
    ),
    f"{_MAN_MADE}.aviation": _event("the total loss of the costliest aircraft", "Art. 131"),
    f"{_MAN_MADE}.fire": _event("the total loss of the costliest set of buildings", "Art. 132"),
    f"{_MAN_MADE}.liability": _event(
        "premium_factor x next year's premium of each risk group, correlated",
        *("Art. 133", "liability_claim_margin liability"),
    ),
    f"{_MAN_MADE}.credit": _event(
        "sqrt((credit_loss x the credit_names largest exposures)^2 + (premium_factor x next "
        "year's premium)^2)",
        *("Art. 134", "credit_names credit_loss premium_factor.credit"),
    ),
    "non_life.catastrophe.other": _event(
        "premium_factor x next year's premium of each group, correlated", "Art. 135", "other"
    ),
    "intangible": Law("fall x the intangible assets.", "Art. 203", ("intangible",)),
    "operational": Law(
        "min(bscr_cap x gross bscr, max(the charge on premiums and their growth, the charge on "
        "provisions)) + linked_expenses x last year's expenses of linked business.",
        "Art. 204",
        ("operational",),
    ),
    "lac_tp": Law(
        "-max(min(gross bscr - net bscr, future discretionary benefits), 0).", "Art. 206"
    ),
    "lac_dt": Law(
        "-min(tax_rate x the SCR before deferred taxes and add-on, the net deferred tax liability "
        "+ the tax that can be recovered), and never positive.",
        "Art. 207",
    ),
    "ring_fencing": Law(
        "max(the notional SCRs of each ring-fenced portfolio and of the rest, added up - the SCR "
        "as if nothing were fenced, 0), before deferred taxes.",
        "Art. 216 and 217",
        ("measures.matching_is_ring_fenced",),
    ),
    "add_on": Law("As the supervisor has set it.", "Dir. 37"),
    "mcr": Law(
        "max(min(max(linear MCR, scr_floor x SCR), scr_cap x SCR), the absolute floor). The linear "
        "MCR is factors x net provisions, written premiums and capital at risk.",
        "Dir. 129; Art. 248 to 253",
        _within("mcr", "scr_floor scr_cap capital_at_risk discretionary_benefits absolute_floors"),
    ),
    "own_funds": Law(
        "Assets - liabilities + subordinated and ancillary items - deductions, by tier, and within "
        "the limits on tiers for the SCR.",
        "Dir. 87 to 98; Art. 69 to 82",
        ("own_funds",),
    ),
    "best_estimate": Law(
        "The sum over future periods of expected (benefits + expenses + commission - premiums) x "
        "the discount factor, with the value of options and future bonuses; before reinsurance.",
        "Dir. 77(2) and 81; Art. 17 to 36",
    ),
    "risk_margin": Law(
        "cost_of_capital x the sum over years t of max(decay^t, least_weight) x SCR(t) / "
        "(1 + r(t + 1))^(t + 1), for life and non-life apart. Lines share it by the margins that "
        "they would have alone.",
        "Dir. 77(5); Art. 37 to 39",
        ("risk_margin",),
    ),
}

_OF_A_GROUP = {
    "scr": Law(
        "Gross bscr + operational + lac_tp + lac_dt of the consolidated data, and any "
        "ring_fencing, add_on, other_undertakings and group_floor.",
        "Dir. 230 and 233; Art. 336",
    ),
    "lac_tp": Law(
        f"{_LAWS['lac_tp'].formula} It is no larger than the sum of the members'.",
        "Art. 206; EIOPA's Guideline 19 on loss absorbency",
    ),
    "lac_dt": Law(
        "The insurers' lac_dt x min(the group's SCR / the sum of theirs, 1), both before deferred "
        "taxes and add-ons.",
        "Art. 207; EIOPA's Guideline 22 on loss absorbency",
    ),
    "add_on": Law("The consolidated members' add-ons, and the group's own.", "Dir. 37 and 232"),
    "other_undertakings": Law(
        "The included share of the requirement of each member that is not consolidated line by "
        "line, with no diversification.",
        "Art. 336(b) and (c); Dir. 233",
    ),
    "group_floor": Law(
        "max(the minimum consolidated SCR - the SCR under method 1, 0).", "Dir. 230(2)"
    ),
    "mcr": Law(
        "The minimum consolidated SCR: the included share of the MCR of each insurer under "
        "method 1, with no corridor.",
        "Dir. 230(2)",
        ("group.mcr_share_of_scr",),
    ),
    "own_funds": Law(
        "The consolidated excess of assets + subordinated and ancillary items - what is not "
        "available to the group, within the limits on tiers; and the funds of aggregated members.",
        "Dir. 222 and 233; Art. 82 and 330 to 335",
        ("own_funds", "group"),
    ),
    "best_estimate": Law(
        "The consolidated share of each member's best estimate, at closing rates, without the "
        "business that it accepts from other members.",
        "Art. 339",
    ),
    "risk_margin": Law(
        "The consolidated share of each member's risk margin, at closing rates, with no "
        "diversification.",
        "Art. 340",
        ("risk_margin",),
    ),
}
