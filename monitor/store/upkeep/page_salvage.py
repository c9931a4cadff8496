"""Rows read straight from a damaged file's pages, where SQLite has lost its way to them.

The layout is that of sqlite.org/fileformat.html: table leaf cells, their overflow chains, and records.
"""

import mmap
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_PAGE, _TABLE_LEAF, _LARGEST_ROW = 4096, 13, 1 << 24
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The variable-length integer at this offset, and the offset after it."""
    value = 0
    for end in range(offset, offset + 8):
        value = value << 7 | data[end] & 127
        if data[end] < 128:
            return value, end + 1
    return value << 8 | data[offset + 8], offset + 9


def _values(record: bytes) -> Iterator[Any]:
    """The column values of a record, with text as bytes."""
    body, offset = _varint(record, 0)
    header_end = body
    while offset < header_end:
        kind, offset = _varint(record, offset)
        size = 0 if kind in _CONSTANTS else 8 if kind == 7 else _INTEGER_BYTES[kind] if kind < 12 else (kind - 12) // 2
        data, body = record[body : body + size], body + size
        if kind in _CONSTANTS:
            yield _CONSTANTS[kind]
        else:
            yield struct.unpack(">d", data)[0] if kind == 7 else int.from_bytes(data, signed=True) if kind < 7 else data


def _cell(file: mmap.mmap, page: bytes, offset: int) -> tuple[Any, ...]:
    """The row in the cell at this offset of a leaf page, with its rowid in place of its first column."""
    size, offset = _varint(page, offset)
    rowid, offset = _varint(page, offset)
    if size > _LARGEST_ROW:
        raise ValueError(size)
    most, least = _PAGE - 35, (_PAGE - 12) * 32 // 255 - 23
    local = size if size <= most else least + (size - least) % (_PAGE - 4)
    local = local if local <= most else least
    record, following = bytearray(page[offset : offset + local]), page[offset + local : offset + local + 4]
    for _ in range(-(-(size - local) // (_PAGE - 4))):
        start = (int.from_bytes(following) - 1) * _PAGE
        following, record = file[start : start + 4], record + file[start + 4 : start + _PAGE]
    return rowid, *list(_values(bytes(record[:size])))[1:]


def loose_rows(path: Path) -> Iterator[tuple[Any, ...]]:
    """The rows on all leaf pages, of any table, each with its rowid in place of its first column.

    Some had been deleted, and some are garbled.
    """
    if path.stat().st_size < 2 * _PAGE:
        return
    with path.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as file:
        for start in range(_PAGE, len(file) - _PAGE + 1, _PAGE):
            if file[start] != _TABLE_LEAF:
                continue
            page = file[start : start + _PAGE]
            for number in range(min(int.from_bytes(page[3:5]), _PAGE // 8)):
                with suppress(ValueError, LookupError, struct.error):
                    yield _cell(file, page, int.from_bytes(page[8 + 2 * number : 10 + 2 * number]))
