"""The basic SCR and its modules, but for the catastrophes of health and non-life."""

from solvencia.reports.explain.law.base import ROOT, Law, within


def equity_law(kind: str) -> Law:
    return Law(
        f"{_LOSS} these equities lose fall + adjustment_share x the symmetric adjustment; those "
        "with a treatment lose its share instead. Options and funds are valued again.",
        "Art. 169 and 172",
        (*within("market.equity", f"by_type.{kind} by_treatment adjustment_limit"), _HEDGES),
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
        f"{module}.{name}": Law(f"{_LOSS} {shock}.", f"Art. {article}", within(table, values))
        for name, (article, shock, values) in shocks.items()
    }


def _short_term(module: str, articles: str, lapse: str) -> dict[str, Law]:
    return {
        f"{module}.premium_reserve": Law(
            "multiple x sqrt(sum of correlation(i, j) x D(i) x D(j)) over the lines, where D = "
            "sqrt(p^2 + p r + r^2) x the geographical factor, p = premium x "
            "non_proportional_factor x the premium volume, and r = reserve x the claims provision.",
            articles,
            within("premium_reserve", "multiple undiversified_share factor_needs_cover"),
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


_LOSS = "The fall in basic own funds, or nil if they rise, when"
_ONLY = "on the policies whose provision then rises"
_WORST = "The scenario whose net loss is largest; the gross figure follows it."
_HEDGES = "market.hedges"

MODULES = {
    "bscr": Law(f"intangible + {ROOT}", "Dir. 104 and Annex IV; Art. 87"),
    "market": Law(f"{ROOT} The direction of the interest charge chooses the matrix.", "Art. 164"),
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
        within("market.spread", "minimum_duration rated unrated other_sovereigns covered"),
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
        within(
            "default",
            "by_credit_quality_step by_solvency_ratio unrated shock_dependence multiples losses",
        ),
    ),
    "default.type2": Law(
        "overdue x the receivables that are overdue + type2 x the loss given default of the other "
        "receivables and of mortgages; and where the rules put them here, defaulted loans' losses.",
        "Art. 192 and 202",
        within(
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
    "intangible": Law("fall x the intangible assets.", "Art. 203", ("intangible",)),
}
