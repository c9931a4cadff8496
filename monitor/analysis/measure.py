"""The first half of an analysis: samples to periods. It is the half whose cost grows with the samples."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from drivers.block import Block
from drivers.tables import OutOfOrder
from drivers.working_ahead import ahead, threads_allowed
from monitor.analysis.inputs.input_files import InputFiles
from monitor.analysis.long_frames import joined
from monitor.analysis.stored.imported_periods import ImportedPeriods
from monitor.analysis.stored.imported_samples import finest_interval, in_time_order, sample_count
from monitor.analysis.stored.periods_from_samples import periods_from_samples
from monitor.config import Ship
from monitor.outputs.files import passing_to_csv, samples_to_csv
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import Entry
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.whole_record import assessed, assessed_parts, periods_of
from monitor.store import Store
from monitor.store.tables.time_spans import TimeSpans

Progress = Callable[[float, float], None]
"""Is told the share that has been read, from 0 to 1, and the Unix time that has been reached."""

_MOST_PIECES = 50
"""More small frames than this are joined, or they would divide the heap's gaps."""


class Measurements(NamedTuple):
    """A ship's record before it is compared with any reference."""

    periods: Frame
    """Each with its status and its normalised power."""
    iso_blocks: Frame
    interval: float
    """The usual time between samples [s]."""
    warnings: Sequence[dict[str, Any]] = ()
    """About the input."""


def measure_blocks(
    blocks: Iterable[Block],
    interval: float,
    ship: Ship,
    entries: Sequence[Entry] = (),
    store: Store | None = None,
    watch: Callable[[Iterable[Block]], Iterator[Block]] = iter,
) -> Measurements:
    """If the blocks are a `store`'s, what it keeps of samples that are thinned or lost counts too.

    They pass through `watch` in the caller's own thread.
    """
    standard = IsoBlocks(ship, interval)
    found = [store.iso_blocks.all(only_thinned=True)] if store else []

    def through_both() -> Iterator[Block]:
        for block in blocks:
            found.append(standard.push(block))
            if len(found) > _MOST_PIECES:
                found[:] = [Frame.join(found)]
            yield block

    passed = watch(ahead(through_both()))
    periods = periods_from_samples(store, passed, ship) if store else periods_of(passed, ship, interval)
    results = joined(assessed_parts(periods, ship, entries)).by_start()
    return Measurements(results, Frame.join([*found, standard.finish()]).by_start(), interval)


def measure_files(
    files: InputFiles,
    ship: Ship,
    entries: Sequence[Entry] = (),
    *,
    samples_csv: Path | None = None,
    progress: Progress | None = None,
    threads: bool = False,
) -> Measurements:
    """With the warnings of all that the reading left out. The samples also go to `samples_csv`, if it is given.

    With `threads`, long files are read while their periods are worked out. That is for a job with cores to itself.
    """
    watch = partial(watched, done=lambda _: files.share_read(), progress=progress, samples_csv=samples_csv)
    while True:
        try:
            with threads_allowed() if threads else nullcontext():
                measured = measure_blocks(files.blocks(), files.interval, ship, entries, watch=watch)
        except OutOfOrder:  # the table that raised it sorts its rows the next time
            continue
        return measured._replace(warnings=list(files.warnings()))


def measure_store(
    store: Store,
    ship: Ship,
    entries: Sequence[Entry] = (),
    *,
    samples_csv: Path | None = None,
    progress: Progress | None = None,
) -> Measurements:
    """From the store's samples, live and imported, cut into periods anew. The store is not changed."""
    total, numbers = max(sample_count(store), 1), store.imports.numbers()
    with samples_to_csv(samples_csv, in_time_order) if samples_csv else nullcontext(iter) as passing:
        blocks = watched(passing(store.samples.blocks()), lambda count: count / total, progress)
        live = measure_blocks(blocks, 1, ship, entries, store)
        if not numbers:
            return live
        done = store.samples.count()
        imported = ImportedPeriods(
            store, ship, numbers, TimeSpans(np.column_stack([live.periods["start"], live.periods["end"]]))
        )
        cut = imported.periods(lambda blocks: watched(passing(blocks), lambda count: (done + count) / total, progress))
        periods = assessed(chain(store.periods.measured_of_parts(imported.kept_parts), cut), ship, entries)
    iso_blocks = [store.iso_blocks.imported(imported.kept_parts), imported.iso_blocks(), live.iso_blocks]
    return Measurements(
        Frame.join([periods, live.periods]).by_start(), Frame.join(iso_blocks).by_start(), finest_interval(store)
    )


def watched(
    blocks: Iterable[Block], done: Callable[[int], float], progress: Progress | None, samples_csv: Path | None = None
) -> Iterator[Block]:
    """The same blocks, told to `progress` as they pass. `done` gives the share read from the samples so far."""
    count = 0
    for block in passing_to_csv(samples_csv, blocks) if samples_csv else blocks:
        yield block
        count += len(block)
        if progress and len(block):
            progress(min(done(count), 1), float(block.time[-1]))
