"""Which format a table's file is in."""

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.settings import TableFormat
from drivers.tables.formats.batch import Format
from drivers.tables.formats.delimited import Delimited
from drivers.tables.formats.in_memory import TableInMemory
from drivers.tables.formats.parquet import Parquet
from drivers.tables.formats.workbook import Workbook
from drivers.tables.formats.zip_archive import is_archive, members


def format_of(file: InputFile, form: TableFormat) -> Format:
    """The reader for a table's file, chosen by its first bytes. Raises InputError for a zip of several files."""
    if isinstance(file, TableInMemory):
        return file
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
