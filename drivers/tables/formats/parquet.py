"""Parquet files."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.csv

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.tables.formats.record_batches import RecordBatches


class Parquet(RecordBatches):
    def __init__(self, file: InputFile) -> None:
        self._file = file

    def _read(self, rows: int, places: list[int] | None = None) -> Iterator[pa.RecordBatch]:
        from pyarrow.parquet import ParquetFile, read_metadata

        from drivers.tables.formats.parquet_size import decoded, require_modest_parquet

        path, names = self._file.path, places and [self._names[place] for place in places]
        try:
            metadata, done = read_metadata(path), 0
            with ParquetFile(path, read_dictionary=require_modest_parquet(path, metadata)) as parquet:
                for batch in parquet.iter_batches(rows, columns=names):
                    self._file.position = self._file.size * (done + len(batch)) // max(metadata.num_rows, 1)
                    yield decoded(path, batch.select(names) if names else batch, done + 1)
                    done += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._file.path}: is not a Parquet file that can be read: {error}") from None
