"""What a section is made of. The templates know these, and nothing of the lake."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from markupsafe import Markup


@dataclass(frozen=True)
class Row:
    """The first cell names the row."""

    cells: Sequence[str]
    style: Literal["", "total", "alert"] = ""
    supplied: bool = False


@dataclass(frozen=True)
class Table:
    """The first `words` columns hold text, and the others figures."""

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    words: int = 1
    wide: bool = False


@dataclass(frozen=True)
class Chart:
    """It is drawn only if the page shows it. A large group's members keep the `essential` ones."""

    kind: ClassVar[str] = "chart"
    title: str
    draw: Callable[[], Markup]
    note: str = ""
    essential: bool = False


@dataclass(frozen=True)
class Branch:
    row: Row
    parts: Sequence["Branch"]


@dataclass(frozen=True)
class Tree:
    kind: ClassVar[str] = "tree"
    title: str
    columns: Sequence[str]
    branches: Sequence[Branch]
    note: str = ""


@dataclass(frozen=True)
class Remarks:
    """Sentences. Those that are `folded` open on a click, and in print."""

    kind: ClassVar[str] = "remarks"
    title: str
    texts: Sequence[str]
    style: Literal["", "folded", "caution"] = ""


Block = Table | Chart | Tree | Remarks


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]


def is_empty(block: Block) -> bool:
    match block:
        case Table():
            return not block.rows
        case Remarks():
            return not block.texts
    return False
