"""A small table of named arrays, with one row for each bin or period."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.channels import Mask
from monitor.pipeline.columns import require_column

Array = NDArray[Any]

_BY_TENTHS = np.exp(1j * np.radians(np.arange(3601) / 10))


class Frame:
    """Columns hold floats, with NaN for missing, or text.

    A column that this ship's data lacks reads as missing. Reading rows under a name that is no column at all, by the
    list in `columns`, raises UnknownNameError.
    """

    def __init__(self, columns: Mapping[str, Array] | None = None) -> None:
        self.columns = dict(columns or {})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name] if self._has(name) else np.full(len(self), np.nan)

    def __setitem__(self, name: str, values: Array) -> None:
        self.columns[name] = values

    def _has(self, name: str) -> bool:
        if name in self.columns:
            return True
        if self.columns:
            require_column(name, self.columns)
        return False

    def text(self, name: str) -> Array:
        """A column of text, which is empty in every row if it is absent."""
        return self.columns[name] if self._has(name) else labels(len(self), "")

    def take(self, rows: Any) -> "Frame":
        """These rows, given as a mask, a slice or their numbers."""
        return Frame({name: values[rows] for name, values in self.columns.items()})

    def only(self, names: Iterable[str]) -> "Frame":
        """Those of these columns that it has."""
        return Frame({name: self.columns[name] for name in names if self._has(name)})

    def by_start(self) -> "Frame":
        """The rows in order of their `start`."""
        start = self["start"]
        return self if (start[1:] >= start[:-1]).all() else self.take(np.argsort(start, kind="stable"))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each row without its missing values."""
        for row in zip(*(values.tolist() for values in self.columns.values()), strict=True):
            yield {name: v for name, v in zip(self.columns, row, strict=True) if v == v and v != ""}

    @staticmethod
    def of(rows: Sequence[Mapping[str, Any]]) -> "Frame":
        """A frame with every column that any of these rows has."""
        frame = Frame()
        for name, example in {name: value for row in rows for name, value in row.items()}.items():
            if isinstance(example, str):
                frame[name] = np.array([sys.intern(row.get(name, "")) for row in rows], dtype=object)
            else:
                frame[name] = np.array([row.get(name, np.nan) for row in rows], dtype=float)
        return frame

    @staticmethod
    def join(frames: Iterable["Frame"]) -> "Frame":
        """The rows of all, one after another, with every column that any of them has."""
        parts = [frame for frame in frames if len(frame)]
        is_text = {name: values.dtype == object for part in parts for name, values in part.columns.items()}
        return Frame(
            {
                name: np.concatenate([part.text(name) if text else part[name] for part in parts])
                for name, text in is_text.items()
            }
        )


def middle(periods: Frame) -> Array:
    """The Unix time halfway through each period."""
    return (periods["start"] + periods["end"]) / 2


def labels(count: int, text: str) -> Array:
    """A column with this text in every row."""
    out = np.empty(count, dtype=object)
    out[:] = text  # unlike np.full, this shares one string among the rows
    return out


def first_that_holds(count: int, cases: Iterable[tuple[str, Mask]], otherwise: str) -> Array:
    """For each row, the text of the first case whose mask is true there, or else `otherwise`."""
    out = labels(count, otherwise)
    for text, mask in reversed(list(cases)):
        out[mask] = text
    return out


def all_that_hold(count: int, cases: Mapping[str, Mask], separator: str = " ") -> Array:
    """For each row, the names of all the cases whose masks are true there, joined by `separator`."""
    code = sum((mask.astype(np.int64) << bit for bit, mask in enumerate(cases.values())), np.zeros(count, np.int64))
    codes, place = np.unique(code, return_inverse=True)
    texts = [separator.join(name for bit, name in enumerate(cases) if each >> bit & 1) for each in codes]
    return np.array(texts, dtype=object)[place]


def known(values: Array) -> Mask:
    """Which values are not missing."""
    return ~np.isnan(values)


def first_known(*choices: Any) -> Array:
    """Row by row, the first of these that is not missing."""
    out = np.asarray(choices[0])
    for choice in choices[1:]:
        out = np.where(np.isnan(out), choice, out)
    return out


def or_zero(values: Array) -> Array:
    """The values, with 0 for the missing ones. It is the same array if none is missing."""
    missing = np.isnan(values)
    return np.where(missing, 0, values) if missing.any() else values


def carried_on(values: Array) -> Array:
    """The values, with each missing one replaced by the last that was not missing."""
    return values[np.maximum.accumulate(np.where(known(values), np.arange(len(values)), 0))]


def rough_radians(degrees: Any) -> Any:
    """Radians in single precision, whose sines are far quicker. They are good to 0.00003°, enough for a mean."""
    return np.multiply(degrees, np.pi / 180).astype(np.float32)


def unit_vectors(degrees: Array) -> Array:
    """Cosine and sine as a complex number. Whole tenths of a degree, as instruments give, are looked up for speed."""
    tenths = np.fmax(np.fmin(np.rint(10 * degrees), 3600), 0)
    vectors, others = _BY_TENTHS.take(tenths.astype(np.intp)), tenths / 10 != degrees
    vectors[others] = np.exp(1j * np.radians(degrees[others]))
    return vectors


def turn(degrees: Any) -> Any:
    """An angle as the shorter way round, from -180 to 180."""
    return degrees - 360 * np.rint(degrees / 360)
