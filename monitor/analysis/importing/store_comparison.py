"""Whether files can be of the ship whose record the store has for the same time."""

from collections.abc import Iterable, Iterator

import numpy as np

from drivers.block import Block
from drivers.errors import InputError
from monitor.analysis.stored.imported_samples import imported_samples, whole
from monitor.config import Config
from monitor.pipeline.frame import middle
from monitor.pipeline.sampling.row_intervals import interval_of
from monitor.pipeline.sampling.same_ship_check import Comparison
from monitor.store import Store
from monitor.store.tables.time_spans import TimeSpans

_FILES = "The files"


class StoreComparison:
    """Only positions can prove that it is another ship. Other values may be corrections, or from other instruments."""

    def __init__(self, config: Config) -> None:
        self._positions, self._values = Comparison(config), Comparison(config)
        self._positions.channels &= {"lat_deg", "lon_deg"}
        self._values.channels -= self._positions.channels
        self._start, self._end = np.inf, -np.inf

    def passing(self, blocks: Iterable[Block], usual: float) -> Iterator[Block]:
        """The files' samples, which are usually `usual` seconds apart, taken in as they pass."""
        for block in filter(len, blocks):
            for comparison in (self._positions, self._values):
                comparison.add(_FILES, block, interval_of(block, usual))
            self._start = min(self._start, block.time.min())
            self._end = max(self._end, block.time.max() + interval_of(block, usual))
            yield block

    def notes(self, store: Store) -> list[str]:
        """A note if the files disagree with the live record. Raises InputError if the ship was somewhere else."""
        for periods in store.periods.measured_between(self._start, self._end):
            means = Block(middle(periods), periods.columns)
            for comparison in (self._positions, self._values):
                comparison.add("the live record", means, 1)
        parts = whole(store.imports.parts(store.imports.numbers()))
        near = [part for part in parts if part.start < self._end and part.end >= self._start]
        for block in imported_samples(store, near, TimeSpans()):
            self._positions.add("an earlier import", block, block.interval)
        try:
            notes = self._positions.notes()
        except InputError as error:
            if refusals := _about_files(str(error).splitlines()):
                raise InputError(
                    f"{refusals[0]} They look like another ship's, so nothing was imported. If it is an earlier import "
                    "that is wrong, take that back first with `hullwatch import --undo`."
                ) from None
            notes = []
        try:
            notes += self._values.notes()
        except InputError as error:
            notes += str(error).splitlines()
        return [
            f"{note} Check that they are this ship's, and their units and time zone." for note in _about_files(notes)
        ]


def _about_files(lines: Iterable[str]) -> list[str]:
    """The first sentence of each line that is about the files, and not about two things that the store has."""
    return [f"{line.partition('. ')[0].rstrip('.')}." for line in lines if line.startswith(_FILES)]
