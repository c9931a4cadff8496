"""Which ships a table holds, by a column, by its sheets or by its title."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from drivers.errors import BadLine
from drivers.recordings.input_file import InputFile
from drivers.recordings.size_limits import require_few_columns
from drivers.settings import Column, TableFormat
from drivers.tables.formats.batch import Batch, Format, Wanted
from drivers.tables.formats.delimited import Delimited
from drivers.tables.formats.detection import format_of
from drivers.tables.formats.in_memory import TableInMemory
from drivers.tables.formats.workbook import Workbook
from drivers.tables.headers.header import Header, find_header
from drivers.tables.reading_notes import listed
from drivers.tables.rows.several_ships import ShipNames, ship_places
from drivers.tables.values.columns import texts_of
from monitor.analysis.fleet.finding.names import name_key, names_a_part
from monitor.analysis.fleet.finding.ship_rows import Layout, SetAside
from monitor.analysis.inputs.event_table import lists_events

_BYTES_AT_ONCE = 24 << 20
_IS_A_NUMBER = re.compile(r"imo|mmsi|call|code|number|(?<![a-z])(id|no|nr)\b", re.IGNORECASE).search
_HAS_A_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d|^\d{8}|^4\d{4}(\.|$)").search


@dataclass
class Contents:
    """What a file holds. With no `shares` and no `event_sheets`, it is one ship's, to be read as it is."""

    name: str | None = None
    """That one ship's name, if the file gives it."""
    shares: list[tuple[str, SetAside]] = field(default_factory=list)
    """Each ship's name, and her rows."""
    event_sheets: list[str | None] = field(default_factory=list)
    """The sheets that list events, or None for a whole file that does."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Sheet:
    label: str
    source: Format
    header: Header

    def batches(self, places: list[int]) -> Iterator[Batch]:
        """These columns of the rows under the whole header, as they are."""
        header = self.header
        for batch in self.source.batches(header.reading, Wanted(header.row, len(header.names), places, [], ".")):
            skip = int(np.searchsorted(batch.lines, header.row + 1 + len(header.under), "right")) if header.under else 0
            yield Batch(batch.lines[skip:], {p: cells[skip:] for p, cells in batch.columns.items()}, batch.ragged)

    def titled(self) -> str | None:
        """The ship's name in a title such as "Vessel: Aurora"."""
        names = ShipNames()
        with suppress(BadLine):
            for row in self.header.above:
                names.see_title(row)
        return next((name.strip('"') for name in names.seen.get("name", {}).values()), None)


class TableSplitter:
    """Looks into tables, and sets the rows of those with several ships aside in the `scratch` folder."""

    def __init__(self, defaults: Mapping[str, Any], ship_column: str | None, scratch: Path) -> None:
        self._columns = {name: Column.model_validate(each) for name, each in defaults.get("columns", {}).items()}
        self.form = TableFormat.model_validate(defaults.get("table", {}))
        self._ship_column, self._scratch, self._numbers = ship_column, scratch, count()
        self.lacking_column: list[tuple[str, list[str]]] = []
        """The tables without `ship_column`, and the first one's headers."""
        self.column_found = False

    def contents(self, file: InputFile, *, alone: bool) -> Contents:
        """`alone` says that nothing else was given, so that any sheets are likely to be ships. Raises InputError."""
        sheets, found = self._sheets(file), Contents()
        for sheet in [each for each in sheets if lists_events(each.header)]:
            found.event_sheets.append(sheet.header.reading if isinstance(sheet.source, Workbook) else None)
            sheets.remove(sheet)
        dated = [each for each in sheets if any(_HAS_A_DATE(cell) for row in each.header.below[:20] for cell in row)]
        dated = dated if len(sheets) > 1 and dated else sheets
        places = [self._ship_place(sheet) for sheet in dated]
        names = [self._names_in(sheet, place) for sheet, place in zip(dated, places, strict=True)]
        named = {name_key(name): name for each in names for name in each}
        by_sheet = len(named) < 2 and not (named and all(names)) and _sheets_are_ships(dated, alone)
        if len(named) < 2 and not by_sheet:
            found.name = next(iter(named.values()), None)
            if not (isinstance(file, TableInMemory) or (found.event_sheets and dated)):
                return found
        left_out = [f'"{each.header.reading}"' for each in sheets if each not in dated]
        for sheet, place, own in zip(dated, places, names, strict=True):
            if len(own) > 1 and place is not None:
                found.shares += self._split(sheet, place, found.notes)
            elif own or len(named) < 2 or not names_a_part(sheet.header.reading):
                whole = (found.name or file.path.stem) if len(named) < 2 and not by_sheet else sheet.header.reading
                found.shares += self._split(sheet, next(iter(own), whole), found.notes)
            else:
                left_out.append(f'"{sheet.header.reading}"')
        if left_out:
            found.notes.append(f"{file.path}: sheets that hold no ship's reports were left out: {listed(left_out)}.")
        return found

    def whole(self, table: TableInMemory, name: str) -> list[SetAside]:
        """A table in memory that is known to be this ship's, set aside."""
        return [rows for sheet in self._sheets(table) for _, rows in self._split(sheet, name, [])]

    def _sheets(self, file: InputFile) -> list[_Sheet]:
        source = format_of(file, self.form)
        sought = self._columns | ({"ship": Column(column=[self._ship_column])} if self._ship_column else {})
        parts = [[each] for each in source.readings()] if isinstance(source, Workbook) else [source.readings()]
        sheets = []
        for header in filter(None, (find_header(readings, sought, ["main"]) for readings in parts)):
            require_few_columns(file.path, f"line {header.row + 1}", len(header.names))
            sheets.append(_Sheet(f"{file.path}" + f': sheet "{header.reading}"' * (len(parts) > 1), source, header))
        return sheets

    def _ship_place(self, sheet: _Sheet) -> int | None:
        """The column that names the ship: the config's, or else one with a usual header, and a name before a number."""
        header = sheet.header
        if self._ship_column and (places := header.find(self._ship_column)):
            self.column_found = True
            return places[0]
        if self._ship_column:
            self.lacking_column.append((sheet.label, [] if self.lacking_column else header.titles))
        filled = [place for place in ship_places(header) if any(map(name_key, header.cells(place)))]
        return min(filled, key=lambda place: bool(_IS_A_NUMBER(header.titles[place].replace("_", " "))), default=None)

    def _names_in(self, sheet: _Sheet, place: int | None) -> list[str]:
        """The sheet's ship, or the first few if it has several."""
        names: dict[str, str] = {}
        for batch in sheet.batches([place]) if place is not None else ():
            for name in texts_of(next(iter(batch.columns.values())).unique()).to_pylist():
                if name_key(name) and name.strip() != sheet.header.names[place or 0]:
                    names.setdefault(name_key(name), name.strip())
            if len(names) > 1:
                break
        return list(names.values()) or list(filter(None, [sheet.titled()]))

    def _split(self, sheet: _Sheet, by: int | str, notes: list[str]) -> list[tuple[str, SetAside]]:
        """Sets each ship's rows aside. `by` is the column that names her, or the name of the sheet's one ship."""
        header, places = sheet.header, list(range(len(sheet.header.names)))
        head = [*header.above, header.names, *header.under]
        layout = Layout(sheet.label, header.reading, head, isinstance(sheet.source, Delimited))
        shares: dict[str, tuple[str, SetAside]] = {}
        left_out: dict[str, list[int]] = {}
        for batch in _joined(sheet.batches(places)):
            _count(left_out, "whose cells do not line up with the header", batch.ragged)
            rows = pa.record_batch([*(batch.columns[p] for p in places), pa.array(batch.lines)], [*header.names, ""])
            groups = {by: np.arange(len(rows))} if isinstance(by, str) else _rows_by_name(batch.columns[by])
            for name, indices in groups.items():
                if isinstance(by, int) and not name_key(name):
                    _count(left_out, "that name no ship", batch.lines[_not_blank(rows, indices)])
                elif isinstance(by, str) or name != header.names[by]:
                    if (key := name_key(name)) not in shares:
                        shares[key] = name, SetAside(layout, self._scratch / f"rows-{next(self._numbers)}")
                    shares[key][1].append(rows.take(indices))
        notes += [f"{sheet.label}: rows {why}: {n:,} left out, from line {at}." for why, (n, at) in left_out.items()]
        return list(shares.values())


def _joined(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same rows in larger batches. A table in order of date has a little of every ship in each, which is slow."""
    held: list[Batch] = []
    for batch in chain(batches, [None]):
        held += [batch] if batch else []
        if held and not (batch and sum(c.nbytes for each in held for c in each.columns.values()) < _BYTES_AT_ONCE):
            columns = {place: pa.concat_arrays([each.columns[place] for each in held]) for place in held[0].columns}
            lines, ragged = np.concatenate([each.lines for each in held]), [n for each in held for n in each.ragged]
            held = []
            yield Batch(lines, columns, ragged)


def _sheets_are_ships(sheets: list[_Sheet], alone: bool) -> bool:
    """Whether each sheet is a ship, and not a year or an instrument of one ship."""
    ships = [each for each in sheets if not names_a_part(each.header.reading)]
    return len(ships) > 1 and (alone or len({tuple(each.header.names) for each in ships}) < len(ships))


def _rows_by_name(cells: pa.Array) -> dict[str, np.ndarray]:
    """The indices of each ship's rows, in order, under the first spelling of her name."""
    encoded = texts_of(cells).dictionary_encode()
    spellings = defaultdict(list)
    for code, name in enumerate(names := encoded.dictionary.to_pylist()):
        spellings[name_key(name)].append(code)
    first = np.zeros(len(names), dtype=int)
    for codes in spellings.values():
        first[codes] = codes[0]
    ships = first[encoded.indices.to_numpy()]
    order = np.argsort(ships, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(ships[order])) + 1)
    return {names[ships[run[0]]].strip(): run for run in runs if len(run)}


def _not_blank(rows: pa.RecordBatch, indices: np.ndarray) -> np.ndarray:
    columns = [each for each in rows.take(indices).columns[:-1] if not pa.types.is_nested(each.type)]
    return indices[np.any([texts_of(each).to_numpy(zero_copy_only=False) != "" for each in columns], axis=0)]


def _count(left_out: dict[str, list[int]], why: str, lines: Any) -> None:
    if len(lines):
        left_out.setdefault(why, [0, int(lines[0])])[0] += len(lines)
