"""A plain forward projection of one policy, run again for each shock and each restart."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from statistics import NormalDist

from tests.support.slow_policy import ANNUITIES, SlowPolicy, in_year, monthly

SHOCKS = (
    *("mortality", "longevity", "disability", "expense", "revision"),
    *("lapse_up", "lapse_down", "catastrophe"),
)
ALWAYS = ("best_estimate", "disability", "expense", "revision")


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


def prices(spot):
    """The value today of 1 paid at the start of a month."""
    return lambda month: discount(spot, month / 12)


def black_put(forward, strike, deviation):
    if not (deviation and strike and forward):
        return max(strike - forward, 0)
    upper, normal = math.log(forward / strike) / deviation + deviation / 2, NormalDist().cdf
    return strike * normal(deviation - upper) - forward * normal(-upper)


class Linked:
    """The benefits of a linked policy whose fund is known in the month `since`.

    Its puts are right only if no premium is to come, or if there is no volatility.
    """

    def __init__(self, policy, price, since=0):
        self.policy, self.since = policy, max(since, -policy.elapsed)
        self.fund, self.invested = {self.since: policy.fund_value}, {}
        for month in range(self.since, policy.end):
            self.invested[month] = self.fund[month] + policy.allocation * policy.premium_due(month)
            growth = price(month) / price(month + 1) * (1 - policy.charge) ** (1 / 12)
            self.fund[month + 1] = self.invested[month] * growth

    def at_least(self, guarantee, month):
        deviation = self.policy.volatility * math.sqrt((month - self.since) / 12)
        return self.fund[month] + black_put(self.fund[month], guarantee, deviation)

    def on_death(self, month):
        return self.at_least(self.policy.sum_assured, month + 1)

    def on_surrender(self, month):
        policy = self.policy
        if month == policy.end:
            return self.on_maturity()
        return self.fund.get(month, 0) * in_year(policy.shares, max(policy.elapsed + month - 1, 0))

    def on_maturity(self):
        policy = self.policy
        paid = min((policy.elapsed + policy.boundary) / policy.paying_months, 1)
        return self.at_least(policy.maturity_guarantee * paid, policy.end)


@dataclass(frozen=True)
class Scenario:
    """A shock that strikes in the month `since`."""

    policy: SlowPolicy
    shock: str | None = None
    since: int = 0

    def death(self, age, month, rating):
        policy, years = self.policy, (age + month) // 12
        if policy.q.get(years, 1) == 1:
            return 1.0
        birthday = 2026 + (12 * years - age) // 12
        q = policy.q[years] * policy.multiplier * rating
        q = min(q * (1 - policy.improvement) ** (birthday - 2020), 1)
        q *= {"mortality": 1.15, "longevity": 0.8}.get(self.shock, 1)
        struck = self.shock == "catastrophe" and month < self.since + 12 and not policy.health
        return monthly(q + 0.0015 * struck)

    def can_lapse(self, month, state):
        policy = self.policy
        if policy.kind in ANNUITIES:
            return month < policy.vesting
        covered = month < policy.cover_end or policy.kind != "disability_income"
        return state == "alive" and covered and month < policy.end

    def lapse(self, month, state):
        w = in_year(self.policy.lapses, self.policy.elapsed + month) * self.can_lapse(month, state)
        return monthly({"lapse_up": 1.5 * w, "lapse_down": max(w / 2, w - 0.2)}.get(self.shock, w))

    def inception(self, month):
        policy = self.policy
        if not policy.inception or month >= policy.cover_end:
            return 0.0
        rise = 1 if self.shock != "disability" else 1.35 if month < self.since + 12 else 1.25
        return monthly(policy.inception[(policy.age + month) // 12] * rise)

    def recovery(self, month):
        rate = self.policy.recovery[(self.policy.age + month) // 12]
        if self.shock == "disability":
            rate = 1 - 1.2 * (1 - rate) if self.policy.health and rate >= 0.5 else 0.8 * rate
        return monthly(rate)

    def moves(self, month, state):
        """Where a policy is a month later. `dead` and `lapsed` are paid, and then gone."""
        policy = self.policy
        q, w = self.death(policy.age, month, policy.rating), self.lapse(month, state)
        second = self.death(policy.second_age, month, 1) if policy.second_age else 1.0
        if state == "claim":
            q = self.death(policy.age, month, policy.rating * policy.claim_multiplier)
            back = self.recovery(month)
            return {"dead": q, "alive": (1 - q) * back, "claim": (1 - q) * (1 - back)}
        if state in ("second", "neither"):
            lives_on = (1 - second) * (state == "second")
            return {"second": lives_on, "neither": 1 - lives_on}
        partner = (1 - second) * (state == "both")
        ill, well = (1 - q) * self.inception(month), (1 - q) * (1 - self.inception(month))
        moves = {"claim": ill, "lapsed": well * w}
        moves |= {"both": well * (1 - w) * partner, "alive": well * (1 - w) * (1 - partner)}
        if policy.kind in ANNUITIES and month >= policy.vesting:
            return moves | {"second": q * partner, "neither": q * (1 - partner)}
        return moves | {"dead": q}

    def due(self, month, state, benefits):
        """The flows at the start of a month, by kind."""
        policy, run = self.policy, self.policy.elapsed + month
        guaranteed = policy.is_guaranteed(month)
        share = {"second": 1 if guaranteed else policy.reversion, "neither": guaranteed}.get(
            state, 1
        )
        if policy.kind == "disability_income":
            annuity, running = state == "claim", state == "claim" or month < policy.cover_end
        else:
            annuity, running = share, share > 0
        annuity *= policy.annuity_due(month) * policy.paid_up_share(month)
        if self.shock == "revision" and policy.kind == "claims_annuity":
            annuity *= 1.04 if policy.health else 1.03
        if month == policy.end:
            return {"benefits": annuity + benefits.on_maturity()}

        premium = policy.premium_due(month) * (state in ("alive", "both"))
        first_year = run < 12 and policy.first_commission is not None
        expense = running * policy.expense / 12 * (1 + policy.inflation) ** (month / 12)
        expense += premium * policy.premium_expense + policy.acquisition * (run == 0)
        if policy.kind == "unit_linked":
            expense += benefits.invested[month] * policy.fund_expense / 12
        if self.shock == "expense":
            faster = (1.01 + policy.inflation) / (1 + policy.inflation)
            expense *= 1.1 * faster ** ((month - self.since) / 12)
        return {
            "premiums": -premium,
            "commission": premium * (policy.first_commission if first_year else policy.commission),
            "expenses": expense,
            "benefits": annuity,
        }

    def months(self, state, benefits):
        """Each month, the chance of each state, and the expected (month paid, kind, amount)."""
        policy, chances = self.policy, {state: 1.0}
        for month in range(self.since, policy.end + 1):
            flows, later = [], Counter()
            for state, chance in chances.items() if policy.elapsed + month >= 0 else ():
                flows += [
                    (month, k, chance * x) for k, x in self.due(month, state, benefits).items()
                ]
                for to, p in self.moves(month, state).items() if month < policy.end else ():
                    later[to] += chance * p
            paid = month + (not policy.claims_at_start)
            if dead := later.pop("dead", 0):
                flows.append((paid, "deaths", dead * benefits.on_death(month)))
            if lapsed := later.pop("lapsed", 0):
                flows.append((paid, "benefits", lapsed * benefits.on_surrender(month + 1)))
            yield month, chances, flows
            chances = +later if policy.elapsed + month >= 0 else chances

    def value(self, state, benefits, price):
        flows = (flow for _, _, of_month in self.months(state, benefits) for flow in of_month)
        return sum(amount * price(month) for month, _, amount in flows) / price(self.since)


def first_state(policy):
    if policy.status == "deceased":
        return "second" if policy.second_age else "neither"
    return "claim" if policy.status == "disabled" else "both" if policy.second_age else "alive"


def benefits_of(policy, price):
    return Linked(policy, price) if policy.kind == "unit_linked" else policy


def best_estimate(policy, price):
    return Scenario(policy).value(first_state(policy), benefits_of(policy, price), price)


def life_shocks(policy, price, since=0, state=None, benefits=None):
    """For one policy that is in a state in the month `since`, valued then."""
    state, benefits = state or first_state(policy), benefits or benefits_of(policy, price)
    base = Scenario(policy, None, since).value(state, benefits, price)
    changes = {
        shock: Scenario(policy, shock, since).value(state, benefits, price) - base
        for shock in SHOCKS
    }
    may_lapse = Scenario(policy).can_lapse(since, state)
    changes["lapse_mass"] = 0.4 * (benefits.on_surrender(since) - base) if may_lapse else 0.0
    return {"best_estimate": base, **changes}


def on_event(policy, price):
    """The value of what death or disability would pay today."""
    if policy.elapsed <= 0:
        return 0.0
    if policy.kind == "disability_income":
        return Scenario(policy).value("claim", policy, price)
    if policy.kind in ANNUITIES and policy.vesting <= 0:
        left = "second" if first_state(policy) == "both" else "neither"
        return Scenario(policy).value(left, policy, price)
    return benefits_of(policy, price).on_death(0)


def paid_up(policy):
    """With no more premiums; None if it then never starts."""
    if policy.elapsed <= 0 and policy.premium + policy.single_premium:
        return None
    return replace(policy, no_more_premiums=True)


def policy_values(policy, spot):
    """The columns of `policy_values`, where no benefit depends on the path of rates."""
    price = prices(spot)
    values = life_shocks(policy, price)
    base = values["best_estimate"]
    for way in ("up", "down"):
        values[f"interest_{way}"] = best_estimate(policy, prices(shocked_spot(spot, way))) - base
    values["capital_at_risk"] = max(on_event(policy, price) - base, 0)
    values["future_profit"] = (
        best_estimate(paid_up(policy), price) if paid_up(policy) else 0
    ) - base
    return {name: value * policy.count for name, value in values.items()}


def counted(values):
    return {name: value if name in ALWAYS else max(value, 0) for name, value in values.items()}


def nested_shocks(policy, spot, year):
    """The shocks as they will count after `year` years, weighted by the chance of each state."""
    price, totals = prices(spot), Counter()
    for month, chances, _ in Scenario(policy).months(
        first_state(policy), benefits_of(policy, price)
    ):
        for state, chance in chances.items() if month == 12 * year else ():
            for name, value in counted(life_shocks(policy, price, month, state)).items():
                totals[name] += policy.count * chance * value
    return dict(totals)


def life_charge(shocks):
    """Art. 136, with no disability or revision."""
    mort, long, expense, cat = (
        max(shocks.get(name, 0), 0) for name in ("mortality", "longevity", "expense", "catastrophe")
    )
    lapse = max(shocks.get(name, 0) for name in ("lapse_up", "lapse_down", "lapse_mass"))
    quarter = mort * (expense + cat - long) + long * (expense + lapse) + cat * (expense + lapse)
    squares = mort**2 + long**2 + expense**2 + lapse**2 + cat**2
    return math.sqrt(squares + 2 * 0.25 * quarter + 2 * 0.5 * expense * lapse)
