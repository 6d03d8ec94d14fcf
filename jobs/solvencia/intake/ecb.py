"""The ECB's file of euro reference rates, as rows of the table `exchange_rates`."""

import re
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from solvencia.errors import refusal
from solvencia.intake.csv_file import open_csv
from solvencia.intake.sheet import Sheet, SourceFile, count_of, unpivot

FILE_NAME = re.compile(r"eurofxref.*\.(zip|csv)", re.IGNORECASE)

# The whole history since 1999 is about 2 MB.
_MAX_UNPACKED_BYTES = 100_000_000


def open_ecb_file(source: SourceFile) -> Sheet:
    """A column of dates, then one for each currency, with N/A where it was not quoted."""
    with tempfile.TemporaryDirectory() as folder:
        if source.suffix == ".zip":
            unpacked = Path(folder, "rates.csv")
            unpacked.write_bytes(_unpack(source))
            source = SourceFile(unpacked, source.name)
        sheet = open_csv(source, count_of(["date", "usd"]))
        batches = list(sheet.batches())
    if "date" not in sheet.names:
        raise refusal("there is no column Date", "Deliver the ECB's file unchanged", source.name)
    in_memory = replace(sheet, batches=lambda: iter(batches))
    return unpivot(in_memory, "date", "currency", "per_euro", blank=["N/A"])


def _unpack(source: SourceFile) -> bytes:
    try:
        with zipfile.ZipFile(source.path) as archive:
            members = [each for each in archive.infolist() if FILE_NAME.fullmatch(each.filename)]
            if len(members) == 1 and members[0].file_size <= _MAX_UNPACKED_BYTES:
                return archive.read(members[0])
            reason = "the archive does not hold exactly one eurofxref CSV file of under 100 MB"
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        reason = f"the archive is damaged ({error})"
    raise refusal(reason, "Download it from the ECB again", source.name)
