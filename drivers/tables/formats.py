"""Which format a table's file is in."""

from drivers.errors import InputError
from drivers.files import InputFile
from drivers.limits import MAX_COLUMNS
from drivers.settings import TableFormat
from drivers.tables.archive import is_archive, members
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
    if is_archive(file):
        inside = members(file)
        if len(inside) != 1:
            raise InputError(f"{file.path}: holds {len(inside)} files. Unpack it, and give the one that is meant.")
        return Delimited(inside[0], form)
    if file.magic.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return Workbook(file, form)
    return Delimited(file, form)
