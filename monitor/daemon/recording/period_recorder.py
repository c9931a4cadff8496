"""Cuts stored samples into periods, and stores those."""

from drivers.block import Block, Sample
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.segmenter import Segmenter
from monitor.store import Store


class PeriodRecorder:
    """Stores each period as it ends.

    The segmenter's state is never saved: it is rebuilt from the samples since the last stored period.
    """

    def __init__(self, store: Store, method: SettingsInUse) -> None:
        self._store, self._settings = store, method
        self._segmenter: Segmenter | None = None
        self._generation = self._edition = -1
        self.gathered: list[Sample] = []
        """Stored samples that `segment` is to take in before its next block. Several cost no more than one."""

    def segment(self, block: Block, now: float) -> bool:
        """Take in samples that are already stored. Returns whether any period ended."""
        segmenter, self._segmenter = self._segmenter, None  # if anything below fails, start from the store
        gathered, self.gathered = self.gathered, []
        generation, ship = self._settings.current()
        if segmenter is None or self._settings.edition != self._edition:
            self._generation, self._edition, latest = generation, self._settings.edition, self._store.periods.latest()
            segmenter = Segmenter(ship, after=latest)
            resume = float(latest["end"][0]) if len(latest) else 0.0
            blocks = self._store.samples.since(resume, self._store.samples.number_before(resume))
        else:
            blocks = iter([Block.of(gathered), block])
        ended = sum(self._store_periods(segmenter.push(each)) for each in blocks) + self._store_periods(
            segmenter.advance(now)
        )
        self._segmenter = segmenter
        return ended > 0

    def _store_periods(self, periods: Frame) -> int:
        if len(periods):
            self._store.periods.add(periods, self._generation)
        return len(periods)
