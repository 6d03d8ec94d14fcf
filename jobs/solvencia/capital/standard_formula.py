"""From exposures to the whole SCR tree (Dir. 103)."""

from collections.abc import Mapping, Sequence

from solvencia.capital.exposures import Exposures, Underwriting, Volume, in_direct_lines, net_volume
from solvencia.capital.market import market_charges
from solvencia.capital.operational import operational_charge
from solvencia.capital.premium_reserve import premium_reserve_charge
from solvencia.capital.tree import NOT_CALCULATED, Charge, add, aggregate, scenario_charge
from solvencia.rules.parameters import RuleSet

_UNDERWRITING_SCENARIOS = (
    *(
        f"{module}.{shock}"
        for module in ("life", "health.slt")
        for shock in ("mortality", "longevity", "disability", "expense", "revision")
    ),
    *(
        f"{module}.lapse.{way}"
        for module in ("life", "health.slt")
        for way in ("up", "down", "mass")
    ),
    "life.catastrophe",
)
_ON_TOP_OF_BSCR = ("operational", "lac_tp", "lac_dt", "group_floor")


def solvency_capital(
    exposures: Exposures, symmetric_adjustment: float | None, rules: RuleSet
) -> dict[str, Charge]:
    """Every module of a solo insurer, or of a group from its pooled exposures."""
    underwriting = Underwriting(exposures.losses, exposures.volumes)
    leaves = market_charges(exposures, symmetric_adjustment, rules.market)
    return _complete(leaves, underwriting, exposures.volumes, rules)


def reference_undertaking_capital(underwriting: Underwriting, rules: RuleSet) -> Charge:
    """The SCR of an insurer that holds only these obligations (Art. 38).

    It bears no avoidable market risk, holds no intangibles and has no deferred taxes. It writes
    nothing new, so last year's premium is no measure of its premium risk (Art. 116(4)).
    """
    absent = dict.fromkeys(("market", "intangible", "lac_dt"), Charge.of(0.0))
    ahead = [each for each in underwriting.volumes if each.measure != "earned_last_year"]
    return _complete(absent, underwriting, ahead, rules)["scr"]


def with_total(modules: Mapping[str, Charge]) -> dict[str, Charge]:
    """Put `scr` first: the gross BSCR and everything that stands on top of it."""
    bscr = modules["bscr"]
    parts = [Charge(bscr.gross, bscr.gross, bscr.status)]
    parts += [modules[name] for name in _ON_TOP_OF_BSCR if name in modules]
    return {"scr": add(parts), **{name: each for name, each in modules.items() if name != "scr"}}


def _complete(
    given: Mapping[str, Charge],
    underwriting: Underwriting,
    premium_and_reserve: Sequence[Volume],
    rules: RuleSet,
) -> dict[str, Charge]:
    leaves = dict(given)
    for scenario in _UNDERWRITING_SCENARIOS:
        leaves[scenario] = scenario_charge(underwriting.losses, scenario)
    volumes = in_direct_lines(premium_and_reserve, rules.lines)
    for module in ("non_life.premium_reserve", "health.nslt.premium_reserve"):
        correlation = rules.correlations[module]
        leaves[module] = Charge.of(
            premium_reserve_charge(volumes, correlation, rules.premium_reserve)
        )
    modules = aggregate(leaves, rules)
    modules["operational"] = operational_charge(underwriting.volumes, modules["bscr"], rules)
    bonuses = net_volume(underwriting.volumes, "discretionary_benefits")
    modules["lac_tp"] = _absorbed_by_provisions(modules["bscr"], bonuses)
    modules["lac_dt"] = given.get("lac_dt", NOT_CALCULATED)
    return with_total(modules)


def _absorbed_by_provisions(bscr: Charge, discretionary_benefits: float) -> Charge:
    """Art. 206: -max(min(BSCR - net BSCR, future discretionary benefits), 0)."""
    if discretionary_benefits <= 0:
        return Charge.of(0.0)
    absorbed = min((bscr.gross or 0.0) - (bscr.net or 0.0), discretionary_benefits)
    return Charge(min(-absorbed, 0.0), min(-absorbed, 0.0), bscr.status)
