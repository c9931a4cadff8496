"""The periods and ISO 19030 blocks of a store's imports, cut apart from the live ones, each at its interval."""

from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from drivers.block import Block
from monitor.analysis.stored.imported_samples import imported_samples, live_spans_around, whole
from monitor.config import Ship
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.periods.segmenter import Segmenter
from monitor.store import Store
from monitor.store.tables.time_spans import TimeSpans

Watch = Callable[[Iterable[Block]], Iterable[Block]]
"""Wraps samples as they are read, as to show progress."""


class ImportedPeriods:
    """One pass over the imports with these `numbers`, which leaves out the live record and the time in `also_live`."""

    def __init__(self, store: Store, ship: Ship, numbers: Collection[int], also_live: TimeSpans | None = None) -> None:
        self._store, self._ship = store, ship
        self._parts = whole(store.imports.parts(numbers))
        self.kept_parts = store.imports.parts_not_whole(numbers)
        """The parts that are thinned or lost. Their stored periods and blocks stand, and are not cut anew."""
        self._taken = live_spans_around(store, self._parts) | store.periods.spans_of_parts(self.kept_parts)
        self._taken |= also_live or TimeSpans()
        self._blocks: list[Frame] = []
        self._ranked = np.array(
            [(p.id, p.start, p.end + p.interval) for p in sorted(self._parts, key=lambda p: (-p.interval, p.number))]
        ).reshape(-1, 3)

    def samples(self) -> Iterator[Block]:
        """The samples in blocks. Their ISO 19030 blocks are gathered as they pass."""
        standard = IsoBlocks(self._ship)
        for block in imported_samples(self._store, self._parts, self._taken):
            self._blocks.append(standard.push(block))
            yield block
        self._blocks.append(standard.finish())

    def periods(self, watch: Watch = iter) -> Iterator[Frame]:
        """Batches of the measured periods. None reaches across time that is left out."""
        segmenter, gap = None, 0
        for block in watch(self.samples()):
            if segmenter is None:
                before = self._store.periods.last_of_parts(self.kept_parts, block.time[0])
                segmenter = Segmenter(self._ship, after=before)
            if gap != (gap := int(self._taken.starts.searchsorted(block.time[0]))):
                yield segmenter.finish()
            yield segmenter.push(block)
        if segmenter:
            yield segmenter.finish()

    def iso_blocks(self) -> Frame:
        """The ISO 19030 blocks, once all the samples have been read."""
        return Frame.join(self._blocks)

    def parts_of(self, rows: Frame) -> list[int]:
        """For each period or block, the id of the part in which it begins: of several, the finest and latest."""
        if not len(rows):
            return []
        start, end, ranked = rows["start"], rows["end"], self._ranked
        overlapped, begun = np.zeros(len(rows), int), np.zeros(len(rows), int)
        for id_, first, last in ranked[(ranked[:, 1] < end.max()) & (ranked[:, 2] > start.min())]:
            overlapped[(start < last) & (end > first)] = id_
            begun[(start < last) & (start >= first)] = id_
        return np.where(begun > 0, begun, overlapped).tolist()


def renew_imported(store: Store, ship: Ship, numbers: Collection[int], watch: Watch = iter) -> None:
    """Put the imports with these numbers in effect, and no others, with their periods and blocks cut anew.

    It is all one change to the store, so being cut off changes nothing. The caller holds the import lock.
    """
    config, last_id = ship.config, store.periods.last_id()
    imported = ImportedPeriods(store, ship, numbers)
    with store.periods.gathered((batch, imported.parts_of(batch)) for batch in imported.periods(watch)):
        parts = imported.parts_of(blocks := imported.iso_blocks())
        with store.database.transaction():
            kept = store.imports.parts_not_whole(numbers)  # more may have been thinned meanwhile
            store.imports.put_in_effect(numbers)
            store.iso_blocks.exchange_imported(blocks, parts, kept, config.fingerprint)
            changed = store.periods.exchange_imported(kept, last_id)
            if changed or store.database.get("summary", {}).get("settings") != config.fingerprint:
                store.periods.start_generation(config.method_settings())


def renew_imported_blocks(store: Store, ship: Ship) -> None:
    """Work out the ISO 19030 blocks of the store's imports again, if the settings have changed."""
    fingerprint, generation = ship.config.fingerprint, store.periods.generation()
    if store.iso_blocks.imported_settings() != fingerprint and (numbers := store.imports.numbers()):
        imported = ImportedPeriods(store, ship, numbers)
        for _ in imported.samples():
            pass
        parts = imported.parts_of(blocks := imported.iso_blocks())
        with store.database.transaction():
            if generation == store.periods.generation():
                store.iso_blocks.exchange_imported(blocks, parts, store.imports.parts_not_whole(numbers), fingerprint)
