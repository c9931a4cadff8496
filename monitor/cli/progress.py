"""Progress through long input."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator

from drivers.block import Block
from monitor.pipeline.times import iso_date
from monitor.store import Store

_QUIET_S = 1.5


def with_progress(blocks: Iterable[Block], done: Callable[[int], float]) -> Iterator[Block]:
    """One line that rewrites itself on a terminal, and a line now and then in a pipe. Short runs show none.

    `done` gives the share that is done, from the number of samples so far.
    """
    terminal, due, shown, count = sys.stderr.isatty(), time.monotonic() + _QUIET_S, False, 0
    try:
        for block in blocks:
            yield block
            count += len(block)
            if time.monotonic() >= due:
                line = f"Reading: {min(done(count), 1):.0%}, at {iso_date(block.time[-1])}"
                print(line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)
                due, shown = time.monotonic() + (0.2 if terminal else 5), True
    finally:
        if shown and terminal:
            print(" " * 40, end="\r", file=sys.stderr, flush=True)


def through_store(blocks: Iterable[Block], store: Store) -> Iterator[Block]:
    total = max(store.samples.count(), 1)
    return with_progress(blocks, lambda count: count / total)
