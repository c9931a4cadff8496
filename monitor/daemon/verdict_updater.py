"""From the store's periods to the verdict."""

import secrets
import threading
import time
from collections.abc import Sequence

from monitor.analysis.stored.results import StoredResults
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.analysis.stored.verdict import update_verdict
from monitor.config import Ship
from monitor.daemon.worker import MET_DAMAGE, Worker
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.plot_data import PlotData
from monitor.insight.power_breakdown import power_breakdown
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import Entry, LogbookNotes
from monitor.pipeline.times import iso, unix
from monitor.store import Store
from monitor.web.page_data import CurrentVerdict

_WAIT_FACTOR, _WORKER_WAIT_FACTOR = 50, 500
"""The wait before the trends are next worked out, as a multiple of the time that they last took."""
_LONGEST_WAIT_S = 6 * 3600
MOST_PERIODS_IN_PROCESS = 2000


class VerdictUpdater:
    """Keeps the periods' results and the verdict up to date while the daemon runs."""

    def __init__(self, store: Store, method: SettingsInUse, *, delegates: bool = False) -> None:
        """With `delegates`, a long history's trends are left to a worker process, which is not waited for."""
        self._store, self._settings, self._delegates = store, method, delegates
        self._results: StoredResults | None = None
        self._worker: Worker | None = None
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
        if self._versions != self._present_versions():
            return True
        worker = self._worker
        return worker.outcome() is not None if worker else self._outdated and time.monotonic() >= self._due_at

    def update(self, *, at_once: bool = False, period_ended: bool = True) -> None:
        """Give each new period its result, and renew the verdict if that is due or wanted `at_once`."""
        with self._lock:
            self._outdated |= period_ended
            try:
                self._update(at_once)
            except BaseException:
                self._versions = (-1, -1)
                raise

    def close(self) -> None:
        """End the worker process, if one is running."""
        worker, self._worker = self._worker, None
        if worker:
            worker.end()

    def _update(self, at_once: bool) -> None:
        store, versions = self._store, self._present_versions()
        generation, ship = self._settings.current()
        in_worker = self._delegates and store.periods.count() > MOST_PERIODS_IN_PROCESS
        if versions != self._versions or self._results is None:
            self.close()
            if versions[0] != self._versions[0]:
                self._load_verdict()
            self._results = StoredResults(store, ship, store.logbook.notes(ship.config.event))
            self._versions, at_once = versions, True
            self._refresh_page_verdict()
        self._collect_worker()
        due = at_once or (self._outdated and (time.monotonic() >= self._due_at or self._reference_has_ended(ship)))
        due = not self._worker and (due or (store.periods.needs_rewriting() and not self.error))
        self._outdated &= not due
        if due and not in_worker:
            self._update_in_process(self._results, (generation, versions[1]), exactly=at_once)
        else:
            self._results.update(only_new=in_worker)
        self.context = store.periods.latest(), self._results.notes.entries, self._results.reference
        if due and in_worker:
            self._worker = Worker(store, ship, generation)
        self._refresh_page_verdict()

    def _reference_has_ended(self, ship: Ship) -> bool:
        """Whether the reference period has ended since the latest verdict, which was provisional."""
        end, judged = ship.config.reference.end, self.summary and self.summary["end"]
        if not end or not judged or self.error:
            return False
        return unix(judged) < end.timestamp() <= self._store.periods.latest()["end"].max(initial=0)

    def _update_in_process(self, results: StoredResults, versions: tuple[int, int], *, exactly: bool) -> None:
        began = time.thread_time()
        self.summary, self._plot_data = update_verdict(self._store, results, versions, exactly=exactly)
        self.error = ""
        self._due_at = time.monotonic() + _WAIT_FACTOR * (time.thread_time() - began)

    def _collect_worker(self) -> None:
        """Take over the verdict, or the failure, of a worker that has ended."""
        if not self._worker or (status := self._worker.outcome()) is None:
            return
        now, took, self._worker = time.monotonic(), time.monotonic() - self._worker.began, None
        self._due_at = now + (600 if status else min(_WORKER_WAIT_FACTOR * took, _LONGEST_WAIT_S))
        self._outdated |= bool(status)
        self.error = f"The trends could not be worked out (status {status}), so the verdict is old." if status else ""
        if status == MET_DAMAGE:
            self._store.database.damage = "a row cannot be read"
        self._load_verdict()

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
            power |= {"parts": power_breakdown(period, split=split, verdict=summary)}
        self.verdict = CurrentVerdict(secrets.token_hex(4), summary, self._plot_data, self._results.notes, power)
