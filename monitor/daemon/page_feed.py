"""What the daemon shows on its page."""

import math
import re
from collections.abc import Awaitable, Callable, Sequence

from drivers.block import Block, Sample
from drivers.channels import in_order
from drivers.live_source import LiveSource
from monitor.config import Ship
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.outputs.records import Record, sample_record
from monitor.pipeline.current_running import bin_seconds, judge_current_running
from monitor.pipeline.frame import known
from monitor.pipeline.sampling.true_wind import true_wind_of
from monitor.pipeline.times import iso
from monitor.store import Store
from monitor.web.history.from_store import StoredHistory
from monitor.web.page_data import CurrentVerdict

_STALE_S = 4
_JUDGED_IN_A_BIN, _JUDGED_EVERY_S = 30, (10, 60)
"""The present running is judged anew once a thirtieth of its samples are new, within these limits."""
_MOST_RECENT, _MOST_GATHERED = 3600, 100
_LONGEST_LINE = 1000


def _printable(line: bytes) -> str:
    """The line's start as text, with each byte that is not printable ASCII written as \\xNN."""
    text = re.sub(r"[^ -~]", lambda found: f"\\x{ord(found[0]):02x}", line[:_LONGEST_LINE].decode("latin-1"))
    return text + "…" * (len(line) > _LONGEST_LINE)


class PageFeed:
    """The daemon's `PageData`: the latest verdict, and the recent samples that show how the ship runs now."""

    def __init__(
        self,
        store: Store,
        analyst: VerdictUpdater,
        time: Callable[[], float],
        status: Callable[[], Record],
        logbook_changed: Callable[[], Awaitable[None]],
    ) -> None:
        self.store, self._updater = store, analyst
        self.sources: Sequence[LiveSource] = ()
        """The daemon's own list, which a reload changes in place."""
        self.time, self.status, self.logbook_changed = time, status, logbook_changed
        self._newest: Sample | None = None
        self._heard: tuple[Block, list[Sample]] = Block.of([]), []
        """The recent samples, all but the latest as arrays, which take a tenth of the room."""
        self._last_seen: dict[str, tuple[float, float]] = {}
        self._judged: tuple[float, Ship, CurrentVerdict, Record] | None = None

    def ship(self) -> Ship:
        return self._updater.ship

    def verdict(self) -> CurrentVerdict:
        return self._updater.verdict

    def history(self) -> StoredHistory:
        return StoredHistory(self.store, self.ship().config.shaft_names)

    def source_names(self) -> list[str]:
        return [link.source.name for link in self.sources]

    def source_lines(self, name: str) -> Record:
        """The latest raw `lines` and `errors` of one of the `source_names`, oldest first."""
        link = next(link for link in self.sources if link.source.name == name)
        return {
            "name": name,
            "state": link.state,
            "lines": [{"time": iso(time), "text": _printable(line)} for time, line in link.latest_lines],
            "errors": [{"time": iso(time), "text": cause} for time, cause in link.latest_errors],
        }

    def port_lines(self) -> dict[str, list[bytes]]:
        """By port, each source's latest lines, however old."""
        return {link.source.port or "": [line for _, line in link.latest_lines] for link in self.sources}

    def quiet_s(self) -> dict[str, float]:
        """By port, how long ago [s] the last line came from each source that has sent one."""
        heard = (link for link in self.sources if link.latest_lines)
        return {link.source.port or "": abs(self.time() - link.latest_lines[-1][0]) for link in heard}

    def hear(self, samples: Sequence[Sample]) -> None:
        """Take in new samples, keeping one bin's length of them and each channel's last value."""
        for second, values in samples:
            if newest := self._newest:
                follows_on = 0 < second - newest[0] <= _STALE_S
                if not follows_on or newest[1].keys() != values.keys():
                    self._last_seen |= self._last_values()
                if not follows_on:
                    self._heard, self._judged = (Block.of([]), []), None
            self._heard[1].append((second, values))
            self._newest = second, values
        if len(self._heard[1]) >= _MOST_GATHERED:
            self._heard = self._recent(), []

    def _recent(self) -> Block:
        """The last bin's length of samples."""
        earlier, latest = self._heard
        both = Block.join([earlier, Block.of(latest.copy())])
        window = both[both.time > both.time.max(initial=0) - self._window_s()]
        return Block(window.time, {name: values for name, values in window.columns.items() if known(values).any()})

    def _window_s(self) -> float:
        return min(bin_seconds(self.ship()), _MOST_RECENT)

    def latest_sample(self) -> Record | None:
        """The newest sample as a record, or None before the first."""
        return self._newest and sample_record(self._newest)

    def _last_values(self) -> dict[str, tuple[float, float]]:
        """The time and value of each channel in the newest sample."""
        if not (newest := self._newest):
            return {}
        return {name: (newest[0], value) for name, value in (dict(newest[1]) | true_wind_of(newest[1])).items()}

    def now(self) -> Record:
        """The `time`, each channel's last value and age under `values`, and the present running as `moment`."""
        now, last_seen = self.time(), self._last_seen | self._last_values()
        values = {
            name: {
                "value": last_seen[name][1],
                "age_s": (age := int(abs(now - last_seen[name][0]))),
                "stale": age > _STALE_S,
            }
            for name in in_order(last_seen)
        }
        alive = any(not each["stale"] for each in values.values())
        return {"time": iso(now // 1), "values": values, "moment": self._moment(now) if alive else None}

    def _moment(self, now: float) -> Record:
        """How the ship runs now, as lately judged with the present settings, logbook and reference."""
        ship, verdict, judged = self.ship(), self.verdict(), self._judged
        lasts_s = min(max(bin_seconds(ship) / _JUDGED_IN_A_BIN, _JUDGED_EVERY_S[0]), _JUDGED_EVERY_S[1])
        if not (judged and abs(now - judged[0]) < lasts_s and judged[1] is ship and judged[2] is verdict):
            found = judge_current_running(self._recent(), ship, *self._updater.context)
            judged = self._judged = now, ship, verdict, found
        earlier, latest = self._heard
        return judged[3] | {"samples": min(len(earlier) + len(latest), math.ceil(self._window_s()))}
