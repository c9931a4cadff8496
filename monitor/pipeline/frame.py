"""A small table of named arrays, with one row for each bin or period."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.channels import Mask

Array = NDArray[Any]


class Frame:
    """Columns hold floats, with NaN for missing, or text. A column that is absent reads as missing."""

    def __init__(self, columns: Mapping[str, Array] | None = None) -> None:
        self.columns = dict(columns or {})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def __setitem__(self, name: str, values: Array) -> None:
        self.columns[name] = values

    def text(self, name: str) -> Array:
        return self.columns[name] if name in self.columns else labels(len(self), "")

    def take(self, rows: Any) -> "Frame":
        return Frame({name: values[rows] for name, values in self.columns.items()})

    def only(self, names: Iterable[str]) -> "Frame":
        return Frame({name: self.columns[name] for name in names if name in self.columns})

    def by_start(self) -> "Frame":
        start = self["start"]
        return self if (start[1:] >= start[:-1]).all() else self.take(np.argsort(start, kind="stable"))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each row without its missing values."""
        for row in zip(*(values.tolist() for values in self.columns.values()), strict=True):
            yield {name: v for name, v in zip(self.columns, row, strict=True) if v == v and v != ""}

    @staticmethod
    def of(rows: Sequence[Mapping[str, Any]]) -> "Frame":
        frame = Frame()
        for name, example in {name: value for row in rows for name, value in row.items()}.items():
            if isinstance(example, str):
                frame[name] = np.array([sys.intern(row.get(name, "")) for row in rows], dtype=object)
            else:
                frame[name] = np.array([row.get(name, np.nan) for row in rows], dtype=float)
        return frame

    @staticmethod
    def join(frames: Iterable["Frame"]) -> "Frame":
        parts = [frame for frame in frames if len(frame)]
        is_text = {name: values.dtype == object for part in parts for name, values in part.columns.items()}
        return Frame(
            {
                name: np.concatenate([part.text(name) if text else part[name] for part in parts])
                for name, text in is_text.items()
            }
        )


def middle(periods: Frame) -> Array:
    return (periods["start"] + periods["end"]) / 2


def labels(count: int, text: str) -> Array:
    out = np.empty(count, dtype=object)
    out[:] = text  # unlike np.full, this shares one string among the rows
    return out


def first_that_holds(count: int, cases: Iterable[tuple[str, Mask]], otherwise: str) -> Array:
    out = labels(count, otherwise)
    for text, mask in reversed(list(cases)):
        out[mask] = text
    return out


def all_that_hold(count: int, cases: Mapping[str, Mask], separator: str = " ") -> Array:
    code = sum((mask.astype(np.int64) << bit for bit, mask in enumerate(cases.values())), np.zeros(count, np.int64))
    codes, place = np.unique(code, return_inverse=True)
    texts = [separator.join(name for bit, name in enumerate(cases) if each >> bit & 1) for each in codes]
    return np.array(texts, dtype=object)[place]


def known(values: Array) -> Mask:
    return ~np.isnan(values)


def first_known(*choices: Any) -> Array:
    """Row by row, the first of these that is not missing."""
    out = np.asarray(choices[0])
    for choice in choices[1:]:
        out = np.where(np.isnan(out), choice, out)
    return out


def carried_on(values: Array) -> Array:
    """Each missing value takes the last that was not."""
    return values[np.maximum.accumulate(np.where(known(values), np.arange(len(values)), 0))]


def rough_radians(degrees: Any) -> Any:
    """Good to 0.00003°, which will do for the middle of scattered angles. Their sines are far quicker."""
    return np.radians(degrees).astype(np.float32)


def turn(degrees: Any) -> Any:
    """An angle as the shorter way round, from -180 to 180."""
    return degrees - 360 * np.rint(degrees / 360)
