"""Many lines cut into sentences and fields as arrays, without a step in Python for each line."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.channels import Floats, Indices, Mask
from drivers.instruments.nmea.checksums import checksums_hold
from drivers.line_splitting import MAX_LINE_BYTES

_MOST_CHARACTERS = 15
"""A number of so many digits is exact as a float, so one division by a power of ten gives what `float` gives."""
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MOST_CHARACTERS + 1)])
_LONGEST_ADDRESS = 7
_ADDRESS_MASKS = np.array([256 ** (length + 1) - 1 for length in range(_LONGEST_ADDRESS + 1)], np.uint64)
_NO_LETTER = 255


class SentenceSpans:
    """Where each line's sentence lies, in `codes`, which are the bytes of all the lines."""

    def __init__(self, lines: Sequence[bytes]) -> None:
        text = b"\n".join([*lines, b"$," + b" " * _MOST_CHARACTERS])  # so that no search runs off the end
        self.codes = codes = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        if len(ends) != len(lines):
            raise ValueError("a line holds a line end")
        self.starts: Indices = np.append(0, ends[:-1] + 1)
        self.stars: Indices = np.maximum(ends - 3, self.starts)
        marks = np.flatnonzero((codes == ord("$")) | (codes == ord("!")) | (codes == ord("*")) | (codes > 127))
        self.begins: Indices = marks[marks.searchsorted(self.stars) - 1]
        """The place of each sentence's `$`."""
        self.proven: Mask = (
            (self.starts <= self.begins)
            & (self.begins < self.stars)
            & (ends - self.starts <= MAX_LINE_BYTES)
            & ((codes[self.begins] == ord("$")) | (codes[self.begins] == ord("!")))
            & (codes[self.stars] == ord("*"))
            & checksums_hold(codes, self.begins, self.stars)
        )
        """Which lines end in exactly `$body*hh`, in ASCII and with the right checksum."""
        self.commas = np.flatnonzero(codes == ord(","))

    def bodies(self, lines: Sequence[bytes], wanted: Mask) -> dict[int, str]:
        """By place, what stands between `$` and `*` in each of the wanted lines that is proven."""
        places = np.flatnonzero(wanted & self.proven)
        firsts = (self.begins - self.starts + 1)[places].tolist()
        return {place: lines[place][first:-3].decode() for place, first in zip(places.tolist(), firsts, strict=True)}

    def by_address(self, wanted: Mask) -> Iterator[tuple[str, Indices]]:
        """Each address among the wanted lines that are proven and have fields, with the places of its lines."""
        places = np.flatnonzero(wanted & self.proven)
        firsts = self.begins[places] + 1
        commas = self.commas[self.commas.searchsorted(firsts)]
        fit = (commas < self.stars[places]) & (commas - firsts <= _LONGEST_ADDRESS)
        words = np.ndarray(len(self.codes) - 7, "<u8", self.codes.data, strides=(1,))
        keys = words[firsts[fit]] & _ADDRESS_MASKS[(commas - firsts)[fit]]
        order = np.argsort(keys, kind="stable")
        keys, places = keys[order], places[fit][order]
        edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist()] if len(keys) else []
        for start, stop in zip(edges, [*edges[1:], None], strict=False):
            yield int(keys[start]).to_bytes(8, "little").partition(b",")[0].decode(), places[start:stop]


class FieldArrays:
    """The fields of some sentences, numbered from 0 after the address. Those beyond a sentence's last are empty.

    Whatever is asked of a field is right for the rows that are still `usual` afterwards.
    """

    def __init__(self, spans: SentenceSpans, places: Indices) -> None:
        self._codes, self._commas, self._stars = spans.codes, spans.commas, spans.stars[places]
        self._first_comma = spans.commas.searchsorted(spans.begins[places])
        self._edges: dict[int, Indices] = {}
        self.usual: Mask = np.ones(len(places), dtype=bool)

    def require(self, condition: Mask) -> None:
        """Mark the rows in which this does not hold as unusual."""
        self.usual &= condition

    def require_fields(self, count: int) -> None:
        self.require(self._edge(count - 1) < self._stars)

    def _edge(self, field: int) -> Indices:
        """The place of the comma before this field, or of the star if there is no such field."""
        if field not in self._edges:
            self._edges[field] = np.minimum(self._commas.take(self._first_comma + field, mode="clip"), self._stars)
        return self._edges[field]

    def _span(self, field: int) -> tuple[Indices, Indices]:
        start = self._edge(field) + 1
        return start, np.maximum(self._edge(field + 1) - start, 0)

    def letter(self, field: int) -> NDArray[np.uint8]:
        """The code of each field's one character: 0 if it is empty, and no letter's if it is longer."""
        start, length = self._span(field)
        codes = self._codes[start]
        codes[(length > 1) | (codes == 0)] = _NO_LETTER
        codes[length == 0] = 0
        return codes

    def is_one_of(self, field: int, *letters: str) -> Mask:
        """Whether each field is one of these letters, where "" stands for an empty one."""
        table = np.zeros(256, dtype=bool)
        table[[ord(letter or "\0") for letter in letters]] = True
        return table[self.letter(field)]

    def number(self, field: int) -> Floats:
        """Each field's number, or NaN if it is empty. Anything but a sign, digits and a point is unusual."""
        return self._number(*self._span(field))

    def digits(self, field: int, count: int) -> Floats:
        """The number in each field that has just this many digits. Any other is unusual."""
        start, length = self._span(field)
        self.require(length == count)
        return self._digits(start, count)

    def time_of_day(self, field: int) -> Floats:
        """Seconds since midnight, from hhmmss.ss. Anything else is unusual, and so is a leap second."""
        start, length = self._span(field)
        hours, minutes, whole = (self._digits(start + place, 2) for place in (0, 2, 4))
        self.require((length == 6) | ((length > 6) & (self._codes[start + 6] == ord("."))))
        self.require((hours < 24) & (minutes < 60) & (whole < 60))
        return hours * 3600.0 + minutes * 60.0 + self._number(start + 4, np.maximum(length - 4, 0))

    def _digits(self, start: Indices, count: int) -> Floats:
        value = np.zeros(len(start))
        for place in range(count):
            digit = self._codes[start + place] - ord("0")
            self.require(digit < 10)
            value = 10 * value + digit
        return value

    def _number(self, start: Indices, length: Indices) -> Floats:
        width = min(int(length.max()), _MOST_CHARACTERS)
        if not width:
            return np.full(len(start), np.nan)
        place = np.arange(width)[:, None]
        characters = self._codes[start + place] * (place < length)
        digit, is_point = characters - ord("0"), characters == ord(".")
        is_digit, negative = digit < 10, characters[0] == ord("-")
        digits, points = is_digit.sum(axis=0, dtype=np.uint8), is_point.sum(axis=0, dtype=np.uint8)
        signs = negative | (characters[0] == ord("+"))
        self.require((digits + points + signs == length) & (points <= 1) & ((digits > 0) | (length == 0)))
        value = np.zeros(len(start))
        for factor, term in zip(is_digit * np.uint8(9) + 1, digit * is_digit, strict=True):
            value *= factor
            value += term
        decimals = (is_point * (length - 1 - place)).sum(axis=0)
        value /= _POWERS_OF_TEN.take(decimals, mode="clip")
        value[length == 0] = np.nan
        return np.negative(value, out=value, where=negative)
