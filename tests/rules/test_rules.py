from datetime import date

import numpy as np
import pytest

from solvencia.contracts import contract
from solvencia.errors import UsageError
from solvencia.rules import choose_rules


def test_the_valuation_date_picks_the_rules_up_to_their_last_day():
    assert choose_rules(date(2027, 1, 29), None).name == "2019"
    assert choose_rules(date(2027, 1, 30), None).name == "2027"
    with pytest.raises(UsageError, match="in force on 2019-12-31"):
        choose_rules(date(2019, 12, 31), None)


def test_named_rules_override_the_date_but_must_exist():
    assert choose_rules(date(2027, 3, 31), "2019").name == "2019"
    with pytest.raises(UsageError, match=r"no rule set '\.\./2019'"):
        choose_rules(date(2025, 12, 31), "../2019")


def test_no_matrix_can_give_a_negative_variance_for_charges(rules):
    for name, correlation in rules.correlations.items():
        matrix = np.array(correlation.matrix)
        assert (np.diag(matrix) == 1).all(), name
        assert np.linalg.eigvalsh(matrix).min() > -1e-12, name


def test_every_line_that_can_be_delivered_bears_a_charge(rules):
    (line,) = (column for column in contract("segments").columns if column.name == "line")
    correlated = {
        *rules.correlations["non_life.premium_reserve"].names,
        *rules.correlations["health.nslt.premium_reserve"].names,
    }
    assert {rules.lines.by_name[each].counts_as or each for each in line.values} == correlated
    assert correlated == set(rules.premium_reserve.by_line)
    assert set(rules.mcr.by_line) == {
        name for name, each in rules.lines.by_name.items() if not each.counts_as
    }


def test_every_equity_type_that_can_be_delivered_bears_a_charge(rules):
    (column,) = (each for each in contract("assets").columns if each.name == "equity_type")
    assert set(column.values) == set(rules.market.equity.by_type)
    assert set(column.values) == set(rules.correlations["market.equity"].names)


def test_a_value_that_changed_within_a_rule_set_follows_the_date():
    def euro_is_own(country, day):
        return "EUR" in choose_rules(day, None).market.sovereigns.member_states[country]

    assert not euro_is_own("BG", date(2025, 12, 31))
    assert euro_is_own("BG", date(2026, 1, 31))
    assert euro_is_own("HR", date(2025, 12, 31))
    floors = [choose_rules(date(year, 12, 31), None).mcr.absolute_floors for year in (2021, 2022)]
    assert [each.life for each in floors] == [3_700_000, 4_000_000]
