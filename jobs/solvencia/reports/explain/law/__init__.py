"""Each figure's formula and article. No number stands here: the formulas name parameters.

"Art." is Delegated Regulation (EU) 2015/35, and "Dir." is Directive 2009/138/EC.
"""

from solvencia.capital.tree import parts_of
from solvencia.reports.explain.law.base import ROOT, Law
from solvencia.reports.explain.law.catastrophes import CATASTROPHES, peril_law
from solvencia.reports.explain.law.modules import MODULES, equity_law
from solvencia.reports.explain.law.position import OF_A_GROUP, OF_AN_INSURER
from solvencia.rules.parameters import RuleSet

_LAWS = MODULES | CATASTROPHES | OF_AN_INSURER


def law_of(figure: str, rules: RuleSet, *, of_a_group: bool) -> Law:
    if of_a_group and figure in OF_A_GROUP:
        return OF_A_GROUP[figure]
    if law := _LAWS.get(figure):
        return law
    if figure in parts_of("market.equity", rules):
        return equity_law(figure.rpartition(".")[2])
    if figure in parts_of("non_life.catastrophe.natural", rules):
        return peril_law(figure.rpartition(".")[2], rules)
    return Law(ROOT, rules.correlations[figure].article)
