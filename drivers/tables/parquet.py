"""Parquet files."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from drivers.errors import InputError
from drivers.files import InputFile
from drivers.tables.batch import BATCH_ROWS, HEAD_ROWS, Batch, Rows, Wanted


class Parquet:
    def __init__(self, file: InputFile) -> None:
        self._file = file

    def _read(self, rows: int, names: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        from pyarrow.parquet import ParquetFile, read_metadata

        from drivers.tables.parquet_size import decoded, require_modest_parquet

        path = self._file.path
        try:
            metadata, done = read_metadata(path), 0
            with ParquetFile(path, read_dictionary=require_modest_parquet(path, metadata)) as parquet:
                for batch in parquet.iter_batches(rows, columns=names):
                    self._file.position = self._file.size * (done + len(batch)) // max(metadata.num_rows, 1)
                    yield decoded(path, batch, done + 1)
                    done += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._file.path}: is not a Parquet file that can be read: {error}") from None

    def readings(self) -> Iterator[tuple[str, Rows]]:
        for head in islice(self._read(HEAD_ROWS), 1):
            self._names = head.schema.names
            cells = [[None] * len(head) if pa.types.is_nested(each.type) else each.to_pylist() for each in head.columns]
            rows = [["" if cell is None else str(cell) for cell in row] for row in zip(*cells, strict=True)]
            yield "", [self._names, *rows]

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        names = {place: self._names[place] for place in {*wanted.times, *wanted.numbers}}
        line = 1
        for batch in self._read(BATCH_ROWS, list(names.values())):
            yield Batch(line + np.arange(len(batch)), {place: batch[name] for place, name in names.items()})
            line += len(batch)
