"""From the store's periods to the verdict, and to the messages that announce it."""

import threading
import time
from typing import Any

from monitor.daemon.method import Method
from monitor.daemon.results import Results
from monitor.insight.summary import Conclusions, Summary, summarise
from monitor.outputs.records import event_record, forecast_record, kpi_record, trend_records
from monitor.outputs.verdict import headline
from monitor.pipeline.times import iso
from monitor.store import Store

_REST = 50
"""After working out the trends, it rests this many times as long as that took."""
_DAYS_A_MESSAGE = 200


class Analyst:
    def __init__(self, store: Store, method: Method) -> None:
        self._store, self._method = store, method
        self._results: Results | None = None
        self._versions = (-1, -1)
        self._busy = threading.Lock()
        self._rested_at, self._owed = 0.0, False
        self.summary: Summary | None = None

    def _present_versions(self) -> tuple[int, int]:
        return self._store.periods.generation(), self._store.logbook.edition()

    def is_behind(self) -> bool:
        """Whether it has work to do even though no period has ended."""
        return self._versions != self._present_versions() or (self._owed and time.monotonic() >= self._rested_at)

    def update(self, *, at_once: bool = False) -> None:
        """Each period gets its result straight away. The trends follow as often as is cheap."""
        with self._busy:
            self._update(at_once)

    def _update(self, at_once: bool) -> None:
        if (versions := self._present_versions()) != self._versions or self._results is None:
            ship = self._method.current()[1]
            self._results = Results(self._store, ship, self._store.logbook.notes(ship.config.event))
            self._versions, at_once = versions, True
        results, self._owed = self._results, True
        reference = results.update()
        if at_once or time.monotonic() >= self._rested_at or self._store.periods.needs_rewriting():
            blocks, began = results.iso_blocks(), time.thread_time()
            raised = [alert["code"] for alert in self._store.database.get("alerts", [])]
            conclusions = summarise(
                results.table, blocks, reference, results.ship, results.notes, alerts=raised, now=time.time()
            )
            self._publish(conclusions)
            self.summary, self._owed = conclusions.summary, False
            self._rested_at = time.monotonic() + _REST * (time.thread_time() - began)

    def _publish(self, conclusions: Conclusions) -> None:
        store, summary = self._store, conclusions.summary
        with store.database.transaction():
            store.database.put("summary", summary)
            if rewriting := store.periods.needs_rewriting():
                store.periods.rewritten()
                store.outbox.add("purge", {"since": (summary["start"] or iso(time.time()))[:10] + "T00:00:00Z"})
                days = list(trend_records(conclusions.trend))
                for start in range(0, len(days), _DAYS_A_MESSAGE):
                    store.outbox.add("trend", {"days": days[start : start + _DAYS_A_MESSAGE]})
            self._publish_events(summary["events"], again=rewriting)
            edition = [*self._versions, summary["settings"], summary["forecast"][0]["date"], bool(summary["latest"])]
            if summary["end"] and (rewriting or edition != store.database.get("forecast_sent")):
                store.database.put("forecast_sent", edition)
                store.outbox.add("forecast", forecast_record(summary))
            record, before = kpi_record(summary, headline(summary)), store.outbox.latest("kpi") or {}
            if summary["end"] and (rewriting or record | {"time": ""} != before | {"time": ""}):
                store.outbox.add("kpi", record)

    def _publish_events(self, events: list[dict[str, Any]], *, again: bool) -> None:
        """When one appears or goes, and when its gain has moved by half a point."""
        database = self._store.database
        before = {} if again else database.get("events_sent", {})
        now = {f"{event['date']} {event['kind']}": event_record(event) for event in events}
        for key in before.keys() - now.keys():
            self._store.outbox.add("event", before[key] | {"state": "withdrawn"})
        for key, record in now.items():
            old = before.get(key, {})
            if old.get("state") == record["state"] and abs(old.get("change", 9) - record.get("change", 9)) < 0.005:
                now[key] = old
            else:
                self._store.outbox.add("event", record)
        database.put("events_sent", now)
