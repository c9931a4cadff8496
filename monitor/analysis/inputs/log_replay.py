"""Logs played back through one sampler, as blocks of samples."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from drivers.block import Block
from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.instrument_log import InstrumentLog, merged_batches
from drivers.report_batch import ReportBatch
from drivers.settings import Source
from monitor.config import Config
from monitor.pipeline.sampling.batch_sampler import BatchSampler
from monitor.pipeline.sampling.same_ship_check import Comparison
from monitor.pipeline.times import CLOCK_ERROR_S, describe_offset

_SAMPLES_AT_ONCE = 10_000
_EXCERPT_EVERY_S, _EXCERPT_S = 300, 15
"""Logs are compared by short excerpts: how often one is taken, and how long it is."""


class ReplayedLog(InstrumentLog):
    """An instrument log that is read together with other files.

    The sampler keeps only so many feeds, and each log that no source claims would bring its own. So such a log takes
    over the name of one that has ended, from `ended`.
    """

    def __init__(
        self,
        file: InputFile,
        source: Source,
        config: Config,
        midnight: float | None,
        ended: list[str],
        comparison: Comparison | None,
    ) -> None:
        super().__init__(file, source, config.shaft_names, midnight, config.source)
        self._claimed = any(source.name == each.name for each in config.source)
        self._ended, self._comparison = ended, comparison
        self.failure: InputError | None = None
        """Why it could not be read to its end. A log that is the only input raises this instead."""

    def batches(self) -> Iterator[ReportBatch]:
        """The log's reports, in batches."""
        return self._compared_batches(self._comparison) if self._comparison else super().batches()

    def _compared_batches(self, comparison: Comparison) -> Iterator[ReportBatch]:
        """The log's reports, with excerpts passed to the `comparison` and any error kept in `failure`."""
        if self._ended and not self._claimed:
            series = re.sub(r"\d", "", self.source.name)
            name = min(self._ended, key=lambda each: re.sub(r"\d", "", each) != series)
            self._ended.remove(name)
            self.source = self.source.model_copy(update={"name": name})
        excerpts: dict[float, dict[str, float]] = {}
        try:
            for batch in super().batches():
                for time, _, report in batch.only(batch.time % _EXCERPT_EVERY_S < _EXCERPT_S).reports():
                    excerpt = excerpts.setdefault(time // _EXCERPT_EVERY_S * _EXCERPT_EVERY_S, {})
                    for name, value in report.values.items():
                        if name in comparison.channels and value == value:
                            excerpt[name] = value
                yield batch
        except InputError as error:
            self.failure = error
        comparison.add(str(self.path), Block.of(sorted(excerpts.items())), 1, self.source.name * self._claimed)
        if not self._claimed:
            self._ended.append(self.source.name)

    def notes(self) -> Iterator[tuple[str, str]]:
        """The code and the text of each warning."""
        counts = self.intake.counts
        if counts.bad:
            yield "input_skipped", f"bad lines: {counts.bad:,} skipped, from {self.first_bad or counts.last_bad}."
        for name, count in counts.impossible.items():
            yield "input_skipped", f"impossible values of {name}: {count:,} skipped."
        for kind, count in self.passed_over.items():
            yield "input_skipped", f"{kind}: {count:,} skipped."
        if counts.left_out:
            named = "; ".join(f"{what} ({count:,})" for what, count in counts.left_out.most_common())
            yield "input_skipped", f"not read: {named}."
        if self.undated:
            yield "input_skipped", f"lines before the log first tells the time: {self.undated:,} skipped."
        if self.vessel:
            yield "own_vessel", f"{self.vessel} was taken for this ship, since it alone reports instruments."
        if self.unstamped:
            yield "clock", f"lines without a stamp: {self.unstamped:,} were given that of the line before."
        if self.unread_stamps:
            yield "clock", f"stamps that could not be used: {self.unread_stamps:,}. The sentences gave the time."
        if self.steps_back:
            yield "clock", f"steps back in time: {self.steps_back:,}. The times that come twice were analysed twice."
        if abs(self.clock_error_s) > CLOCK_ERROR_S:
            yield (
                "clock",
                f"the instrument's time is {describe_offset(self.clock_error_s)} the logger's, which was used.",
            )


def sampled(logs: Sequence[tuple[float, InstrumentLog]], sources: Sequence[Source]) -> Iterator[Block]:
    """The logs merged by time and sampled each second, in blocks. Each log is given with its first Unix time."""
    sampler = BatchSampler(list({each.name: each for each in (*sources, *(log.source for _, log in logs))}.values()))
    blocks: list[Block] = []
    for batch in merged_batches(logs):
        blocks += sampler.blocks_from(batch)
        if sum(map(len, blocks)) >= _SAMPLES_AT_ONCE:
            yield from _in_order(blocks)
            blocks = []
    sampler.finish()
    yield from _in_order([*blocks, Block.of(sampler.take())])


def _in_order(blocks: Sequence[Block]) -> Iterator[Block]:
    """The blocks joined, with their channels in order of name, and cut wherever the time steps back."""
    block = Block.join(blocks)
    block = Block(block.time, dict(sorted(block.columns.items())))
    cuts = (np.flatnonzero(np.diff(block.time) <= 0) + 1).tolist()
    return (block[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True) if len(block))
