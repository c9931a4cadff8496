"""Excel and OpenDocument spreadsheets."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

from drivers.errors import InputError, did_you_mean
from drivers.recordings.input_file import InputFile
from drivers.recordings.size_limits import MAX_COLUMNS, MAX_WORKBOOK_BYTES
from drivers.settings import TableFormat
from drivers.tables.formats.batch import BATCH_ROWS, HEAD_ROWS, Batch, Rows, Wanted, text_batch
from drivers.tables.formats.workbook_formulas import cells_without_value
from drivers.tables.formats.workbook_size import require_modest_workbook


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


class Workbook:
    """The `Format` of a spreadsheet file. `passed_over` names the sheets that `table.sheet` excludes."""

    def __init__(self, file: InputFile, form: TableFormat) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self._file = file
        if file.size > MAX_WORKBOOK_BYTES:
            raise InputError(f"{file.path}: is a workbook of over 1 GiB. Save it as CSV.")
        try:
            require_modest_workbook(file.path)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(file.path.read_bytes()))
            self._valueless = cells_without_value(file.path)
        except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(f"{file.path}: is not a spreadsheet that can be read: {error}.") from None
        names = self._book.sheet_names
        if form.sheet and form.sheet not in names:
            raise InputError(f'{file.path}: has no sheet "{form.sheet}".{did_you_mean(form.sheet, names)}')
        self._sheets = [form.sheet] if form.sheet else names
        self.passed_over = [name for name in names if name not in self._sheets]

    def _rows(self, sheet: str, most: int | None = None) -> Iterator[list[str]]:
        from python_calamine import CalamineError

        try:
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
        except CalamineError as error:
            raise InputError(f'{self._file.path}: sheet "{sheet}" cannot be read: {error}.') from None
        valueless = self._valueless.get(sheet, {})
        for index, row in enumerate(rows):
            texts = [_text(cell) for cell in row]
            for place, cause in valueless.get(index, {}).items():
                if place < MAX_COLUMNS:
                    texts += [""] * (place + 1 - len(texts))
                    texts[place] = cause
            yield texts

    def readings(self) -> Iterator[tuple[str, Rows]]:
        return ((sheet, list(self._rows(sheet, HEAD_ROWS))) for sheet in self._sheets)

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        rows = islice(enumerate(self._rows(reading), 1), wanted.header_row + 1, None)
        self._file.position = self._file.size
        while some := list(islice(rows, BATCH_ROWS)):
            yield text_batch(some, wanted)
