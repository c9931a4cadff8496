"""What every file format gives: its first rows of text, and then batches of columns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.csv

from drivers.channels import Indices

Rows = list[list[str]]

BATCH_ROWS = 100_000
HEAD_ROWS = 300


class Batch(NamedTuple):
    """Some rows of a table, as an Arrow array for each wanted column, by its index."""

    lines: Indices
    """Each row's line in the file."""
    columns: dict[int, pa.Array]
    ragged: Sequence[int] = ()
    """Lines left out because their cells do not line up with the header."""


class Wanted(NamedTuple):
    """What to read: the header's row and width, the text (`times`) and number columns, and the decimal mark."""

    header_row: int
    width: int
    times: Sequence[int]
    numbers: Sequence[int]
    decimal: str


class Format(Protocol):
    """The interface of every table format."""

    def readings(self) -> Iterator[tuple[str, Rows]]:
        """Each way to read the first rows, likeliest first: by delimiter and code page, or by sheet."""

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        """The wanted columns of the rows under the header. `reading` is one of the names from `readings`."""


def text_batch(rows: Iterable[tuple[int, list[str]]], wanted: Wanted, ragged: Sequence[int] = ()) -> Batch:
    """A batch of the wanted columns, from rows of text that each come with their line number."""
    kept = list(rows)
    columns = {
        place: pa.array([row[place] if place < len(row) else "" for _, row in kept], pa.string())
        for place in {*wanted.times, *wanted.numbers}
    }
    return Batch(np.array([line for line, _ in kept], dtype=np.int64), columns, ragged)
