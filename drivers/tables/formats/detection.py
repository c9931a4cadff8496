"""Which format a table's file is in."""

from collections.abc import Iterable, Iterator

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.settings import TableFormat
from drivers.tables.formats.batch import Format, Rows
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


def parts_of(
    file: InputFile, form: TableFormat, unused: list[str]
) -> Iterator[tuple[str, Format, Iterable[tuple[str, Rows]]]]:
    """Each sheet or zipped file: its label, its format, and the ways to read its first rows.

    Those that are passed over are added to `unused`, each with the reason.
    """
    if is_archive(file) and len(inside := members(file)) > 1:
        for member in inside:
            if member.magic.startswith((b"PK\3\4", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
                unused.append(f"{member.name} (it has to be unpacked first)")
            else:
                text = Delimited(member, form)
                yield f"{member.name}: ", text, text.readings() if text.is_text() else []
    elif isinstance(source := format_of(file, form), Workbook):
        unused += [f'sheet "{name}" (table.sheet names another)' for name in source.passed_over]
        sheets = [(name, rows) for name, rows in source.readings() if rows]
        for name, rows in sheets:
            yield f'sheet "{name}": ' * (len(sheets) > 1), source, [(name, rows)]
    else:
        yield "", source, source.readings()
