"""Progress through long input."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from drivers.block import Block
from monitor.analysis.measure import Progress, watched
from monitor.analysis.stored.imported_samples import sample_count
from monitor.pipeline.times import iso_date
from monitor.store import Store

_QUIET_S = 1.5


@contextmanager
def reading_progress() -> Iterator[Progress]:
    """A callback that shows progress, from the share read and the Unix time reached.

    One line that rewrites itself on a terminal, and a line now and then in a pipe. Short runs show none.
    """
    terminal, due, shown = sys.stderr.isatty(), time.monotonic() + _QUIET_S, False

    def show(share: float, reached: float) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            line = f"Reading: {share:.0%}, at {iso_date(reached)}"
            print(line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            due, shown = time.monotonic() + (0.2 if terminal else 5), True
        if share >= 1:
            clear()

    def clear() -> None:
        if shown and terminal:
            print(" " * 40, end="\r", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        clear()


def with_progress(blocks: Iterable[Block], done: Callable[[int], float]) -> Iterator[Block]:
    """The same blocks, with progress shown. `done` gives the share that is done, from the number of samples so far."""
    with reading_progress() as progress:
        yield from watched(blocks, done, progress)


def through_store(blocks: Iterable[Block], store: Store) -> Iterator[Block]:
    """The same blocks, with progress shown as a share of the store's samples."""
    total = max(sample_count(store), 1)
    return with_progress(blocks, lambda count: count / total)
