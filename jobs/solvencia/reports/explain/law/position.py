"""What stands on top of the basic SCR, the MCR, own funds and provisions."""

from solvencia.reports.explain.law.base import Law, within

OF_AN_INSURER = {
    "scr": Law(
        "Gross bscr + operational + lac_tp + lac_dt, and any ring_fencing and add_on.", "Dir. 103"
    ),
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
        within("mcr", "scr_floor scr_cap capital_at_risk discretionary_benefits absolute_floors"),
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

OF_A_GROUP = {
    "scr": Law(
        "Gross bscr + operational + lac_tp + lac_dt of the consolidated data, and any "
        "ring_fencing, add_on, other_undertakings and group_floor.",
        "Dir. 230 and 233; Art. 336",
    ),
    "lac_tp": Law(
        f"{OF_AN_INSURER['lac_tp'].formula} It is no larger than the sum of the members'.",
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
