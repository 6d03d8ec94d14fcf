"""The claims provisions that the sample's insurers reported before their first close."""

from collections.abc import Iterator
from pathlib import Path

from solvencia.sample.claims import NonLifeBook
from solvencia.sample.dealings import ACCEPTOR, InternalQuotaShare
from solvencia.sample.files import Row, write_rows
from solvencia.sample.reserving import ceded_share


def write_past_provisions(
    folder: Path, entity: str, book: NonLifeBook, treaty: InternalQuotaShare
) -> None:
    rows = list(_own(book, treaty))
    if entity == ACCEPTOR:
        rows += [
            _row(treaty.accepted_segment, origin, year, treaty.share * gross, 0.0)
            for origin, year, gross in treaty.book.past_provisions(treaty.segment)
        ]
    write_rows(folder, "past_provisions", rows)


def _own(book: NonLifeBook, treaty: InternalQuotaShare) -> Iterator[Row]:
    for segment in book.segments:
        internal = treaty.share if segment == treaty.segment else 0.0
        for origin, year, gross in book.past_provisions(segment):
            share = internal + ceded_share(segment.name, origin)
            yield _row(segment.name, origin, year, gross, share)


def _row(segment: str, origin: int, year: int, gross: float, ceded: float) -> Row:
    amounts = {"gross": round(gross), "recoverable": round(gross * ceded)}
    return {"segment": segment, "origin_year": origin, "year": year, **amounts}
