"""A sheet's columns as channels, each in its own unit."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from drivers.channels import Floats, Indices, Mask, channel
from drivers.errors import BadLine
from drivers.tables.formats.batch import Batch
from drivers.tables.formats.workbook_formulas import NO_RESULT
from drivers.tables.headers.header import Binding, Header
from drivers.tables.headers.stated_units import HORSE_POWER, unit_in
from drivers.tables.reading_notes import ReadingNotes
from drivers.tables.values.nautical_notation import POINTS, without_direction
from drivers.tables.values.numbers import TypedMarks, channel_value
from drivers.units import PER_REPORT, converter, is_unit, same_unit

_LIMITED = ("wind_true_speed_ms", "wind_rel_speed_ms", "wave_hs_m", "swell_hs_m", "depth_m", "rudder_deg")
_HEMISPHERES = {"lat_deg": ("N", "S"), "lon_deg": ("E", "W")}
_NEGATIVE = {
    name: re.compile(rf"[^\W\d_]+\.?[\s_(\[°]+(?:deg[a-z]*[\s_]*)?(?:{side})[)\]]?", re.IGNORECASE).fullmatch
    for name, side in (("lat_deg", "S|south"), ("lon_deg", "W|west"))
}
"""Headers such as "Lat (S)" and "Lon °W"."""
_UNIT_IN_CELLS = re.compile(r"\d[^\S\n]*(k|m/s|°|b)|^[fb][^\d\n]*\d", re.MULTILINE).search
_WORK_OUT = "Open the workbook in a spreadsheet program and save it, so that the results are stored"


def texts_of(cells: pa.Array) -> pa.Array:
    """The cells as strings, with "" for nulls."""
    return cells.cast(pa.string()).fill_null("")


def cell_words(text: str) -> str:
    """A cell as a message shows it."""
    return text[:40].replace(NO_RESULT, "a formula with no stored result")


class ColumnReader:
    """Converts a sheet's mapped columns to channels. Raises BadLine for a unit that cannot be converted."""

    def __init__(self, label: str, header: Header, bound: Mapping[str, Binding]) -> None:
        self._label, self._header, self.bound = label, header, bound
        self.decimal = "."
        self.typed: TypedMarks | None = None
        """Takes the place of `decimal` in a table that is not a text file."""
        winds = {place for name, binding in bound.items() if channel(name).unit == "m/s" for place in binding.places}
        # A column of winds such as "NE 5" may fill a direction too. Its unit is that of the speed.
        self.units = {
            (name, place): "deg"
            if channel(name).circle and place in winds
            else header.unit_of(place, name, binding.settings)
            for name, binding in bound.items()
            for place in binding.places
        }
        self._in_words = {key for key in self.units if channel(key[0]).circle and key[1] in winds}
        self.hemispheres = {name: place for name in _HEMISPHERES if (place := self._hemisphere_place(name))}
        """The column of N and S, or of E and W, that follows a position."""

    def _hemisphere_place(self, name: str) -> int | None:
        if name not in self.bound or (place := self.bound[name].places[0] + 1) >= len(self._header.names):
            return None
        cells = [cell.upper() for cell in self._header.cells(place) if cell]
        taken = any(place == other for _, other in self.units)
        return place if not taken and 2 * sum(cell in _HEMISPHERES[name] for cell in cells) > len(cells) else None

    def _stated(self, name: str, place: int) -> str:
        try:
            return self._header.unit_for(place, name)
        except BadLine:
            return ""

    def unstated(self) -> set[str]:
        """The channels whose unit neither the config nor the table gives. A channel's own name proves little."""
        return set(filter(self._is_unstated, self.bound))

    def _is_unstated(self, name: str) -> bool:
        place, settings = self.bound[name].places[0], self.bound[name].settings
        if settings.unit or settings.scale != 1:
            return False
        stated = self._stated(name, place) and self._header.titles[place].lower() != name.lower()
        return not stated and not _UNIT_IN_CELLS("\n".join(self._header.cells(place)).lower())

    def other_unit(self, name: str, place: int, text: str) -> str:
        """The unit that a repeated header states, if it is not this column's."""
        if text == self._header.names[place] or any(text == row[place] for row in self._header.under):
            return ""
        try:
            stated = unit_in([f"({text})" if is_unit(text) else text], channel(name).unit)
        except ValueError:
            return ""
        is_header = not re.match(r"\W*\d", text)
        return stated if stated and is_header and not same_unit(stated, self.units[name, place]) else ""

    def note_units(self, notes: ReadingNotes) -> None:
        """Add notes on header units that the config overrules, possible horsepower, and unread wind directions."""
        for (name, place), unit in self.units.items():
            title, stated = self._header.titles[place], self._stated(name, place)
            if stated and not same_unit(stated, unit) and title != name and unit != PER_REPORT:
                cause = f'{self._label}column "{title}": it states {stated}, and was read as columns.{name} says'
                notes.add(f"units in the header of {name}", 1, cause)
            if HORSE_POWER(title) and self._is_unstated(name):
                cause = (
                    f'{self._label}"{title}": it was read as {unit}. In columns.{name}, set unit = "hp", "PS" or "kW"'
                )
                notes.add("columns that may be in horsepower", 1, cause, "questioned")
            direction = name.replace("speed_ms", "dir_deg")
            points = (without_direction(cell[:40])[1] in POINTS for cell in set(self._header.cells(place)))
            if direction not in self.bound and any(points):
                cause = f'{self._label}"{title}". To read them, give that column as {direction} too'
                notes.add("columns of directions within the wind's speed", 1, cause)

    def channels(self, batch: Batch, notes: ReadingNotes) -> tuple[dict[str, Floats], dict[str, Mask]]:
        """Each channel's values in its own unit, and masks of the cells that were unreadable or impossible."""
        columns: dict[str, Floats] = {}
        bad_cells: dict[str, Mask] = {}
        for name, binding in sorted(self.bound.items(), key=lambda each: each[0] != "hours_underway"):
            parts = [self._part(name, place, batch, columns, notes) for place in binding.places]
            values, unreadable = parts[0]
            if len(parts) > 1:
                each, unreadable = [part for part, _ in parts], np.any([bad for _, bad in parts], axis=0)
                values = np.where(np.isnan(each).all(axis=0) | unreadable, np.nan, np.nansum(each, axis=0))
            if binding.settings.offset:
                values = channel(name).wrap(values + binding.settings.offset)
            columns[name] = channel(name).accept(values)
            if not (missing := np.isnan(columns[name])).any():
                continue
            if (impossible := missing & ~np.isnan(values)).any():
                row = int(np.argmax(impossible))
                cause = f"{self._place(batch.lines[row], binding.places[0])}: {values[row]:g}"
                notes.add(f"impossible values of {name}", int(impossible.sum()), cause)
            if (lost := unreadable | impossible).any():
                bad_cells[name] = lost
            if name in _LIMITED and unreadable.any():
                cause = (
                    f"{self._place(batch.lines[np.argmax(unreadable)], binding.places[0])}: the cell cannot be read. "
                    "A period without the value is rejected, or flagged in periods.csv as not tested against the limit"
                )
                notes.add(f"tests of the limit on {name}", int(unreadable.sum()), cause)
        return columns, bad_cells

    def _place(self, line: int, place: int) -> str:
        return f'{self._label}line {line}, "{self._header.titles[place]}"'

    def _part(
        self, name: str, place: int, batch: Batch, columns: Mapping[str, Floats], notes: ReadingNotes
    ) -> tuple[Floats, Mask]:
        values, unreadable = self.column(name, place, batch.columns[place], batch.lines, notes)
        if name in self.hemispheres:
            sides = texts_of(batch.columns[self.hemispheres[name]]).to_pylist()
            negative = np.array([side.strip().upper() == _HEMISPHERES[name][1] for side in sides])
            values = np.where(negative, -np.abs(values), values)
        elif name in _NEGATIVE and _NEGATIVE[name](self._header.titles[place]) and self.bound[name].settings.scale > 0:
            values = -np.abs(values)
        if self.units[name, place] == PER_REPORT:
            hours = columns.get("hours_underway", np.full(len(values), np.nan))
            if (lost := (values > 0) & ~(hours > 0)).any():
                cause = f"{self._place(batch.lines[np.argmax(lost)], place)}: it has no hours under way"
                notes.add("amounts of fuel that give no rate", int(lost.sum()), cause)
            values = values * 1000 / np.where(hours > 0, hours, np.nan)
        return values, unreadable

    def column(
        self, name: str, place: int, cells: pa.Array, lines: Indices, notes: ReadingNotes
    ) -> tuple[Floats, Mask]:
        """One column in its channel's unit, and where it could not be read."""
        spec = channel(name)
        unit, unreadable = self.units.get((name, place), spec.unit), np.zeros(len(cells), dtype=bool)
        if (name, place) in self._in_words:
            points = [without_direction(text.strip()[:40])[1] for text in texts_of(cells).to_pylist()]
            values = np.array([22.5 * POINTS.index(point) if point in POINTS else np.nan for point in points])
        elif pa.types.is_duration(cells.type) and spec.unit == "h":
            return cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "h"), unreadable
        elif pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        else:
            values, unreadable = self._from_text(name, place, unit, cells, lines, notes)
        if name in self.bound:
            settings = self.bound[name].settings
            if settings.missing:
                values = np.where(np.isin(values, settings.missing), np.nan, values)
            values = values * settings.scale if settings.scale != 1 else values
        return values if unit in (spec.unit, PER_REPORT) else converter(unit, spec.unit)(values), unreadable

    def _from_text(
        self, name: str, place: int, unit: str, cells: pa.Array, lines: Indices, notes: ReadingNotes
    ) -> tuple[Floats, Mask]:
        coded = texts_of(cells).dictionary_encode()
        texts, rows = coded.dictionary.to_pylist(), coded.indices.to_numpy()
        numbers, unreadable = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
        settings = self.bound[name].settings if name in self.bound else None
        for index, text in enumerate(texts):
            if settings and settings.words and (named := settings.number_for(text)) is not None:
                numbers[index] = named
                continue
            try:
                decimal = self.typed.of(text, place) if self.typed else self.decimal
                numbers[index] = channel_value(text, decimal, name, unit)
            except BadLine:
                unreadable[index] = True
        formulas = rows == (texts.index(NO_RESULT) if NO_RESULT in texts else -1)
        if formulas.any():
            first = self._place(lines[np.argmax(formulas)], place)
            if np.isnan(numbers).all() and (name, place) in self.units:
                first = first.removeprefix(self._label)
                raise BadLine(f"{first}: the column holds formulas with no stored result. {_WORK_OUT}.")
            notes.add("formulas with no stored result", int(formulas.sum()), f"{first}. {_WORK_OUT}")
        if (others := unreadable[rows] & ~formulas).any():
            row = np.argmax(others)
            cause = f'{self._place(lines[row], place)}: "{texts[rows[row]][:40]}"'
            notes.add("cells that are not numbers", int(others.sum()), cause)
        return numbers[rows], unreadable[rows]
