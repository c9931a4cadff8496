"""Keeps the store's results in line with its measurements and the config."""

from monitor.config import Ship
from monitor.insight import summary as summaries
from monitor.outputs.records import kpi_record
from monitor.outputs.verdict import headline
from monitor.pipeline.assess import assess
from monitor.pipeline.entries import Entry
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.kpis import with_kpis
from monitor.pipeline.reference import INPUTS, Reference, fit_reference, reference_start
from monitor.store import Store


class Analyst:
    """Each result is stamped with the settings and the reference that made it, and is redone when they
    change. That fills in the reference's own KPIs, and survives being cut off at any point."""

    def __init__(self, store: Store, ship: Ship) -> None:
        self._store, self._ship = store, ship
        self.edition = -1
        """Of the logbook, as last read."""
        self._entries: list[Entry] = []
        self._start: float | None = None
        self._reference: Reference | None = None
        self._candidates = Frame()
        self._considered = 0
        self._stamp, self._done = "", 0
        self._results = Frame()
        self.summary: summaries.Summary | None = None

    def update(self) -> None:
        periods, config = self._store.periods, self._ship.config
        if self.edition != (edition := self._store.logbook.edition()):
            self.edition, self._entries, self._reference = edition, self._store.logbook.entries(), None
        latest = periods.latest()
        reference = self._current_reference(float(latest["end"][0]) if len(latest) else 0)
        stamp = f"{config.fingerprint} {self.edition}"
        if reference.state != "gathering":
            stamp += f" {reference.start} {reference.end}"
        if stamp != self._stamp:
            self._stamp, self._done, self._results = stamp, 0, Frame()
        last = periods.last_id()
        for ids, measured in periods.measured(self._done, unless=stamp):
            periods.set_results(
                ids, with_kpis(assess(measured, self._ship, self._entries), reference, self._ship), stamp
            )
            last = max(last, ids[-1])
        self._results = Frame.join([self._results, periods.results(summaries.INPUTS, self._done)]).by_start()
        self._done = last
        self.summary = summaries.summarise(self._results, reference, self._ship, config.event)
        self._publish(self.summary)

    def _current_reference(self, now: float) -> Reference:
        start = reference_start(self._ship, self._ship.config.event, now)
        if self._reference is None or start != self._start:
            self._start, self._candidates, self._considered = start, Frame(), 0
            self._reference = fit_reference(Frame(), self._ship, start, -1)
        batches = self._store.periods.measured(self._considered, since=start)
        while self._reference.state == "gathering" and (batch := next(batches, None)):
            results = assess(batch.periods, self._ship, self._entries)
            usable = results.only(INPUTS).take(known(results["power_norm_kw"]))
            self._candidates, self._considered = Frame.join([self._candidates, usable]), batch.ids[-1]
            self._reference = fit_reference(self._candidates, self._ship, start, results["end"][-1])
        return self._reference

    def _publish(self, summary: summaries.Summary) -> None:
        self._store.database.put("summary", summary)
        if not summary["end"]:
            return
        record, before = kpi_record(summary, headline(summary)), self._store.outbox.latest("kpi") or {}
        if record | {"time": ""} != before | {"time": ""}:
            self._store.outbox.add("kpi", record)
