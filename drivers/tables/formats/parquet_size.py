"""Measures a Parquet file before it is unpacked: a few bytes can stand for any number of rows, or of long texts."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute

from drivers.errors import InputError
from drivers.recordings.size_limits import require_few_columns, require_modest_expansion

MAX_BATCH_TEXT_BYTES = 256 << 20
_NUMBER_BYTES = 8


def require_modest_parquet(path: Path, metadata: Any) -> list[str]:
    """Raise InputError if the file would unpack too large, and otherwise name its dictionary-encoded text columns.

    Those are to be read as dictionaries, and passed through `decoded`.
    """
    require_few_columns(path, "its schema", metadata.num_columns)
    size, encoded, coded, plain = path.stat().st_size, 0, set(), set()
    widths = [max(_NUMBER_BYTES, metadata.schema.column(place).length) for place in range(metadata.num_columns)]
    values = [0] * len(widths)
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        for place, width in enumerate(widths):
            chunk = group.column(place)
            encoded += chunk.total_uncompressed_size
            values[place] += width * max(chunk.num_values, group.num_rows)
            if chunk.physical_type == "BYTE_ARRAY":
                if any("DELTA" in encoding for encoding in chunk.encodings):  # Arrow cannot read these as codes
                    plain.add(chunk.path_in_schema)
                elif chunk.has_dictionary_page:
                    coded.add(chunk.path_in_schema)
        require_modest_expansion(path, f"row group {number + 1}", size, max([encoded, *values]))
    return sorted(coded - plain)


def decoded(path: Path, batch: pa.RecordBatch, first_row: int) -> pa.RecordBatch:
    """The batch with its dictionary columns expanded. Raises InputError if their text would be too large."""
    columns, size = batch.columns, 0
    for place, column in enumerate(columns):
        if pa.types.is_dictionary(column.type):
            sizes = pyarrow.compute.binary_length(column.dictionary).take(column.indices)
            size += pyarrow.compute.sum(sizes).as_py() or 0
            if size > MAX_BATCH_TEXT_BYTES:
                raise InputError(
                    f'{path}: column "{batch.schema.names[place]}": rows {first_row:,} to '
                    f"{first_row + len(batch) - 1:,} hold over {MAX_BATCH_TEXT_BYTES >> 20} MiB of text. "
                    "Leave that column out."
                )
            columns[place] = column.dictionary_decode()
    return pa.RecordBatch.from_arrays(columns, batch.schema.names)
