"""The whole pipeline over recorded data, with progress on the terminal."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from drivers.block import Block
from drivers.tables import OutOfOrder
from monitor.cli.recordings import Recordings
from monitor.config import Ship
from monitor.insight.summary import Summary, summarise
from monitor.outputs.files import passing_to_csv
from monitor.pipeline.batch import conclude, results_of
from monitor.pipeline.frame import Frame
from monitor.pipeline.times import iso_date
from monitor.store import Store

_QUIET_S = 1.5


def _with_progress(blocks: Iterable[Block], done: Callable[[], float]) -> Iterator[Block]:
    """One line that rewrites itself on a terminal, and a line now and then in a pipe. Short runs show none."""
    terminal, due, shown = sys.stderr.isatty(), time.monotonic() + _QUIET_S, False
    try:
        for block in blocks:
            yield block
            if time.monotonic() >= due:
                print(
                    f"Reading: {done():.0%}, at {iso_date(block.time[-1])}",
                    end="\r" if terminal else "\n",
                    file=sys.stderr,
                    flush=True,
                )
                due, shown = time.monotonic() + (0.2 if terminal else 5), True
    finally:
        if shown and terminal:
            print(" " * 40, end="\r", file=sys.stderr, flush=True)


def _analysed(blocks: Iterable[Block], interval: float, ship: Ship, samples: Path | None) -> tuple[Frame, Summary]:
    entries = []
    if ship.config.store.path.exists():
        with Store(ship.config.store.path) as store:
            entries = store.logbook.entries()
    results = results_of(passing_to_csv(samples, blocks) if samples else blocks, ship, interval, entries)
    results, reference = conclude(results, ship, ship.config.event)
    return results, summarise(results, reference, ship, ship.config.event)


def analyse_files(
    paths: list[Path], ship: Ship, samples: Path | None = None, midnight: float | None = None
) -> tuple[Frame, Summary]:
    recordings = Recordings(paths, ship.config, midnight)

    def done() -> float:
        return sum(file.position for file in recordings.files) / max(sum(file.size for file in recordings.files), 1)

    while True:
        try:
            results, summary = _analysed(_with_progress(recordings.blocks(), done), recordings.interval, ship, samples)
        except OutOfOrder:
            continue
        summary["warnings"] += recordings.warnings()
        return results, summary


def analyse_store(ship: Ship, samples: Path | None = None) -> tuple[Frame, Summary]:
    with Store(ship.config.store.path) as store:
        total, read = max(store.samples.last_number(), 1), 0

        def counted() -> Iterator[Block]:
            nonlocal read
            for block in store.samples.blocks():
                read += len(block)
                yield block

        return _analysed(_with_progress(counted(), lambda: read / total), 1, ship, samples)
