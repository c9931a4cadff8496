"""Joins very many periods without holding them twice, or beside all that reading needs."""

import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import IO

import numpy as np

from monitor.pipeline.frame import Array, Frame, labels

_MOST_HELD_ROWS = 10_000


def joined(parts: Iterable[Frame]) -> Frame:
    """What `Frame.join` gives. The numbers of all but the first parts wait in a temporary file, if there is room.

    A long column that has one value throughout holds it once, and cannot be written to.
    """
    held: list[Frame] = []
    waiting: dict[int, tuple[int, list[str]]] = {}
    is_text: dict[str, bool] = {}
    edges, file = [0], None
    with ExitStack() as closing:
        for part in filter(len, parts):
            is_text |= {name: values.dtype == object for name, values in part.columns.items()}
            edges.append(edges[-1] + len(part))
            held.append(part)
            if edges[-2] >= _MOST_HELD_ROWS:
                with suppress(OSError):
                    file = file or closing.enter_context(tempfile.TemporaryFile(buffering=0))
                    waiting[len(held) - 1] = _write_numbers(file, part)
                    held[-1] = Frame({name: values for name, values in part.columns.items() if is_text[name]})
        if not file:
            return Frame.join(held)
        whole: dict[str, Array] = {}
        for place, part in enumerate(held):
            rows, columns = slice(edges[place], edges[place + 1]), part.columns
            if place in waiting:
                position, names = waiting[place]
                file.seek(position)
                columns = columns | dict(zip(names, np.load(file), strict=True))
            for name, text in is_text.items():
                values = columns.get(name, labels(1, "") if text else np.full(1, np.nan))
                column = whole.setdefault(name, np.broadcast_to(values[:1].copy(), edges[-1]))
                if not (column.flags.writeable or _all_are(values, column[0])):
                    whole[name] = column = column.copy()
                if column.flags.writeable:
                    column[rows] = values
    return Frame(whole)


def _all_are(values: Array, one: object) -> bool:
    return bool((values == one if one == one else values != values).all())


def _write_numbers(file: IO[bytes], part: Frame) -> tuple[int, list[str]]:
    """Where in the file they begin, and their names."""
    position, names = file.tell(), [name for name, values in part.columns.items() if values.dtype != object]
    np.save(file, np.stack([part[name] for name in names]))
    return position, names
