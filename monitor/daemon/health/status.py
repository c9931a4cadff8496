"""The daemon's status and alerts."""

import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.metadata import version

from drivers.live_source import LiveSource
from monitor.daemon.health.alerts import Alerts
from monitor.daemon.health.checks import WATCHED, HealthChecks, source_health
from monitor.daemon.recording.housekeeping import Housekeeping
from monitor.daemon.recording.sample_recorder import SampleRecorder
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.outputs.servers.store_follower import Output
from monitor.outputs.text.verdict import headline
from monitor.pipeline.times import iso
from monitor.store import Store


class StatusReporter:
    """Gathers the status and the alerts from all the daemon's parts."""

    def __init__(
        self,
        store: Store,
        links: Sequence[LiveSource],
        outputs: Sequence[Output],
        recording: SampleRecorder,
        analyst: VerdictUpdater,
        house: Housekeeping,
    ) -> None:
        self._store, self._links, self._outputs = store, links, outputs
        self._recorder, self._updater, self._housekeeping = recording, analyst, house
        self._alerts, self._checks = Alerts(store), HealthChecks(links, outputs)
        self._checks.clock_errors = recording.clock_errors
        self._output_health: dict[str, Record] = {}
        self._headline: tuple[Summary | None, str] = None, "Starting."
        self._version = version("hullwatch")

    def update_alerts(self, more: Iterable[tuple[tuple[str, str], str]]) -> list[Record]:
        """Raise and clear the alerts of all parts, and of `more`, where an empty message means no fault.

        Returns the changes that the store could not take.
        """
        summary, raised = self._updater.summary, self._alerts.open
        # Until the first verdict, whatever was found before the start is taken to hold still.
        findings: list[Record] = (
            summary["warnings"] if summary else [each | {"present": each["code"] not in WATCHED} for each in raised]
        )
        troubles = [
            *self._checks.troubles(raised).items(),
            *(((each["code"], each["subject"]), each["message"]) for each in findings if each.get("present")),
            *self._recorder.troubles(),
            *self._housekeeping.troubles(),
            (("task", "trends"), self._updater.error),
            *more,
        ]
        return self._alerts.update({key: text for key, text in troubles if text}, self._recorder.timekeeper.now())

    def status(self, state: str = "online") -> Record:
        """The daemon's status record. It does not touch the disk, so the outputs' part is as it was when last saved."""
        summary, recording = self._updater.summary, self._recorder
        if summary is not self._headline[0]:
            self._headline = summary, headline(summary) if summary else "Starting."
        return {
            "time": iso(recording.timekeeper.now() // 1),
            "state": state,
            "name": self._updater.ship.config.vessel.name,
            "version": self._version,
            "started": iso(recording.timekeeper.started() // 1),
            "message": self._headline[1],
            "sources": {link.source.name: source_health(link) for link in list(self._links)},
            "outputs": self._output_health,
            "store": {
                "state": "failing" if recording.error else "ok",
                "error": recording.error,
                "bytes": self._housekeeping.bytes,
                "unstored_samples": len(recording.held),
            },
            "alerts": self._alerts.open,
        }

    def save(self, state: str, sample: Record | None, page: str | None) -> Record:
        """Write the status to the store for `hullwatch status`, and return it."""
        self._output_health = {output.name: output.health() for output in list(self._outputs)}
        status, database = self.status(state), self._store.database
        with suppress(sqlite3.Error), database.transaction(durable=False):
            self._store.outbox.save()
            database.put("status", status | {"sample": sample, "page": page, "written": time.time()})
        return status
