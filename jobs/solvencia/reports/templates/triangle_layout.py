"""The rows and columns of S.19.01, whose nine triangles all have one shape."""

from collections.abc import Iterator
from dataclasses import dataclass

from solvencia.reports.templates.sheets import Block, Layout, Place, after
from solvencia.rules.parameters import RuleSet

# Of origin and of development that are shown one by one.
YEARS = 15


@dataclass(frozen=True)
class Side:
    """Gross, reinsurance or net: its first row, and the first column of its paid triangle."""

    name: str
    prior_row: str
    paid: str
    provision: str
    reported: str

    @property
    def total_row(self) -> str:
        return after(self.prior_row, YEARS + 1)

    @property
    def current_year(self) -> str:
        return after(self.paid, YEARS + 1)

    @property
    def cumulative(self) -> str:
        return after(self.paid, YEARS + 2)

    @property
    def discounted(self) -> str:
        return after(self.provision, YEARS + 1)

    @property
    def reported_now(self) -> str:
        return after(self.reported, YEARS + 1)

    def like(self, row: str, column: str) -> Place:
        """Its cell that matches one of the gross triangles."""
        pairs = (GROSS.reported, self.reported), (GROSS.provision, self.provision)
        gross, own = next((each for each in pairs if column >= each[0]), (GROSS.paid, self.paid))
        down, across = _steps(GROSS.prior_row, row), _steps(gross, column)
        return after(self.prior_row, down), after(own, across)


GROSS = Side("Gross", "R0100", "C0010", "C0200", "C0400")
CEDED = Side("Reinsurance", "R0300", "C0600", "C0800", "C1000")
NET = Side("Net", "R0500", "C1200", "C1400", "C1600")
SIDES = (GROSS, CEDED, NET)


def line_key(line: str, rules: RuleSet) -> str:
    """Z0010. Proportional reinsurance goes with its direct line."""
    direct = rules.lines.direct(line)
    return f"{rules.lines.by_name[direct].number} {direct}"


def triangle_layout(current_year: int) -> Layout:
    blocks = tuple(block for side in SIDES for block in _blocks(side, current_year))
    return Layout("S.19.01", "Non-life insurance claims", blocks, [e.total_row for e in SIDES])


def _blocks(side: Side, now: int) -> Iterator[Block]:
    origins = (f"N-{age} ({now - age})" for age in range(YEARS - 1, 0, -1))
    labels = "Prior", *origins, f"N ({now})", "Total"
    rows = {after(side.prior_row, step): label for step, label in enumerate(labels)}
    years = [*(f"Year {age}" for age in range(YEARS)), f"Year {YEARS} and later"]
    for title, first, last in (
        ("claims paid (not cumulative)", side.paid, ["In current year", "Sum of years"]),
        ("undiscounted best estimate claims provisions", side.provision, ["Year end, discounted"]),
        ("claims reported but not settled", side.reported, ["Year end"]),
    ):
        columns = {after(first, step): label for step, label in enumerate(years + last)}
        yield Block(f"{side.name} {title}", columns, rows)


def _steps(first: str, code: str) -> int:
    return (int(code[1:]) - int(first[1:])) // 10
