"""Art. 119 to 135 and 160 to 163, by hand."""

from math import hypot, sqrt

import pytest
from pytest import approx

from solvencia.capital.catastrophe.losses import catastrophe_losses
from solvencia.capital.catastrophe.risks import Catastrophes, Cover, Risk, Zone, ZoneCorrelation
from solvencia.capital.tree import NOTHING_SUPPLIED, Charge, Supplied
from solvencia.errors import InputRefused


def risk(scenario, line="fire_property", cedant="a", segment="s", **terms):
    return Risk(scenario, cedant, line, segment, **terms)


def cover(kind, share=1.0, reinsurer="Re", **terms):
    return Cover(
        "a",
        "t",
        reinsurer,
        kind,
        share,
        **({} if kind == "per_event" else {"segment": "s"}) | terms,
    )


def losses(rules, risks, *covers, supplied=NOTHING_SUPPLIED, euro=1.0, **zones):
    exposed = Catastrophes(tuple(risks), covers, **zones)
    return list(catastrophe_losses(exposed, supplied, lambda: euro, rules))


def charge(*arguments, without=None, **options):
    return sum(
        e.gross for e in losses(*arguments, **options) if not without or e.counterparty != without
    )


def test_countries_take_their_highest_weight_and_are_correlated(rules):
    risks = [risk("windstorm", country=each, sum_insured=1e6) for each in ("DE", "FR", "PT")]
    germany, france = 1.2 * 700 * 2.9, 1.2 * 1200 * 4.8
    assert charge(rules, risks) == approx(sqrt(germany**2 + france**2 + germany * france))


def test_zones_motor_and_policy_limits(rules, rules_2027):
    zones = {
        "zones": (Zone("hail", "AT", "1", 2.0), Zone("hail", "AT", "2", 4.0)),
        "zone_correlations": (ZoneCorrelation("hail", "AT", "2", "1", 0.25),),
    }
    risks = [
        risk("hail", country="AT", zone="1", sum_insured=1e6),
        risk(
            "hail", "proportional_other_motor", segment="m", country="AT", zone="1", sum_insured=1e5
        ),
        risk("hail", country="AT", zone="2", sum_insured=1e6, limit=3000),
    ]
    for law, first in ((rules, 1600 + 5 * 160), (rules_2027, 1600 + 10 * 160)):
        assert charge(law, risks, **zones) == approx(
            1.2 * sqrt(first**2 + 3000**2 + 0.5 * first * 3000)
        )


def test_outside_europe_the_charge_is_on_premiums(rules):
    risks = [
        risk("earthquake", country="JP", region=6, premium=300),
        risk("earthquake", country="CL", region=13, premium=100),
    ]
    risks += [risk("earthquake", country="MT", sum_insured=1e4)]
    assert charge(rules, risks) == approx(hypot(100, 1.2 * (0.5 * 0.625 + 0.5) * 400))


@pytest.mark.parametrize(
    ("terms", "net"),
    [
        # Two events of 80 and 40 cost two retentions; of 100 and 20, one and a smaller loss.
        ({"retention": 30}, 60),
        ({"retention": 30, "limit": 50}, 70),
        ({"retention": 30, "limit": 50, "reinstatements": 1, "reinstatement_premium": 8}, 70 + 8),
        ({"retention": 30, "share": 0.5}, 90),
        ({"retention": 30, "country": "DE"}, 120),
    ],
)
def test_covers_by_event(rules, terms, net):
    risks = [risk("windstorm", country="LU", sum_insured=100 / 0.0012)]
    assert charge(rules, risks, cover("per_event", scenario="windstorm", **terms)) == approx(net)


def test_treaties_apply_in_turn_and_each_reinsurers_relief_is_its_own(rules):
    risks = [
        risk("fire", risk="mill", sum_insured=1000),
        risk("fire", risk="street", sum_insured=900, count=9),
    ]
    covers = (
        cover("per_risk", reinsurer="A", retention=200, limit=500),
        cover("quota_share", 0.5, "B"),
        cover("per_event", 0.5, "C", scenario="fire", retention=400),
    )
    assert charge(rules, risks, *covers) == approx(425)
    assert [charge(rules, risks, *covers, without=each) for each in "ABC"] == approx(
        [450, 650, 450]
    )


def test_a_risk_accumulates_over_cedants_and_each_has_its_own_treaties(rules):
    risks = [risk("aviation", cedant=each, risk="jet", sum_insured=60) for each in "ab"]
    risks += [risk("aviation", cedant="b", risk="other", sum_insured=80)]
    assert charge(rules, risks, cover("quota_share", 0.5)) == approx(90)


def test_motor_in_another_currency(rules):
    risks = [risk("motor", count=10_000), risk("motor", count=120_000, limit=40e6)]
    assert charge(rules, risks, euro=2.0) == approx(2 * 50_000 * sqrt(10_000 + 20_000 + 5_000))
    assert charge(rules, [risk("motor", count=10)]) == 6e6


def test_marine(rules):
    risks = [
        risk("marine", event=event, risk=name, sum_insured=amount)
        for event, name, amount in (
            ("vessel", "ferry", 2e5),
            ("vessel", "ferry", 1e5),
            ("vessel", "yacht", 2.4e5),
            ("platform", "rig", 4e5),
        )
    ]
    assert charge(rules, risks) == approx(5e5)
    assert charge(rules, risks[2:3]) == 0


def test_liability_comes_in_the_claims_that_the_limit_allows(rules):
    risks = [
        risk("liability", event="directors_liability", premium=100, limit=50),
        risk("liability", segment="t", event="malpractice", premium=70),
    ]
    assert charge(rules, risks, cover("per_risk", retention=10)) == approx(
        sqrt(30**2 + 70**2 + 30 * 70)
    )


def test_credit_and_the_other_groups(rules):
    risks = [risk("credit", risk=str(each), sum_insured=each) for each in (100, 300, 200)]
    assert charge(rules, [*risks, risk("credit", premium=120)]) == approx(130)
    groups = {"transport": 10, "non_proportional_transport": 8, "miscellaneous": 100}
    assert charge(
        rules, [risk("other", segment=k, event=k, premium=v) for k, v in groups.items()]
    ) == approx(50)
    accepted = [risk("non_proportional_property", premium=100, region=each) for each in (1, 2)]
    assert charge(rules, accepted) == approx(2.5 * 0.75 * 200)


def test_two_defaults_share_one_limit(rules):
    risks = [risk("credit", risk=name, sum_insured=1000) for name in "ab"]
    assert (
        charge(rules, risks, cover("per_event", scenario="credit", retention=10, limit=90)) == 110
    )


def test_only_a_zone_called_highest_stands_for_the_country(rules_2027):
    risks = [risk("hail", country="DE", sum_insured=1e6)]
    assert charge(rules_2027, risks, zones=(Zone("hail", "DE", "highest", 50),)) == approx(
        1.2 * 300 * 50
    )
    with pytest.raises(InputRefused, match="no zone weight"):
        charge(rules_2027, risks, zones=(Zone("hail", "DE", "1", 0.5),))


def test_health(rules):
    accident = [
        risk("mass_accident", country=each, event="death", sum_insured=1e6)
        for each in ("AT", "SI", "US")
    ]
    assert charge(rules, accident) == approx(500)
    buildings = [
        risk("accident_concentration", country="AT", risk=name, event=event, sum_insured=1000)
        for name, event in (("a", "death"), ("a", "year_disability"), ("b", "permanent_disability"))
    ]
    assert charge(rules, buildings) == approx(265)
    care = [
        risk("pandemic", event=each, sum_insured=1e6)
        for each in ("permanent_disability", "hospital", "consultation", "no_formal_care")
    ]
    assert charge(rules, care) == approx(75 + 0.4e6)


@pytest.mark.parametrize(
    ("exposed", "module", "message"),
    [
        (risk("motor", count=1), "non_life.catastrophe.man_made", "new amounts for the motor"),
        (risk("flood", country="NL", sum_insured=1), "non_life", "flood in NL: no zone weight"),
        (
            risk("hail", country="DE", sum_insured=1),
            "non_life.catastrophe.natural.hail",
            "no zone weight",
        ),
        (risk("hail", country="AT", zone="9", sum_insured=1), "non_life", "zone '9' has no weight"),
    ],
)
def test_what_the_2027_rules_lack_must_be_supplied(rules_2027, exposed, module, message):
    with pytest.raises(InputRefused, match=message):
        charge(rules_2027, [exposed])
    assert losses(rules_2027, [exposed], supplied=Supplied({module: Charge.of(1)})) == []
