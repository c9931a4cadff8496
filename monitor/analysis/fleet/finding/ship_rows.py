"""One ship's rows of a table that holds many: set aside on disk, and read again as a table of her own."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from drivers.tables.formats.batch import Batch, Rows, Wanted
from drivers.tables.formats.delimited import Delimited
from drivers.tables.formats.in_memory import TableInMemory


class Layout(NamedTuple):
    """What the rows of one table or sheet have in common."""

    name: str
    """What messages call the table."""
    reading: str
    head: Rows
    """Its rows down to the end of the header."""
    is_text: bool


class SetAside(NamedTuple):
    """A scratch file with one ship's rows as an Arrow stream, whose last column is each row's line in the table."""

    layout: Layout
    path: Path

    def append(self, rows: pa.RecordBatch) -> None:
        with self.path.open("ab") as file:
            if not file.tell():
                file.write(rows.schema.serialize())
            file.write(rows.serialize())


class ShipRows(TableInMemory):
    """Rows that are read as they would be in their own file: under its header, and with its line numbers."""

    def __init__(self, layout: Layout, stream: bytes) -> None:
        rows = pa.ipc.open_stream(stream).read_all().combine_chunks()
        self._layout, self._lines = layout, rows.columns[-1].to_numpy()
        super().__init__(rows.remove_column(rows.num_columns - 1), layout.name)

    def readings(self) -> Iterator[tuple[str, Rows]]:
        for _, (_, *rows) in super().readings():
            yield self._layout.reading, [*self._layout.head, *rows]

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        for batch in super().batches(reading, wanted):
            yield batch._replace(lines=self._lines[batch.lines - 1])


class _TextRows(ShipRows, Delimited):
    """Rows of delimited text, whose decimal mark has to be found as for any such file."""


def ship_rows(layout: Layout, stream: bytes) -> ShipRows:
    """The table of rows that were set aside, from the content of their file."""
    return (_TextRows if layout.is_text else ShipRows)(layout, stream)
