"""A plain forward projection of one policy, which shares nothing with the kernel."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class SlowPolicy:
    kind: str
    age: int  # in months, like the next two
    elapsed: int
    term: int | None
    q: dict
    sum_assured: float = 0.0
    premium: float = 0.0
    annuity: float = 0.0
    multiplier: float = 1.0
    frequency: int = 12
    expense: float = 0.0
    inflation: float = 0.0
    commission: float = 0.0
    lapses: list = field(default_factory=lambda: [0.0])
    shares: list = field(default_factory=lambda: [0.0])
    surrender_rate: float = 0.0
    late_in_month: bool = False  # its anniversaries fall after the 16th

    @property
    def end(self):
        return self.term and self.term + self.late_in_month


def discount(spot, years):
    """Log-linear between whole years; spot[0] is the one-year rate."""
    whole = int(years)
    before = (1 + spot[whole - 1]) ** -whole if whole else 1.0
    after = (1 + spot[whole]) ** -(whole + 1)
    return before * (after / before) ** (years - whole)


def shocked_spot(spot, direction):
    """Art. 166 and 167, typed in apart from the rules' files."""
    up = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26]
    down = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29]
    table = up if direction == "up" else down
    shocked = []
    for year, rate in enumerate(spot, start=1):
        beyond = table[-1] + (20 - table[-1]) * (min(year, 90) - 20) / 70
        change = rate * (table[year - 1] if year <= 20 else beyond) / 100
        shocked.append(rate + max(change, 0.01) if direction == "up" else rate - max(change, 0))
    return shocked


def surrender_value(policy, months_run):
    if policy.kind != "endowment":
        return 0.0
    if months_run == policy.end:
        return policy.sum_assured
    share = policy.shares[min((months_run - 1) // 12, len(policy.shares) - 1)]
    paid_up = policy.sum_assured * (months_run / policy.term if policy.premium else 1)
    return share * paid_up / (1 + policy.surrender_rate) ** ((policy.end - months_run) / 12)


def monthly_rates(policy, month, shock):
    table_rate = policy.q[(policy.age + month) // 12]
    q = min(table_rate * policy.multiplier, 1)
    q *= {"mortality": 1.15, "longevity": 0.8}.get(shock, 1)
    q += 0.0015 if shock == "catastrophe" and month < 12 else 0
    q = 1 if table_rate == 1 else min(q, 1)
    w = policy.lapses[min((policy.elapsed + month) // 12, len(policy.lapses) - 1)]
    w = {"lapse_up": min(1.5 * w, 1), "lapse_down": max(0.5 * w, w - 0.2)}.get(shock, w)
    return 1 - (1 - q) ** (1 / 12), 1 - (1 - w) ** (1 / 12)


def best_estimate(policy, price, shock=None):
    """`price(years)` is the value today of 1 paid then."""
    value, in_force, month = 0.0, 1.0, 0
    while in_force > 0 and policy.elapsed + month != policy.end:
        if shock == "expense":
            outgo = 1.1 * policy.expense / 12 * (1.01 + policy.inflation) ** (month / 12)
        else:
            outgo = policy.expense / 12 * (1 + policy.inflation) ** (month / 12)
        run = policy.elapsed + month
        if run % (12 // policy.frequency) == 0 and run != policy.term:
            outgo += (policy.annuity - policy.premium * (1 - policy.commission)) / policy.frequency
        value += in_force * outgo * price(month / 12)
        death, lapse = monthly_rates(policy, month, shock)
        month += 1
        benefits = death * policy.sum_assured
        benefits += (1 - death) * lapse * surrender_value(policy, policy.elapsed + month)
        value += in_force * benefits * price(month / 12)
        in_force *= (1 - death) * (1 - lapse)
    if policy.kind == "endowment":
        value += in_force * policy.sum_assured * price(month / 12)
    return value


def life_shocks(policy, price):
    base = best_estimate(policy, price)
    shocks = ("mortality", "longevity", "expense", "lapse_up", "lapse_down", "catastrophe")
    changes = {shock: best_estimate(policy, price, shock) - base for shock in shocks}
    leaving = surrender_value(policy, policy.elapsed) - base
    changes["lapse_mass"] = 0.0 if policy.kind == "annuity" else 0.4 * leaving
    return {"best_estimate": base, **changes}


def policy_values(policy, spot):
    """The columns of `policy_values`."""
    values = life_shocks(policy, lambda years: discount(spot, years))
    for direction in ("up", "down"):
        moved = shocked_spot(spot, direction)
        shocked = best_estimate(policy, lambda years, moved=moved: discount(moved, years))
        values[f"interest_{direction}"] = shocked - values["best_estimate"]
    return values | {"capital_at_risk": max(policy.sum_assured - values["best_estimate"], 0)}


def nested_shocks(policy, spot, year):
    """The shocks as they will be after `year` years, times the chance of being in force then."""
    in_force = 1.0
    for month in range(12 * year):
        if in_force == 0 or policy.elapsed + month == policy.end:
            return {}
        death, lapse = monthly_rates(policy, month, None)
        in_force *= (1 - death) * (1 - lapse)
    if in_force == 0:
        return {}
    later = replace(
        policy,
        age=policy.age + 12 * year,
        elapsed=policy.elapsed + 12 * year,
        expense=policy.expense * (1 + policy.inflation) ** year,
    )
    values = life_shocks(later, lambda years: discount(spot, year + years) / discount(spot, year))
    return {name: in_force * value for name, value in values.items()}
