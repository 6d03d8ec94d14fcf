"""The sample's catastrophe exposures and covers, as multiples of each segment's premium."""

from collections.abc import Mapping
from pathlib import Path

from solvencia.sample.files import Row, write_rows

_ZONES = {"north": 0.8, "south": 1.4}
_VEHICLE_PREMIUM_IN_EUROS = 450


def _row(scenario: str, multiple: float, **labels: object) -> tuple[float, Row]:
    return multiple, {"scenario": scenario, **labels}


def _by_zone(scenario: str, multiple: float, country: str) -> list[tuple[float, Row]]:
    return [_row(scenario, multiple / len(_ZONES), country=country, zone=zone) for zone in _ZONES]


_NOT_INSURED = (
    *((peril, "FR") for peril in ("earthquake", "flood", "hail")),
    *((peril, "IT") for peril in ("earthquake", "hail")),
)
_EXPOSURES = {
    "motor_damage": _by_zone("hail", 25, "ES"),
    "property": [
        _row("windstorm", 500, country="ES"),
        _row("windstorm", 40, country="FR"),
        _row("earthquake", 8, country="PT"),
        *_by_zone("flood", 60, "IT"),
        *_by_zone("hail", 500, "ES"),
        *_by_zone("subsidence", 30, "FR"),
        *(_row(peril, 0, country=country) for peril, country in _NOT_INSURED),
        _row("fire", 0.5, risk="Industrial estate"),
        _row("fire", 0.4, risk="Old town"),
    ],
    "accepted_property": [
        _row("windstorm", 200, country="ES"),
        _row("hail", 0),
        _row("fire", 0.3, risk="Old town"),
    ],
    "marine": [
        _row("marine", 0.8, risk="Ferry", event="vessel"),
        _row("aviation", 0.5, risk="Business jet"),
    ],
    "credit": [
        _row("credit", share, risk=f"Debtor {n}") for n, share in enumerate((3, 2, 1), start=1)
    ],
    "medical": [
        _row("mass_accident", 400, country="ES", event="medical_treatment"),
        _row(
            "accident_concentration",
            0.2,
            country="ES",
            event="medical_treatment",
            risk="Office tower",
        ),
        _row("pandemic", 4, event="hospital"),
        _row("pandemic", 0.2, event="consultation"),
    ],
    "czech_property": [
        *_by_zone("flood", 300, "CZ"),
        *(_row(peril, 20, country="CZ") for peril in ("windstorm", "earthquake", "hail")),
        _row("fire", 0.4, risk="Brewery"),
    ],
    "income": [_row("mass_accident", 0), _row("pandemic", 300, event="permanent_disability")],
}
_EXPOSURES["accepted_marine"] = _EXPOSURES["marine"]
_MOTOR = ("motor_injury", "czech_motor")
_COVERED = {
    "property": ("windstorm", "earthquake", "flood", "hail", "fire"),
    "czech_property": ("flood",),
}


def write_catastrophes(folder: Path, premiums: Mapping[str, float], per_euro: float) -> None:
    """`premiums` are by segment or product."""
    rows = [
        {"segment": name, "sum_insured": round(multiple * premium), **labels}
        for name, premium in premiums.items()
        for multiple, labels in _EXPOSURES.get(name, ())
    ]
    rows += [
        {
            "scenario": "motor",
            "segment": name,
            "count": round(premiums[name] / per_euro / _VEHICLE_PREMIUM_IN_EUROS),
        }
        for name in _MOTOR
        if name in premiums
    ]
    if rows:
        write_rows(folder, "catastrophe_exposures", rows)
    covers = [
        {
            "treaty": "Catastrophe excess",
            "scenario": scenario,
            "reinsurer": "Reinsurer C",
            "share": 0.95,
        }
        | {"retention": round(0.08 * premium), "limit": round(1.5 * premium)}
        | {"reinstatements": 1, "reinstatement_premium": round(0.04 * premium)}
        for name, premium in premiums.items()
        for scenario in _COVERED.get(name, ())
    ]
    if covers:
        write_rows(folder, "catastrophe_covers", covers)


def write_zones(folder: Path) -> None:
    """Made-up zones, which are not those of Annex X."""
    places = sorted(
        {
            (row["scenario"], row["country"])
            for rows in _EXPOSURES.values()
            for _, row in rows
            if "zone" in row
        }
    )
    shared = [{"peril": peril, "country": country} for peril, country in places]
    zones = [
        each | {"zone": zone, "weight": weight}
        for each in shared
        for zone, weight in _ZONES.items()
    ]
    write_rows(folder, "zones", zones)
    pair = dict(zip(("zone", "other_zone"), _ZONES, strict=True))
    write_rows(
        folder, "zone_correlations", [each | pair | {"correlation": 0.25} for each in shared]
    )
