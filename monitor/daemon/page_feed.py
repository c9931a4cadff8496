"""What the daemon shows on its page."""

from collections import deque
from collections.abc import Awaitable, Callable, Sequence

from drivers.block import Block, Sample
from drivers.channels import in_order
from monitor.config import Ship
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.outputs.records import Record, sample_records
from monitor.pipeline.current_running import bin_seconds, judge_current_running
from monitor.pipeline.times import iso
from monitor.store import Store
from monitor.web.page_data import CurrentVerdict

_STALE_S = 4
_JUDGED_EVERY_S = 10
_MOST_RECENT = 3600


class PageFeed:
    def __init__(
        self,
        store: Store,
        analyst: VerdictUpdater,
        time: Callable[[], float],
        status: Callable[[], Record],
        logbook_changed: Callable[[], Awaitable[None]],
    ) -> None:
        self.store, self._analyst = store, analyst
        self.time, self.status, self.logbook_changed = time, status, logbook_changed
        self._recent: deque[Sample] = deque()
        self._heard: dict[str, tuple[float, float]] = {}
        self._moment: tuple[float, Record | None] = 0, None
        self._latest: tuple[Sample | None, Record | None] = None, None

    def ship(self) -> Ship:
        return self._analyst.ship

    def verdict(self) -> CurrentVerdict:
        return self._analyst.verdict

    def hear(self, samples: Sequence[Sample]) -> None:
        recent = self._recent
        for second, values in samples:
            if recent and not 0 < second - recent[-1][0] <= _STALE_S:
                self._heard |= self._last_values()
                recent.clear()
            elif recent and recent[-1][1].keys() != values.keys():
                self._heard |= self._last_values()
            recent.append((second, values))
        while recent and recent[-1][0] - recent[0][0] >= min(bin_seconds(self.ship()), _MOST_RECENT):
            recent.popleft()

    def latest_sample(self) -> Record | None:
        if not self._recent:
            return None
        if (sample := self._recent[-1]) is not self._latest[0]:
            self._latest = sample, next(sample_records(Block.of([sample])), None)
        return self._latest[1]

    def _last_values(self) -> dict[str, tuple[float, float]]:
        sample = self.latest_sample() or {}
        return {name: (self._recent[-1][0], value) for name, value in sample.items() if name != "time"}

    def now(self) -> Record:
        now, heard = self.time(), self._heard | self._last_values()
        values = {
            name: {"value": heard[name][1], "age_s": (age := int(abs(now - heard[name][0]))), "stale": age > _STALE_S}
            for name in in_order(heard)
        }
        alive = any(not each["stale"] for each in values.values())
        if alive and (abs(now - self._moment[0]) >= _JUDGED_EVERY_S or not self._moment[1]):
            self._moment = now, judge_current_running(Block.of(self._recent), self.ship(), *self._analyst.context)
        return {"time": iso(now // 1), "values": values, "moment": self._moment[1] if alive else None}
