"""The internal model as one would first write it in NumPy, with random numbers of its own.

It takes the product's exposures and parameters, and none of its arithmetic.
"""

from collections import defaultdict

import numpy as np
from scipy import special
from scipy.interpolate import RegularGridInterpolator

from solvencia.capital.model.claims import Claims, Outcomes
from solvencia.capital.model.defaults import Defaults
from solvencia.capital.model.events import Events
from solvencia.capital.model.market import MarketRisk
from solvencia.capital.model.shocks import Linear
from solvencia.capital.model.translation import Abroad
from solvencia.contracts import contracts
from solvencia.engine import LocalEngine
from solvencia.reports.published import Selection, published_runs
from solvencia.settings.workspace import Workspace
from solvencia.stages.consolidate.member_runs import member_runs
from solvencia.stages.context import Run
from solvencia.stages.simulate import entities
from solvencia.stages.simulate.assumptions import Setting
from solvencia.stages.simulate.capital import model_of
from solvencia.stages.step import sources_of

MARKET = ("interest", "inflation", "spread", "equity", "property", "currency")
# So that it fits in memory.
CHUNK = 50_000


def published_model(folder, name):
    """That of an entity's current run."""
    run, _, entity = published(folder, name)
    return model_of(entity, run.settings.internal_model)


def published(folder, name):
    """An entity's current run, a step that reads all its tables, and what the model sees."""
    workspace = Workspace.open(folder)
    lake, (publication,), _ = published_runs(workspace, Selection(entity=name))
    run = Run(lake, publication.run_id, LocalEngine())
    tables = [*contracts("inputs"), *contracts("results")]
    step = run.trial({table: sources_of(table, run.sources()) for table in tables})
    setting = Setting.of(run.settings, run.settings.internal_model, run.rules)
    if name == run.settings.group.id:
        return run, step, entities.read_group(run, member_runs(run), setting, step)
    return run, step, entities.read_solo(setting, step)


def losses_by_risk(model, scenarios, seed=1):
    random, chunks = np.random.default_rng(seed), defaultdict(list)
    for first in range(0, scenarios, CHUNK):
        year = Year(model.copula, min(CHUNK, scenarios - first), random)
        found = defaultdict(float)
        for risk in (each for own in model.risks.values() for each in own):
            for name, losses in METHODS[type(risk)](year, risk):
                found[name] = found[name] + losses
        for name, losses in found.items():
            chunks[name].append(losses)
    return {name: np.concatenate(each) for name, each in chunks.items()}


def measures(by_risk):
    """The total's VaR and TVaR, and each risk's VaR and share of the TVaR."""
    total = sum(by_risk.values())
    in_tail = total >= np.quantile(total, 0.99)
    parts = {name: (np.quantile(x, 0.995), x[in_tail].mean()) for name, x in by_risk.items()}
    return np.quantile(total, 0.995), total[in_tail].mean(), parts


class Year:
    def __init__(self, copula, size, random):
        self.size, self.random, self.copula, self.known = size, random, copula, {}
        self.normals = copula.loadings @ random.standard_normal((len(copula.loadings), size))
        if copula.freedom:
            self.mixing = np.sqrt(copula.freedom / random.chisquare(copula.freedom, size))

    def once(self, key, work):
        if key not in self.known:
            self.known[key] = work()
        return self.known[key]

    def score(self, drivers):
        drivers = {drivers: 1.0} if isinstance(drivers, str) else drivers

        def work():
            rows = [(self.copula.places[name], weight) for name, weight in drivers.items()]
            deviation = np.linalg.norm(sum(w * self.copula.loadings[at] for at, w in rows))
            normal = sum(w * self.normals[at] for at, w in rows) / deviation
            if not self.copula.freedom:
                return normal
            return special.ndtri(special.stdtr(self.copula.freedom, normal * self.mixing))

        return self.once(tuple(drivers.items()), work)

    def linear(self, risk):
        score = self.score(risk.drivers)
        yield risk.risk, risk.rise * np.maximum(score, 0) + risk.fall * np.maximum(-score, 0)

    def reserve(self, risk):
        places = special.ndtr(self.score(risk.driver)) * len(risk.amounts)
        yield risk.risk, risk.amounts[np.minimum(places.astype(int), len(risk.amounts) - 1)]

    def premium(self, risk):
        width = np.sqrt(np.log(1 + risk.frequency_variation**2))
        count = risk.count * np.exp(width * self.score(risk.driver) - width**2 / 2)
        if risk.sizes is None:
            yield risk.risk, risk.unit * (count - risk.count)
            return

        def kept(chances):
            sizes = np.exp(risk.sizes.width * special.ndtri(chances) - risk.sizes.width**2 / 2)
            return np.interp(sizes, risk.sizes.knots, risk.sizes.kept)

        large, grid = min(3 / risk.count, 1), (np.arange(200_000) + 0.5) / 200_000
        small, big = kept(grid * (1 - large)), kept(1 - grid * large)
        numbers = self.random.poisson(count * large)
        claims = kept(1 - large * self.random.uniform(1e-12, 1, numbers.sum()))
        total = np.bincount(np.repeat(np.arange(self.size), numbers), claims, self.size)
        mean, variance = (count * (1 - large) * np.mean(small**power) for power in (1, 2))
        total = total + self.random.normal(mean, np.sqrt(variance))
        expected = risk.count * ((1 - large) * small.mean() + large * big.mean())
        yield risk.risk, risk.unit * (total - expected)

    def events(self, risk):
        def sizes():
            score, law = self.score(risk.driver), risk.arrivals
            if risk.place:
                own = self.random.standard_normal(self.size)
                score = np.sqrt(risk.correlation) * score + np.sqrt(1 - risk.correlation) * own
            later = self.random.exponential(size=(3, self.size))
            rates = np.cumsum([-np.log(special.ndtr(score)), *later], axis=0)
            drawn = np.minimum((-np.log(0.995) / rates) ** (1 / law.tail), law.largest)
            return np.where(rates < law.frequency, drawn, 0.0)

        drawn = self.once((risk.driver, risk.place), sizes)
        losses = np.where(drawn > 0, np.interp(drawn, risk.sizes, risk.net), 0).sum(axis=0)
        if risk.season:
            for at in np.flatnonzero(drawn[1] > risk.season.least):
                losses[at] = risk.season.net(*drawn[drawn[:, at] > 0, at])
        yield ".".join(risk.driver.split(".")[:2]), losses - risk.mean

    def defaults(self, risk):
        common, losses = np.sqrt(risk.correlation) * self.score("default.type1"), 0.0
        for name, amount in risk.given_default.items():
            own = self.once(("name", name), lambda: self.random.standard_normal(self.size))
            worth = np.sqrt(1 - risk.correlation) * own - common
            losses = losses + amount * (worth < special.ndtri(risk.probabilities[name]))
        yield "default.type1", losses

    def abroad(self, risk):
        volatilities = risk.factors.volatilities
        own, home = (
            volatilities[name] * self.score(name) if name in volatilities else 0.0
            for name in (f"currency_{risk.currency}", f"currency_{risk.home}")
        )
        for each in risk.risks:
            for name, losses in METHODS[type(each)](self, each):
                yield name, losses
                yield "market.interaction", losses * np.exp(own - home) - losses

    def market(self, risk):
        moves = {name: x * self.score(name) for name, x in risk.factors.volatilities.items()}
        alone = {view: market_loss(risk, moves, {view}) for view in MARKET}
        yield from ((f"market.{view}", losses) for view, losses in alone.items())
        yield "market.interaction", market_loss(risk, moves, set(MARKET)) - sum(alone.values())


def market_loss(risk, moves, views):
    """Where only these kinds of factor move."""
    size, curves = len(next(iter(moves.values()))), {}

    def move(view, factor):
        return moves.get(factor, 0.0) if view in views else 0.0

    def shifts(currency):
        """[maturity, scenario]"""
        if currency not in curves:
            names = [name for name in risk.factors.shapes if name.endswith(currency)]
            shapes = np.transpose([risk.factors.shapes[name] for name in names])
            moved = "interest" in views and names
            curves[currency] = shapes @ [moves[e] for e in names] if moved else np.zeros((151, 1))
        return curves[currency]

    def rate(currency):
        return np.exp(
            move("currency", f"currency_{currency}") - move("currency", f"currency_{risk.home}")
        )

    def growth(follows):
        view = "property" if follows.factor == "property" else "equity"
        return np.exp(follows.multiple * move(view, follows.factor))

    before, after = defaultdict(float), defaultdict(float)
    for (fund, currency), pocket in risk.pockets.items():
        value = pocket.value
        for kind, ladder in pocket.ladders.items():
            years = np.arange(len(ladder))[:, None]
            spread = kind.spread.multiple * move("spread", kind.spread.factor)
            logarithms = -years * (shifts(currency)[: len(ladder)] + spread)
            if kind.indexed:
                fading = risk.factors.persistence
                logarithms = logarithms + (1 - fading**years) / (1 - fading) * move(
                    "inflation", "inflation"
                )
            value = value + ladder @ np.exp(logarithms) - ladder.sum()
        for follows, amount in pocket.prices.items():
            value = value + amount * (growth(follows) - 1)
        for option in pocket.options:
            year, rest = int(option.years), option.years % 1
            before_it, after_it = (each * shifts(currency)[each] for each in (year, year + 1))
            discount = np.exp(-(1 - rest) * before_it - rest * after_it)
            value = (
                value
                + option_value(option, growth(option.follows), discount)
                - option_value(option, 1, 1)
            )
        before[fund] += pocket.value
        after[fund] = after[fund] + value * rate(currency)
    loss = np.zeros(size) + sum(before.values()) - sum(after.values())
    for each in risk.responses:
        returns = after[each.fund] / before[each.fund] / rate(each.currency) - 1 if each.fund else 0
        if each.fund:
            returns = returns * before[each.fund] / (before[each.fund] + each.internal)
        shift = each.weights @ shifts(each.currency)[: len(each.weights)]
        surface = RegularGridInterpolator(
            (each.shifts, each.returns), each.grid, bounds_error=False, fill_value=None
        )
        loss += surface((shift, returns)) * rate(each.currency)
    return loss


def option_value(option, growth, discount):
    spot, strike = option.underlying * growth, option.strike * option.price * discount
    deviation, side = option.volatility * np.sqrt(option.years), -1 if option.is_put else 1
    upper = np.log(spot / strike) / deviation + deviation / 2
    value = spot * special.ndtr(side * upper) - strike * special.ndtr(side * (upper - deviation))
    return option.count * side * value


METHODS = {
    Linear: Year.linear,
    Outcomes: Year.reserve,
    Claims: Year.premium,
    Events: Year.events,
    Defaults: Year.defaults,
    MarketRisk: Year.market,
    Abroad: Year.abroad,
}
