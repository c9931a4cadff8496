"""From the store's periods to the verdict."""

import gc
import logging
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence

from monitor.analysis.stored.latest_fit import LatestFit
from monitor.analysis.stored.results import Overtaken, StoredResults
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.analysis.stored.verdict import update_verdict
from monitor.config import Ship
from monitor.daemon import memory
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.plot_data import PlotData
from monitor.insight.power_breakdown import learned_weather, power_breakdown
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import Entry, LogbookNotes
from monitor.pipeline.times import iso, unix
from monitor.store import Store
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW
from monitor.web.page_data import CurrentVerdict

log = logging.getLogger(__name__)

MOST_PERIODS_IN_PROCESS = 2000
"""With more periods than this, their results are renewed after the verdict, and not before."""
_RENEWING_S = 1.5
_LONGEST_WAIT_S, _RETRY_S = 120, 600


def _wait_after(took_s: float) -> float:
    """The time [s] that must pass between a verdict that took this much work and one that follows a new period.

    Verdicts take a fiftieth of a core, or more if that keeps them within a minute, up to half.
    """
    return max(min(50 * took_s, 45 - took_s), took_s)


class VerdictUpdater:
    """Keeps the periods' results and the verdict up to date while the daemon runs."""

    def __init__(
        self, store: Store, method: SettingsInUse, *, delegates: bool = False, now: Callable[[], float] = time.time
    ) -> None:
        """With `delegates`, renewing a long history's results is left to later calls of `update`, a little to each."""
        self._store, self._settings, self._delegates = store, method, delegates
        self._now = now
        self._results: StoredResults | None = None
        self._latest_fit = LatestFit()
        self._is_long = self._renewing = self._closed = False
        self._versions: tuple[int, int] = (-1, -1)
        self._lock = threading.Lock()
        self._due_at, self._outdated = 0.0, False
        self.summary: Summary | None = None
        self._plot_data: PlotData | None = None
        self.error = ""
        self.verdict = CurrentVerdict("", None, None, LogbookNotes(self.ship.config.event), None)
        self.context: tuple[Frame, Sequence[Entry], Reference | None] = Frame(), (), None
        """The last period, the entries and the reference, by which to judge the present moment."""

    @property
    def ship(self) -> Ship:
        return self._settings.ship

    def _present_versions(self) -> tuple[int, int]:
        """The editions of the settings and of the logbook."""
        self._settings.current()
        return self._settings.edition, self._store.logbook.edition()

    def is_behind(self) -> bool:
        """Whether it has work to do even though no period has ended."""
        return self._versions != self._present_versions() or self._renewing or self._is_due()

    def _is_due(self) -> bool:
        return self._outdated and time.monotonic() >= self._due_at

    def update(self, *, at_once: bool = False, period_ended: bool = True) -> None:
        """Give each new period its result, and renew the verdict if that is due or wanted `at_once`."""
        with self._lock:
            self._outdated |= period_ended
            try:
                self._update(at_once)
            except Overtaken:
                self._versions = (-1, -1)
            except BaseException:
                self._versions = (-1, -1)
                raise

    def close(self) -> None:
        """Cut long work short. The next start takes it up again."""
        self._closed = True

    def _between_steps(self) -> None:
        """Long work gives way to a stop or to new settings, and does not hold up a new period's result."""
        if self._closed or self._versions != self._present_versions():
            raise Overtaken
        if self._is_long and self._results:
            self._results.update(only_new=True)

    def _update(self, at_once: bool) -> None:
        store, versions = self._store, self._present_versions()
        generation, ship = self._settings.current()
        self._is_long = self._delegates and store.periods.are_more_than(MOST_PERIODS_IN_PROCESS)
        if versions != self._versions or self._results is None:
            if versions[0] != self._versions[0]:
                self._load_verdict()
            self._results = StoredResults(
                store, ship, store.logbook.notes(ship.config.event), self._between_steps, self._latest_fit
            )
            self._versions, at_once = versions, True
            self._refresh_page_verdict()
        results = self._results
        if self._is_long:
            results.update(only_new=True)
            self.context = store.periods.latest(), results.notes.entries, results.reference
        if self._renewing and not (at_once or self._is_due()):
            began = time.monotonic()
            at_once = results.renew_outdated(lambda: time.monotonic() - began > _RENEWING_S)
        must_purge = not self._is_long and store.periods.needs_rewriting()
        if at_once or must_purge or self._is_due() or (self._outdated and self._reference_has_ended(ship)):
            self._renew_verdict(results, (generation, versions[1]), exactly=at_once)
        elif not self._is_long:
            results.update()
        self.context = store.periods.latest(), results.notes.entries, results.reference
        self._refresh_page_verdict()

    def _reference_has_ended(self, ship: Ship) -> bool:
        """Whether the reference period has ended since the latest verdict, which was provisional."""
        end, judged = ship.config.reference.end, self.summary and self.summary["end"]
        if not end or not judged or self.error:
            return False
        return unix(judged) < end.timestamp() <= self._store.periods.latest()["end"].max(initial=0)

    def _renew_verdict(self, results: StoredResults, versions: tuple[int, int], *, exactly: bool) -> None:
        self._outdated = self._renewing = False
        try:
            results.sum_waiting_days()
            if self._is_long:  # a fit is the daemon's peak, and compiling the page's templates leaves much garbage
                gc.collect()
                memory.give_back()
            began = time.thread_time()
            self.summary, self._plot_data = update_verdict(
                self._store, results, versions, exactly=exactly, renews=not self._is_long, now=self._now()
            )
        except (Overtaken, sqlite3.Error, *UNREADABLE_ROW):
            raise
        except Exception as error:
            if not self._is_long:
                raise
            log.exception("the trends could not be worked out")
            self.error = f"The trends could not be worked out ({type(error).__name__}), so the verdict is old."
            self._outdated, self._due_at = True, time.monotonic() + _RETRY_S
            return
        finally:
            memory.give_back()
        self.error, self._renewing = "", self._is_long and bool(results.outdated())
        self._due_at = time.monotonic() + min(_wait_after(time.thread_time() - began), _LONGEST_WAIT_S)

    def _load_verdict(self) -> None:
        self._plot_data = self._store.database.get("picture")
        self.summary = self._plot_data and self._store.database.get("summary")

    def _refresh_page_verdict(self) -> None:
        """Renew `verdict`, which the page reads."""
        assert self._results
        power: Record | None = None
        summary = self.summary
        if period := self._store.periods.latest_valid():
            split = bool(summary and summary["split"]["state"] == "known")
            power = {name: iso(period[name]) for name in ("start", "end")}
            power |= {name: period[name] for name in ("stw_knots", "power_kw")}
            learned = learned_weather(period, self._results.reference, self.ship)
            power |= {"parts": power_breakdown(period, split=split, verdict=summary, learned=learned)}
        if self.verdict[1:] != (parts := (summary, self._plot_data, self._results.notes, power)) or not self.verdict[0]:
            self.verdict = CurrentVerdict(secrets.token_hex(4), *parts)
