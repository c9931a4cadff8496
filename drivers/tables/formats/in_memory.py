"""Tables that a program holds: pandas, polars, Arrow, and whatever else offers Arrow's stream interface."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.tables.formats.record_batches import RecordBatches


def _is_pandas(data: object) -> bool:
    return any((kind.__module__.split(".")[0], kind.__name__) == ("pandas", "DataFrame") for kind in type(data).mro())


def is_table(data: object) -> bool:
    """Whether `data` is a pandas DataFrame, or offers one of Arrow's interfaces."""
    return _is_pandas(data) or hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")


def _from_pandas(frame: Any) -> pa.Table:
    """A DataFrame as an Arrow table.

    An index with a name, or of times, is a column. A column of both numbers and words becomes text.
    """
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind == "M" and "time" not in frame.columns:
        frame = frame.rename_axis("time").reset_index()
    columns = []
    for _, cells in frame.items():
        try:
            columns.append(pa.array(cells, from_pandas=True))
        except (pa.ArrowException, TypeError, OverflowError):
            columns.append(pa.array(cells.map(str).where(cells.notna(), None), pa.string(), from_pandas=True))
    return pa.table(columns, [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns])


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Categories as their values, and text in Arrow's usual layout."""
    if pa.types.is_dictionary(column.type):
        column = pa.chunked_array([_plain(each.dictionary).take(each.indices) for each in column.chunks] or [[]])
    is_text = pa.types.is_string_view(column.type) or pa.types.is_large_string(column.type)
    return column.cast(pa.string()) if is_text else column


def arrow_table(data: Any, name: str) -> pa.Table:
    """The same rows and columns in Arrow's plain types. `name` is what errors call the table."""
    try:
        table = _from_pandas(data) if _is_pandas(data) else pa.table(data)
        return pa.table([_plain(column) for column in table.columns], table.column_names)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name}: is not a table that can be read: {error}") from None


class TableInMemory(InputFile, RecordBatches):
    """A table in memory that serves as both an input file and its format. `path` is only its name in messages."""

    def __init__(self, data: Any, name: str) -> None:
        self.table = arrow_table(data, name)
        self.path, self.magic, self.cut_short = Path(name), b"", False
        self.position, self.size = 0, self.table.nbytes

    def chunks(self, size: int) -> Iterator[bytes]:
        return iter(())

    def _read(self, rows: int, places: list[int] | None = None) -> Iterator[pa.RecordBatch]:
        table = self.table if places is None else self.table.select(places)
        for start in range(0, len(table), rows):
            self.position = self.size * min(start + rows, len(table)) // len(table)
            yield from table.slice(start, rows).combine_chunks().to_batches()
