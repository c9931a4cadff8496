"""Which format a table's file is in."""

from drivers.files import InputFile
from drivers.limits import MAX_COLUMNS
from drivers.settings import TableFormat
from drivers.tables.batch import Batch, Format, Rows, Wanted
from drivers.tables.delimited import CHUNK_BYTES, Delimited
from drivers.tables.parquet import Parquet
from drivers.tables.workbook import Workbook

__all__ = [
    "CHUNK_BYTES",
    "MAX_COLUMNS",
    "Batch",
    "Delimited",
    "Format",
    "Parquet",
    "Rows",
    "Wanted",
    "Workbook",
    "format_of",
]


def format_of(file: InputFile, form: TableFormat) -> Format:
    if file.magic.startswith(b"PAR1"):
        return Parquet(file)
    if file.magic.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return Workbook(file, form)
    return Delimited(file, form)
