"""The rows of a query, streamed into a Parquet file."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import sqlalchemy
from sqlalchemy import exc

from solvencia.errors import refusal
from solvencia.intake.sheet import SourceFile, plain_name
from solvencia.intake.sources.base import Fetcher
from solvencia.settings.secrets import secret, without_secret
from solvencia.settings.workspace import SETTINGS_FILE

_ROWS_PER_BATCH = 50_000
# In this order, since a flag is a whole number too, and a time a date.
_TYPES: list[tuple[type | tuple[type, ...], pa.DataType]] = [
    (bool, pa.bool_()),
    ((int, float, Decimal), pa.float64()),
    (datetime, pa.timestamp("us")),
    (date, pa.date32()),
]


class SqlFetcher(Fetcher):
    def awaited(self) -> str | None:
        if not self.source.ready_query:
            with self._result(str(self.source.query)) as result:
                has_rows = result.first() is not None
            return None if has_rows else f"the query of {self.table.name} gives no rows"
        with self._result(self.source.ready_query) as result:
            is_ready = result.scalar()
        return None if is_ready else f"the ready_query of {self.table.name} says not yet"

    def fetch(self, folder: Path) -> list[SourceFile]:
        with self._result(str(self.source.query)) as result:
            batches = result.partitions(_ROWS_PER_BATCH)
            first = next(batches, [])
            fields = [
                self._field(name, [row[at] for row in first])
                for at, name in enumerate(result.keys())
            ]
            with pq.ParquetWriter(folder / "rows", pa.schema(fields)) as writer:
                for rows in filter(None, itertools.chain([first], batches)):
                    columns = map(self._column, fields, zip(*rows, strict=True))
                    writer.write_table(pa.table(list(columns), schema=pa.schema(fields)))
        return [
            SourceFile(folder / "rows", f"sql:{self.source.database_env}/{self.table.name}.parquet")
        ]

    def _field(self, name: str, values: Sequence[object]) -> pa.Field:
        """Of its first value's type, or else its contract's. Ids stay text."""
        own = self.table.headers.get(plain_name(name))
        wanted = next(
            (each.field.type for each in self.table.columns if each.name == own), pa.string()
        )
        value = next((each for each in values if each is not None), None)
        if value is None or wanted == pa.string():
            return pa.field(name, pa.float64() if wanted == pa.int64() else wanted)
        return pa.field(
            name, next((kind for of, kind in _TYPES if isinstance(value, of)), pa.string())
        )

    def _column(self, field: pa.Field, values: Sequence[Any]) -> pa.Array:
        try:
            if field.type == pa.string():
                values = [each if each is None else str(each) for each in values]
            elif field.type == pa.float64():
                values = [float(each) if isinstance(each, Decimal) else each for each in values]
            elif field.type == pa.timestamp("us"):
                # The day on the database's clock, which UTC might shift.
                values = [each and each.replace(tzinfo=None) for each in values]
            return pa.array(values, field.type)
        except (pa.ArrowException, AttributeError, TypeError):
            reason = f"the query of {self.table.name} does not give {field.name} as {field.type}"
            raise refusal(reason, "Cast the column in the query", SETTINGS_FILE) from None

    @contextmanager
    def _result(self, query: str) -> Iterator[sqlalchemy.CursorResult[Any]]:
        address = secret(str(self.source.database_env))
        subject = f"the query of {self.table.name} on {self.source.database_env}"
        try:
            with _connected(address, self.pull.timeout_seconds) as connection:
                streaming = connection.execution_options(yield_per=_ROWS_PER_BATCH)
                yield streaming.execute(
                    sqlalchemy.text(query), {"date": self.day, "entity": self.entity}
                )
        except (exc.OperationalError, exc.InterfaceError) as error:
            raise OSError(f"{subject}: {without_secret(error.orig, address)}") from None
        except exc.DataError as error:
            # Its message quotes the value, which may be a policyholder's.
            reason = f"{subject} failed on a value: {type(error.orig).__name__}"
            raise refusal(reason, "Run it on the database to see which", SETTINGS_FILE) from None
        except (exc.SQLAlchemyError, ImportError, ValueError) as error:
            reason = f"{subject} failed: {without_secret(getattr(error, 'orig', error), address)}"
            remedy = "Check the query and the address, and that the database's driver is installed"
            raise refusal(reason, remedy, SETTINGS_FILE) from None


@contextmanager
def _connected(address: str, timeout: float) -> Iterator[sqlalchemy.Connection]:
    url, arguments = sqlalchemy.make_url(address), {}
    if "@" in (url.host or ""):
        raise ValueError("in a password, @ is written %40")
    if is_postgresql := url.drivername.startswith("postgres"):
        url = url if "+" in url.drivername else url.set(drivername="postgresql+psycopg")
        arguments = {"connect_timeout": math.ceil(timeout)}
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=arguments)
    with engine.connect() as connection:
        if is_postgresql:
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {math.ceil(timeout * 1000)}")
        yield connection
