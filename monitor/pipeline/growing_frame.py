"""A long frame, gathered part by part without ever being held twice."""

import mmap

import numpy as np

from monitor.pipeline.frame import Array, Frame, labels


def _room_for(count: int, like: Array) -> Array:
    """Numbers get memory straight from the system, which costs nothing until it is filled and is given back whole."""
    if like.dtype == object:
        return labels(count, "")
    return np.frombuffer(mmap.mmap(-1, count * np.dtype(float).itemsize, access=mmap.ACCESS_COPY), float)


class GrowingFrame:
    """Gives what `Frame.join` gives for the same parts."""

    def __init__(self) -> None:
        self._columns: dict[str, Array] = {}
        self._count = 0

    def append(self, part: Frame) -> None:
        if not len(part):
            return
        start, self._count = self._count, self._count + len(part)
        if not start:
            self._columns = dict(part.columns)
            return
        for name, like in part.columns.items():
            if name not in self._columns:
                self._columns[name] = labels(start, "") if like.dtype == object else np.full(start, np.nan)
        for name in self._columns:
            column = self._columns[name]
            if len(column) < self._count:
                self._columns[name] = _room_for(2 * self._count, column)
                self._columns[name][:start] = column[:start]
            self._columns[name][start : self._count] = part.text(name) if column.dtype == object else part[name]

    def frame(self) -> Frame:
        return Frame({name: values[: self._count] for name, values in self._columns.items()})
