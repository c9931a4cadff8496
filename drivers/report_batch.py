"""Many reports as arrays: the form in which a long log, or a burst of lines, passes to the sampler."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Indices, Mask
from drivers.reading import Report
from drivers.settings import Source

Timed = tuple[float, Source, Report]


class ReportGroup(NamedTuple):
    """Reports of one feed that all have the same channels."""

    source: Source
    feed: str
    rank: int
    places: Indices
    """Where each stands in its batch, rising."""
    values: dict[str, Floats]

    def take(self, rows: Mask | slice) -> "ReportGroup":
        values = {name: each[rows] for name, each in self.values.items()}
        return self._replace(places=self.places[rows], values=values)


@dataclass(frozen=True)
class ReportBatch:
    """The Unix time of each report, in the order in which they came, and their readings by group."""

    time: Floats
    groups: list[ReportGroup]

    def __len__(self) -> int:
        return len(self.time)

    def only(self, wanted: Mask) -> "ReportBatch":
        """The reports for which `wanted` is true."""
        if wanted.all():
            return self
        new_place = np.cumsum(wanted) - 1
        groups = [group.take(rows) for group in self.groups if (rows := wanted[group.places]).any()]
        return ReportBatch(self.time[wanted], [group._replace(places=new_place[group.places]) for group in groups])

    def part(self, start: int, stop: int) -> "ReportBatch":
        """The reports from the place `start` up to `stop`."""
        if start == 0 and stop >= len(self):
            return self
        groups = [group.take(slice(*group.places.searchsorted([start, stop]))) for group in self.groups]
        kept = [group._replace(places=group.places - start) for group in groups if len(group.places)]
        return ReportBatch(self.time[start:stop], kept)

    def reports(self) -> list[Timed]:
        """The reports one by one, without their faults."""
        found: dict[int, Timed] = {}
        for source, feed, rank, places, values in self.groups:
            rows = zip(*(each.tolist() for each in values.values()), strict=True) if values else repeat(())
            for place, time, row in zip(places.tolist(), self.time[places].tolist(), rows, strict=False):
                found[place] = time, source, Report(feed, rank, dict(zip(values, row, strict=True)))
        return [found[place] for place in range(len(self))]

    def readings_of(self, name: str) -> Floats:
        """The values under this name, in order, of the reports that have one."""
        groups = [group for group in self.groups if name in group.values]
        if not groups:
            return np.empty(0)
        order = np.argsort(np.concatenate([group.places for group in groups]), kind="stable")
        return np.concatenate([group.values[name] for group in groups])[order]

    @staticmethod
    def of(source: Source, times: Sequence[float], reports: Iterable[Report]) -> "ReportBatch":
        """A batch of one source's reports."""
        alike: dict[tuple[str, int, tuple[str, ...]], tuple[list[int], list[float]]] = {}
        for place, (feed, rank, values, _) in enumerate(reports):
            if (found := alike.get(key := (feed, rank, tuple(values)))) is None:
                found = alike[key] = [], []
            found[0].append(place)
            found[1].extend(values.values())
        groups = []
        for (feed, rank, names), (places, numbers) in alike.items():
            columns = np.array(numbers, float).reshape(len(places), len(names)).T
            groups.append(ReportGroup(source, feed, rank, np.array(places), dict(zip(names, columns, strict=True))))
        return ReportBatch(np.array(times, float), groups)

    @staticmethod
    def merge(batches: Sequence["ReportBatch"], keys: Sequence[Floats | Indices]) -> "ReportBatch":
        """The reports of all, in order of their keys, which rise within each batch. Of equals, the first given."""
        if len(filled := [batch for batch in batches if len(batch)]) <= 1:
            return filled[0] if filled else ReportBatch(np.empty(0), [])
        order = np.argsort(np.concatenate(keys), kind="stable")
        new_place = np.empty_like(order)
        new_place[order] = np.arange(len(order))
        groups, start = [], 0
        for batch in batches:
            groups += [group._replace(places=new_place[start + group.places]) for group in batch.groups]
            start += len(batch)
        return ReportBatch(np.concatenate([batch.time for batch in batches])[order], groups)
