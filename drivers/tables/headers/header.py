"""Finds a table's header, and which of its columns fill which channel."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, lru_cache
from itertools import takewhile

from drivers.channels import channel, channel_names, is_patterned
from drivers.errors import BadLine, Doubt
from drivers.recordings.size_limits import LONGEST_CELL
from drivers.settings import Column
from drivers.tables.formats.batch import Rows
from drivers.tables.headers.stated_units import unit_in
from drivers.units import PER_REPORT, is_unit, same_unit

_BRACKETED = re.compile(r"(.*?)[\s_]*(?:[(\[]([^()\[\]]*)[)\]]|,\s*(\S+))\s*").fullmatch
_TIME_NAMES = ("timestamp", "datetime", "timeutc", "utc", "datetimeutc", "timestamputc", "date")
_TITLE_ROWS = 100
_STARTS_WITH_A_LETTER = re.compile(r"\W*[^\W\d]").match
_HAS_FIGURES = re.compile(r"^\W*\d|\d{4}|\d:\d\d|\d\D{1,3}\d\d").search


@lru_cache(maxsize=16384)
def _key(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKC", name).casefold() if char.isalnum())


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, str]:
    """A header such as "Speed (kn)" split into its name and its unit, which may be empty."""
    found = _BRACKETED(unicodedata.normalize("NFKC", header)) if len(header) <= LONGEST_CELL else None
    return (found[1], (found[2] or found[3] or "").strip()) if found and found[1] else (header, "")


def _is_wording(row: Sequence[str]) -> bool:
    """Whether a row holds names or units, and no numbers or dates."""
    return all(len(cell) <= LONGEST_CELL and (not _HAS_FIGURES(cell) or is_unit(cell.strip("()[] "))) for cell in row)


def _are_units(row: Sequence[str]) -> bool:
    """Whether a row of the header is one of units, though not all of them need be known."""
    given = [cell for cell in row if cell]
    units = [cell for cell in given if cell[0] in "([" or is_unit(cell) or cell.upper() in ("UTC", "-")]
    return 2 * len(units) >= len(given) > 0


def _spread(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """The upper row with each merged cell's text, which is stored in its first column, copied to all its columns."""
    spread = list(upper)
    for place in range(1, len(spread)):
        if not spread[place] and lower[place] and lower[place - 1]:
            spread[place] = spread[place - 1]
    return spread


@dataclass(frozen=True)
class Binding:
    """The columns that fill one channel."""

    places: list[int]
    settings: Column


@dataclass(frozen=True)
class Header:
    """A table's row of column names, with the rows around it.

    `reading` is the delimiter and encoding, or the sheet, that gave it. A column's "place" is its index from 0.
    """

    reading: str
    row: int
    names: list[str]
    below: Rows
    """The first rows under it."""
    above: Sequence[list[str]] = ()

    def _padded(self, row: Sequence[str]) -> list[str]:
        return [cell.strip() for cell in row[: len(self.names)]] + [""] * (len(self.names) - len(row))

    @cached_property
    def under(self) -> Rows:
        """The rows of units or of further names that belong to the header."""
        rows = [self._padded(row) for row in self.below[:2]]
        return [row for row in takewhile(_is_wording, rows) if any(row) and row != self.names]

    @cached_property
    def over(self) -> list[str]:
        """The row of units or of groups, such as "Draught" over "Fwd" and "Aft". A title is neither."""
        row = self._padded(self.above[-1] if self.above else [])
        is_title = not any(row[1:]) or any(":" in cell for cell in row) or not _is_wording(row)
        return self._padded([]) if is_title else row

    @cached_property
    def _tiers(self) -> list[list[str]]:
        """Each column's words, from the top row of the header down."""
        lower = self.under[0] if self.under and not _are_units(self.under[0]) else self._padded([])
        upper = self.over if _are_units(self.over) else _spread(self.over, self.names)
        return [list(each) for each in zip(upper, _spread(self.names, lower), lower, strict=True)]

    @cached_property
    def titles(self) -> list[str]:
        """Each column's whole name, which is longer than its name if the header has two rows."""
        return [" ".join(dict.fromkeys(filter(None, words))) for words in self._tiers]

    def group_and_name(self, place: int) -> tuple[str, str]:
        """A column's title as the words of its upper rows, which may be none, and those of its lowest."""
        *upper, lowest = [word for word in self._tiers[place] if word] or [""]
        return " ".join(upper), lowest

    @cached_property
    def _aliases(self) -> list[list[str]]:
        """Lists of a name for each column, in the order in which they are searched."""
        bare = [" ".join(name_and_unit(word)[0] for word in words) for words in self._tiers]
        own, lower = [own or upper for upper, own, _ in self._tiers], [lower for *_, lower in self._tiers]
        return [own] if self.titles == own else [own, self.titles, bare, lower]

    @cached_property
    def _places_by_name(self) -> list[list[dict[str, list[int]]]]:
        """For each way of comparing names, from the strictest, and each list of aliases, the places by name."""
        ways: list[list[dict[str, list[int]]]] = []
        for form in (str, _key, lambda header: _key(name_and_unit(header)[0])):
            ways.append([{} for _ in self._aliases])
            for headers, places in zip(self._aliases, ways[-1], strict=True):
                for place, header in enumerate(headers):
                    places.setdefault(form(header), []).append(place)
        return ways

    def find(self, name: str) -> list[int]:
        """The indices of the columns with this name. Exact matches win over those that ignore case, spacing or unit."""
        if not _key(name):
            return [place for place, header in enumerate(self.names) if header == name]
        for sought, aliases in zip((name.strip(), _key(name), _key(name)), self._places_by_name, strict=True):
            for places in aliases:
                if sought in places:
                    return list(places[sought])
        return []

    def misspelt_time(self, names: Iterable[str]) -> int | None:
        """The place of the column whose name is nearly one of these, or nearly a usual one for the time."""
        keys = [_key(name_and_unit(name)[0]) for name in self._aliases[0]]
        for name in (*names, *_TIME_NAMES):
            if near := get_close_matches(_key(name), keys, n=1, cutoff=0.85):
                return keys.index(near[0])
        return None

    def cells(self, place: int) -> list[str]:
        """A column's cells in the first rows under the header."""
        return [row[place].strip() for row in self.below if place < len(row)]

    def stated_unit(self, place: int) -> str:
        """The unit in brackets in a column's header or in a row of units under it, or ""."""
        under = (cell.strip("()[] ") for cell in self.cells(place)[:2])
        return name_and_unit(self.names[place])[1] or next((cell for cell in under if is_unit(cell)), "")

    def unit_of(self, place: int, name: str, settings: Column) -> str:
        """The unit in which to read a column as channel `name`: the config's, the header's, or the channel's own.

        Raises BadLine if the header states a unit that is unknown or does not suit the channel.
        """
        if settings.unit or settings.scale != 1:
            return settings.unit or channel(name).unit
        stated = self.unit_for(place, name)
        return stated if stated and not same_unit(stated, channel(name).unit) else channel(name).unit

    def unit_for(self, place: int, name: str) -> str:
        """The unit that any row of the header states for this column as this channel, or nothing."""
        upper, own, _ = self._tiers[place]
        lower = [f"({row[place].strip('()[]')})" if _are_units(row) else row[place] for row in self.under]
        upper = f"({upper.strip('()[]')})" if _are_units(self.over) else upper
        target = channel(name).unit
        try:
            return unit_in([own, *lower], target) or unit_in([upper], target)
        except ValueError as error:
            advice = f'Give its unit, as {name} = {{ column = "{self.titles[place]}", unit = "{target}" }}'
            advice += f' or "{PER_REPORT}" for the tonnes burnt in each report' * (target == "kg/h")
            raise Doubt(f'column "{self.titles[place]}" cannot be {name}: {error} {advice}, or a scale.') from None

    def bind(self, columns: Mapping[str, Column], shafts: Sequence[str]) -> dict[str, Binding]:
        """The columns of each channel and of the time: those that `columns` maps, and those named after a channel."""
        bound = {}
        for name, settings in columns.items():
            found = [self._only(each) for each in settings.column]
            if None not in found:
                bound[name] = Binding([place for place in found if place is not None], settings)
        taken = {place for binding in bound.values() for place in binding.places}
        for name in [*channel_names(shafts), *(each for each in self.names if is_patterned(each, shafts))]:
            if name not in bound and (place := self._only(name)) not in (None, *taken):
                bound[name] = self._as_named([place])
        if "time" not in bound and (places := self._time_places()):
            bound["time"] = self._as_named(places)
        return bound

    def _as_named(self, places: Iterable[int | None]) -> Binding:
        known = [place for place in places if place is not None]
        return Binding(known, Column(column=[self.titles[place] for place in known]))

    def _only(self, name: str) -> int | None:
        places = self.find(name)
        if any(self.cells(place) != self.cells(places[0]) for place in places[1:]):
            listed = " and ".join(str(place + 1) for place in places)
            titles = dict.fromkeys(f'"{self.titles[place]}"' for place in places)
            advice = f"Name one in full: {' or '.join(titles)}." if len(titles) > 1 else "Rename one."
            raise BadLine(f'columns {listed} are both called "{name}". {advice}')
        return places[0] if places else None

    def _time_places(self) -> list[int]:
        date, time = self.find("date"), self.find("time")
        if date and time and all(len(cell) <= 14 for cell in self.cells(time[0])):
            return [date[0], time[0]]
        return time[:1] or next((found[:1] for name in _TIME_NAMES if (found := self.find(name))), [])


def find_header(
    readings: Iterable[tuple[str, Rows]], columns: Mapping[str, Column], shafts: Sequence[str]
) -> Header | None:
    """The header: the row with the most known names, or else the widest row of words. None if there is neither."""
    sought = {_key(name) for settings in columns.values() for name in settings.column}
    sought |= {_key(name) for name in ("time", *_TIME_NAMES, *channel_names(shafts))}
    best, best_score = None, (0, 1.0)
    for reading, rows in readings:
        for index, row in enumerate(rows[:_TITLE_ROWS]):
            names = [cell.strip().strip("\ufeff") for cell in row]
            words = sum(1 for name in names if _STARTS_WITH_A_LETTER(name))
            if words < 2:
                continue
            known = len({key for name in names for key in (_key(name), _key(name_and_unit(name)[0]))} & sought)
            # Splitting at spaces makes many words out of few names, so it has to earn its place.
            score = (known, words) if reading[:1] != " " else (known // 2, 0)
            if score > best_score:
                best, best_score = Header(reading, index, names, rows[index + 1 :], rows[:index]), score
    return best
