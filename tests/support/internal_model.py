"""Switches the small group's internal model on."""

VOLATILITIES = {
    "level_EUR": 0.006,
    "slope_EUR": 0.004,
    "level_USD": 0.008,
    "currency_USD": 0.1,
    "equity": 0.2,
    "property": 0.1,
    "spreads": 0.005,
    "sovereign_spreads": 0.002,
    "inflation": 0.01,
}


def switch_on(group, *lines, scenarios=10_000, **volatilities):
    """A volatility of None is left out."""
    given = {name: x for name, x in (VOLATILITIES | volatilities).items() if x is not None}
    lines += tuple(f"volatilities.{name} = {x}" for name, x in given.items())
    group.append(
        "solvencia.toml", "\n".join(["[internal_model]", f"scenarios = {scenarios}", *lines, ""])
    )
    return group
