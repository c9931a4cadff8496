"""Tables written by a test, and what is read from them."""

import io
import zipfile
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import openpyxl
import pytest

from drivers.block import Block
from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.settings import Column, TableFormat
from drivers.tables import OutOfOrder, Table


def noon(day):
    """Noon of this day of 2025, counted from 1."""
    return datetime(2025, 1, 1, 12) + timedelta(days=day - 1)  # noqa: DTZ001


def unix(time):
    return time.replace(tzinfo=UTC).timestamp()


def csv(*rows):
    return "".join(",".join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in row) + "\n" for row in rows)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def reading(folder, content, columns=None, **form):
    """The times, each channel's values with None for the missing, and the account as text."""
    (folder / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
    mapping = {name: Column.model_validate(column) for name, column in (columns or {}).items()}
    table = Table(InputFile(folder / "t"), mapping, TableFormat(**form), ["main"])
    try:
        block = Block.join(list(table.blocks()))
    except OutOfOrder:
        block = Block.join(list(table.blocks()))
    return SimpleNamespace(
        time=block.time.tolist(),
        interval=table.interval,
        said="\n".join(f"{kind}: {each.count} {each.done}, from {each.first}" for kind, each in table.skipped.items()),
        **{name: [v if v == v else None for v in values.tolist()] for name, values in block.columns.items()},
    )


def refusal(folder, content, columns=None, **form):
    with pytest.raises(InputError) as raised:
        reading(folder, content, columns, **form)
    assert str(raised.value).startswith(f"{folder / 't'}: ")
    return str(raised.value)
