"""What Parquet files and tables in memory have in common: named columns that have types already."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa

from drivers.tables.formats.batch import BATCH_ROWS, HEAD_ROWS, Batch, Rows, Wanted


class RecordBatches(ABC):
    """A `Format` for anything that gives Arrow's record batches."""

    @abstractmethod
    def _read(self, rows: int, places: list[int] | None = None) -> Iterator[pa.RecordBatch]:
        """Batches of up to `rows` rows, with the columns at the indices `places`, or with all of them."""

    def readings(self) -> Iterator[tuple[str, Rows]]:
        for head in islice(self._read(HEAD_ROWS), 1):
            self._names = head.schema.names
            cells = [[None] * len(head) if pa.types.is_nested(each.type) else each.to_pylist() for each in head.columns]
            rows = [["" if cell is None else str(cell) for cell in row] for row in zip(*cells, strict=True)]
            yield "", [self._names, *rows]

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        places, line = sorted({*wanted.times, *wanted.numbers}), 1
        for batch in self._read(BATCH_ROWS, places):
            yield Batch(line + np.arange(len(batch)), dict(zip(places, batch.columns, strict=True)))
            line += len(batch)
