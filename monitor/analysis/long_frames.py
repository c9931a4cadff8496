"""Joins very many periods without holding them twice, or beside all that reading needs."""

import pickle
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress

import numpy as np
import pyarrow as pa

from monitor.pipeline.frame import Array, Frame

_MOST_HELD_ROWS = 10_000


def joined(parts: Iterable[Frame]) -> Frame:
    """What `Frame.join` gives. All but the first parts wait in a temporary file, if there is room.

    Even small arrays would do harm in memory, as each divides a gap in the heap that reading needs whole.
    A long column that has one value throughout holds it once, and cannot be written to.
    """
    held: list[Frame] = []
    positions: dict[int, int] = {}
    edges, file = [0], None
    first = Frame()  # the first row, with every column that any part has
    with ExitStack() as closing:
        for part in filter(len, parts):
            first = Frame.join([first, part.take([0])]).take([0])
            edges.append(edges[-1] + len(part))
            held.append(part)
            if edges[-2] >= _MOST_HELD_ROWS:
                with suppress(OSError):
                    file = file or closing.enter_context(tempfile.TemporaryFile(buffering=0))
                    position, packed = file.tell(), pickle.dumps(part)
                    if file.write(packed) == len(packed):
                        positions[len(held) - 1], held[-1] = position, Frame()
        if not file:
            return Frame.join(held)
        whole = {name: np.broadcast_to(value, edges[-1]) for name, value in first.columns.items()}
        for place, part in enumerate(held):
            if place in positions:
                file.seek(positions[place])
                part = pickle.load(file)
            for name, values in Frame.join([first, part]).columns.items():
                if not (whole[name].flags.writeable or _all_are(values, values[0])):
                    whole[name] = whole[name].copy()
                if whole[name].flags.writeable:
                    whole[name][edges[place] : edges[place + 1]] = values[1:]
    held.clear()
    pa.default_memory_pool().release_unused()  # in the commands on Linux, that is numpy's heap too
    return Frame(whole)


def _all_are(values: Array, one: object) -> bool:
    return bool((values == one if one == one else values != values).all())
