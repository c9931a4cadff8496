"""Excel and OpenDocument spreadsheets."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice

from drivers.errors import InputError, did_you_mean
from drivers.files import InputFile
from drivers.limits import MAX_WORKBOOK_BYTES
from drivers.settings import TableFormat
from drivers.tables.batch import BATCH_ROWS, HEAD_ROWS, Batch, Rows, Wanted, text_batch
from drivers.tables.workbook_size import require_modest_workbook


class Workbook:
    def __init__(self, file: InputFile, form: TableFormat) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self._file = file
        if file.size > MAX_WORKBOOK_BYTES:
            raise InputError(f"{file.path}: is a workbook of over 1 GiB. Save it as CSV.")
        try:
            require_modest_workbook(file.path)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(file.path.read_bytes()))
        except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(f"{file.path}: is not a spreadsheet that can be read: {error}.") from None
        names = self._book.sheet_names
        if form.sheet and form.sheet not in names:
            raise InputError(f'{file.path}: has no sheet "{form.sheet}".{did_you_mean(form.sheet, names)}')
        self._sheets = [form.sheet] if form.sheet else names

    def _rows(self, sheet: str, most: int | None = None) -> Iterator[list[str]]:
        from python_calamine import CalamineError

        try:
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
        except CalamineError as error:
            raise InputError(f'{self._file.path}: sheet "{sheet}" cannot be read: {error}.') from None
        for row in rows:
            yield [str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell) for cell in row]

    def readings(self) -> Iterator[tuple[str, Rows]]:
        return ((sheet, list(self._rows(sheet, HEAD_ROWS))) for sheet in self._sheets)

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        rows = islice(enumerate(self._rows(reading), 1), wanted.header_row + 1, None)
        self._file.position = self._file.size
        while some := list(islice(rows, BATCH_ROWS)):
            yield text_batch(some, wanted)
