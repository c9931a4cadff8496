"""The usual lines among many, decoded together, and the others in their turn."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterator, Sequence

import numpy as np

from drivers.channels import Floats, Mask, channel
from drivers.instruments.nmea.decoder import NmeaDecoder
from drivers.instruments.nmea.field_arrays import FieldArrays, SentenceSpans
from drivers.instruments.nmea.sentence_arrays import VARIATION, Columns, read_usual
from drivers.reading import TIMES, Report
from drivers.report_batch import ReportBatch, ReportGroup
from drivers.settings import Source

_FEWEST_ALIKE = 16
"""Fewer lines of one address are read more quickly one by one."""

Accept = Callable[[int, int], int]
"""Is offered the usual lines from one place up to another, and says up to which place they may be taken."""


def _in_range(values: Columns) -> Mask | bool:
    plain: Mask | bool = True
    for name in values.keys() - {*TIMES, VARIATION}:
        low, high = channel(name).plain_range
        plain = plain & ~((values[name] < low) | (values[name] > high))
    return plain


class UsualLines:
    """Decodes the lines that are sound, common and need no adjusting, with the result that each would have alone.

    Of the lines `wanted`, it passes over those that have an `adjusted` channel. The caller reads the `others`.
    """

    def __init__(
        self, decoder: NmeaDecoder, source: Source, spans: SentenceSpans, wanted: Mask, adjusted: Container[str]
    ) -> None:
        self._decoder = decoder
        self.usual: Mask = np.zeros(len(wanted), dtype=bool)
        self.reporting: Mask = np.zeros(len(wanted), dtype=bool)
        """Which of the usual lines have readings."""
        self.groups: list[ReportGroup] = []
        """Their places are those of the lines."""
        variation = np.full(len(wanted), np.nan)
        for address, places in spans.by_address(wanted):
            if not (route := decoder.plain_route(address)):
                continue
            kind, sentence = route
            if sentence is None:
                self.usual[places] = True
            elif len(places) >= _FEWEST_ALIKE:
                fields = FieldArrays(spans, places)
                fields.require_fields(max(sentence.fields, 1))
                for rows, suffix, values in read_usual(kind, fields, decoder.shafts):
                    rows = rows & fields.usual & _in_range(values)
                    if rows.any() and not any(name in adjusted for name in values):
                        kept = {name: each[rows] for name, each in values.items() if name not in source.ignore}
                        group = ReportGroup(source, address + suffix, sentence.rank, places[rows], kept)
                        variation[group.places] = kept.pop(VARIATION, np.nan)
                        self.usual[group.places] = self.reporting[group.places] = True
                        self.groups.append(group)
        known = np.flatnonzero(~np.isnan(variation))
        self._variation_places, self._variations = known.tolist(), variation[known].tolist()

    def leave(self, places: Mask | np.ndarray | int) -> None:
        """Make these lines unusual."""
        self.usual[places] = self.reporting[places] = False

    def others(self, accept: Accept = lambda _, stop: stop) -> Iterator[int]:
        """The place of each line that has to be read on its own, which must be done before the next is asked for.

        The decoder is by then in the state in which the lines before would have left it.
        """
        decoder, varying, count, start = self._decoder, self._variation_places, len(self.usual), 0
        for stop in [*np.flatnonzero(~self.usual).tolist(), count]:
            while start < stop:
                reached = start if decoder.simulating else accept(start, stop)
                if (latest := bisect_left(varying, reached) - 1) >= 0 and varying[latest] >= start:
                    decoder.variation = self._variations[latest]
                if reached < stop:
                    self.leave(reached)
                    yield reached
                start = reached + 1
            if stop < count:
                yield stop
            start = stop + 1

    def batch(self, source: Source, times: Floats, others: Sequence[tuple[int, float, Report]]) -> ReportBatch:
        """The reports of all lines, as this source's. `times` go by place, and each other has its place and time."""
        places, other_times, reports = zip(*others, strict=True) if others else ((), (), ())
        groups = [group._replace(source=source) for group in self.groups]
        return ReportBatch.merge(
            [ReportBatch(times, groups).only(self.reporting), ReportBatch.of(source, other_times, reports)],
            [np.flatnonzero(self.reporting), np.array(places, dtype=np.int64)],
        )
