"""The shape of the parameters for catastrophes. Countries have their ISO codes."""

from pydantic import Field

from solvencia.rules.base import Cited, Correlation, Parameters


class Peril(Cited):
    """`sequences` are events as shares of the specified loss. `correlated` lists the pairs of
    countries, such as `BE-NL`, under each correlation that is not zero."""

    sequences: tuple[tuple[float, ...], ...]
    motor_multiple: float = 0.0
    premium_factor: float = 0.0
    factor: dict[str, float]
    highest_weight: dict[str, float]
    correlated: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def correlation(self, first: str, second: str) -> float:
        pair = {f"{first}-{second}", f"{second}-{first}"}
        listed = (float(level) for level, pairs in self.correlated.items() if pair & set(pairs))
        return 1.0 if first == second else next(listed, 0.0)


class Places(Cited):
    europe: tuple[str, ...]
    counts_as: dict[str, str]
    first_other_region: int
    undiversified_share: float


class Motor(Cited):
    """In euros. `floor` and `per_vehicle` are None where the user has to supply them."""

    floor: float | None = None
    per_vehicle: float | None = None
    high_limit: float
    low_limit_share: float
    low_limit_vehicles: int


class ManMade(Cited):
    least_vessel: float
    credit_names: int
    credit_loss: float
    liability_claim_margin: float
    liability: Correlation
    other: Correlation
    premium_factor: dict[str, float]
    group_by_line: dict[str, str]


class HealthCatastrophes(Cited):
    accident_events: dict[str, float]
    pandemic_events: dict[str, float]
    share_affected: dict[str, float]


class CatastropheRules(Parameters):
    places: Places
    natural: dict[str, Peril]
    motor: Motor
    man_made: ManMade
    health: HealthCatastrophes
