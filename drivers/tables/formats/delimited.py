"""CSV and other delimited text."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.size_limits import MAX_ROW_BYTES
from drivers.settings import TableFormat
from drivers.tables.formats.batch import HEAD_ROWS, Batch, Rows, Wanted, text_batch
from drivers.working_ahead import ahead

CHUNK_BYTES = 4 << 20
_CACHED_BYTES = 1 << 17
"""So many stay in the processor's cache from one step to the next."""
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950")


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    while True:
        try:
            yield next(reader)
        except csv.Error:
            yield ["unreadable"]
        except StopIteration:
            return


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Rows, each with the index of its first line. A stray quote spoils its own line and no other."""
    lines = text.split("\n")
    index = 0
    while index < len(lines):
        line, end = lines[index], index + 1
        if '"' not in line and delimiter != " ":
            yield index, line.split(delimiter)
        else:
            if line.count('"') % 2 and re.search(f'(^|{re.escape(delimiter)}) *"[^"]*(""[^"]*)*$', line):
                closing = (i for i in range(end, min(end + 20, len(lines))) if lines[i].count('"') % 2)
                end = next(closing, index) + 1
            yield index, next(_split([" ".join(lines[index:end]).strip(" ")], delimiter), [])
        index = end


def _with_line_feeds(text: bytes) -> bytes:
    """The text with a line feed at every line end. A carriage return may still stand before that."""
    codes = np.frombuffer(text, np.uint8)
    pieces = (codes[start : start + _CACHED_BYTES + 1] for start in range(0, len(codes), _CACHED_BYTES))
    if text.endswith(b"\r") or any(((each[:-1] == ord("\r")) > (each[1:] == ord("\n"))).any() for each in pieces):
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text


def _whole(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


class Delimited:
    """The `Format` of delimited text. Arrow parses the regular chunks, and slower Python code the rest."""

    def __init__(self, file: InputFile, form: TableFormat) -> None:
        self._file, self._form = file, form

    def is_text(self) -> bool:
        head = self._file.head(1 << 18)
        return head.count(b"\0") <= 0.01 * len(head) and not head.startswith(b"%PDF")

    def readings(self) -> Iterator[tuple[str, Rows]]:
        head = self._file.head(1 << 18)
        if not self.is_text():
            raise InputError(f"{self._file.path}: is not a log, or a table in CSV, xlsx or Parquet.")
        head = head.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\n" not in head:
            next(self._whole_lines())  # says so if that one line is too long
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
            encodings: Sequence[str] = ["utf-8"]
        except UnicodeDecodeError:
            encodings = [self._form.encoding] if self._form.encoding else _CODE_PAGES
        for encoding in encodings:
            text = head.decode(encoding, "replace")
            for delimiter in self._form.delimiter or ",;\t| ":
                rows: Rows = []
                for index, row in islice(_rows(text, delimiter), HEAD_ROWS):
                    rows += [[]] * (index - len(rows)) + [row]
                yield delimiter + encoding, rows

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        return ahead(self._batches(reading, wanted))

    def _batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        skip = wanted.header_row + 1
        for line, count, chunk in self._whole_lines():
            if skip:
                *skipped, chunk = chunk.split(b"\n", skip)
                line, count, skip = line + len(skipped), count - len(skipped), skip - len(skipped)
            if chunk and not skip:
                columns = self._by_arrow(chunk, reading[0], wanted, count + (chunk[-1:] != b"\n"))
                if columns:
                    yield Batch(line + np.arange(len(columns[wanted.times[0]])), columns)
                else:
                    text = chunk.replace(b"\r", b"").decode(reading[1:], "replace")
                    yield self._by_python(text, reading[0], wanted, line)

    def _whole_lines(self) -> Iterator[tuple[int, int, bytes]]:
        """Chunks that end at a line end, but for the last, with a line feed at every line end.

        Before each stand the number of its first line, and how many line ends it has.
        """
        line, count, ready, rest, after_return = 1, 0, b"", b"", False
        for chunk in self._file.utf8_chunks(CHUNK_BYTES):
            if ready:
                yield line, count, ready
            chunk, after_return = chunk.removeprefix(b"\n" * after_return), chunk.endswith(b"\r")
            if b"\r" in chunk:
                chunk = _with_line_feeds(chunk)
            end = chunk.rfind(b"\n") + 1
            ready, rest = (b"".join([rest, memoryview(chunk)[:end]]), chunk[end:]) if end else (b"", rest + chunk)
            line, count = line + count, int(np.count_nonzero(np.frombuffer(ready, np.uint8) == ord("\n")))
            self._require_short_lines(ready, line)
            self._require_short_lines(rest, line + count)
        yield line, count, ready + rest

    def _require_short_lines(self, text: bytes, first_line: int) -> None:
        start = 0
        while len(text) - start > MAX_ROW_BYTES:
            end = text.rfind(b"\n", start, start + MAX_ROW_BYTES + 1)
            if end < 0:
                line = first_line + text.count(b"\n", 0, start)
                raise InputError(f"{self._file.path}: line {line}: is a line of over {MAX_ROW_BYTES >> 20} MiB.")
            start = end + 1

    @staticmethod
    def _by_arrow(chunk: bytes, delimiter: str, wanted: Wanted, count: int) -> dict[int, pa.Array] | None:
        # In one piece: threads would cut it into several, and joining those takes as long as they save.
        names = [str(place) for place in range(wanted.width)]
        options = pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(chunk) + 1)
        for number_type in (pa.float64(), pa.string()) if delimiter != " " else ():
            types = dict.fromkeys(wanted.numbers, number_type) | dict.fromkeys(wanted.times, pa.string())
            try:
                table = pyarrow.csv.read_csv(
                    pa.BufferReader(chunk),
                    options,
                    pyarrow.csv.ParseOptions(delimiter=delimiter),
                    pyarrow.csv.ConvertOptions(
                        column_types={str(place): kind for place, kind in types.items()},
                        include_columns=[str(place) for place in types],
                        decimal_point=wanted.decimal,
                    ),
                )
            except pa.ArrowInvalid:
                continue
            if table.num_rows == count:
                return {place: _whole(table[str(place)]) for place in types}
        return None

    @staticmethod
    def _by_python(text: str, delimiter: str, wanted: Wanted, first_line: int) -> Batch:
        rows = [(first_line + i, row) for i, row in _rows(text, delimiter) if "".join(row).strip()]
        # Some programs leave off the empty cells at the end of a row. In any other file, a short row has
        # lost a cell that might have been anywhere, or was cut off in the middle of a number.
        short = [row for _, row in rows if 1 < len(row) < wanted.width]
        trimmed = len(short) > 1 and (
            len(short) > len(rows) / 2 or all(row[-1].strip() for _, row in rows if len(row) == wanted.width)
        )
        cut_off = rows[-1][0] if rows and not text.endswith("\n") and len(short) <= len(rows) / 2 else None

        def fits(line: int, row: list[str]) -> bool:
            if len(row) < wanted.width:
                return trimmed and line != cut_off
            return not "".join(row[wanted.width :]).strip()

        ragged = [line for line, row in rows if not fits(line, row)]
        return text_batch((each for each in rows if fits(*each)), wanted, ragged)
