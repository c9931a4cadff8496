"""Finds a table's header, and which of its columns fill which channel."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from drivers.channels import SPECTRUM, channel, channel_names
from drivers.errors import BadLine
from drivers.limits import LONGEST_CELL
from drivers.settings import Column
from drivers.tables.batch import Rows
from drivers.units import converter, is_unit

_BRACKETED = re.compile(r"(.*?)[\s_]*(?:[(\[]([^()\[\]]*)[)\]]|,\s*(\S+))\s*").fullmatch
_TIME_NAMES = ("timestamp", "datetime", "timeutc", "utc", "datetimeutc", "timestamputc", "date")
_TITLE_ROWS = 100


@lru_cache(maxsize=16384)
def _key(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKC", name).casefold() if char.isalnum())


def name_and_unit(header: str) -> tuple[str, str]:
    found = _BRACKETED(header) if len(header) <= LONGEST_CELL else None
    return (found[1], (found[2] or found[3] or "").strip()) if found and found[1] else (header, "")


@dataclass(frozen=True)
class Binding:
    """The columns that fill one channel."""

    places: list[int]
    settings: Column


@dataclass(frozen=True)
class Header:
    reading: str
    row: int
    names: list[str]
    below: Rows
    """The first rows under it."""

    def find(self, name: str) -> list[int]:
        """The places of the columns that answer to a name, by the closest kind of match there is."""
        if not _key(name):
            return [place for place, header in enumerate(self.names) if header == name]
        for same in (
            lambda header: header == name.strip(),
            lambda header: _key(header) == _key(name),
            lambda header: _key(name_and_unit(header)[0]) == _key(name),
        ):
            if places := [place for place, header in enumerate(self.names) if same(header)]:
                return places
        return []

    def cells(self, place: int) -> list[str]:
        return [row[place].strip() for row in self.below if place < len(row)]

    def stated_unit(self, place: int) -> str:
        """What stands in brackets in the header, or in a row of units under it."""
        under = (cell.strip("()[] ") for cell in self.cells(place)[:2])
        return name_and_unit(self.names[place])[1] or next((cell for cell in under if is_unit(cell)), "")

    def unit_of(self, place: int, name: str, settings: Column) -> str:
        """Raises BadLine if the table states a unit that this channel cannot be in."""
        stated = self.stated_unit(place)
        if settings.unit or settings.scale != 1 or not is_unit(stated):
            return settings.unit or channel(name).unit
        try:
            converter(stated, channel(name).unit)
        except ValueError as error:
            raise BadLine(f'column "{self.names[place]}" cannot be {name}: {error}') from None
        return stated

    def bind(self, columns: Mapping[str, Column], shafts: Sequence[str]) -> dict[str, Binding]:
        """Columns as `columns` maps them, and those that bear a channel's own name."""
        bound = {}
        for name, settings in columns.items():
            found = [self._only(each) for each in settings.column]
            if None not in found:
                bound[name] = Binding([place for place in found if place is not None], settings)
        taken = {place for binding in bound.values() for place in binding.places}
        for name in [*channel_names(shafts), *filter(SPECTRUM.fullmatch, self.names)]:
            if name not in bound and (place := self._only(name)) not in (None, *taken):
                bound[name] = self._as_named([place])
        if "time" not in bound and (places := self._time_places()):
            bound["time"] = self._as_named(places)
        return bound

    def _as_named(self, places: Iterable[int | None]) -> Binding:
        known = [place for place in places if place is not None]
        return Binding(known, Column(column=[self.names[place] for place in known]))

    def _only(self, name: str) -> int | None:
        places = self.find(name)
        if any(self.cells(place) != self.cells(places[0]) for place in places):
            listed = " and ".join(str(place + 1) for place in places)
            raise BadLine(f'columns {listed} are both called "{name}". Rename one.')
        return places[0] if places else None

    def _time_places(self) -> list[int]:
        date, time = self.find("date"), self.find("time")
        if date and time and all(len(cell) <= 14 for cell in self.cells(time[0])):
            return [date[0], time[0]]
        return time[:1] or next((found[:1] for name in _TIME_NAMES if (found := self.find(name))), [])


def find_header(
    readings: Iterable[tuple[str, Rows]], columns: Mapping[str, Column], shafts: Sequence[str]
) -> Header | None:
    """The row with the most names that are looked for, or failing that the first wide row of words."""
    sought = {_key(name) for settings in columns.values() for name in settings.column}
    sought |= {_key(name) for name in ("time", *_TIME_NAMES, *channel_names(shafts))}
    best, best_score = None, (0, 1.0)
    for reading, rows in readings:
        for index, row in enumerate(rows[:_TITLE_ROWS]):
            names = [cell.strip().strip("\ufeff") for cell in row]
            words = sum(bool(re.match(r"\W*[^\W\d]", name)) for name in names)
            if words < 2:
                continue
            known = len({key for name in names for key in (_key(name), _key(name_and_unit(name)[0]))} & sought)
            # Splitting at spaces makes many words out of few names, so it has to earn its place.
            score = (known, words) if reading[:1] != " " else (known // 2, 0)
            if score > best_score:
                best, best_score = Header(reading, index, names, rows[index + 1 :]), score
    return best
