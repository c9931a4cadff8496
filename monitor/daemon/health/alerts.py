"""Alerts are raised once and cleared once, across restarts too."""

import logging
import sqlite3
from collections import deque
from collections.abc import Mapping
from contextlib import suppress

from monitor.outputs.records import Record
from monitor.pipeline.times import iso
from monitor.store import Store

log = logging.getLogger(__name__)

Troubles = Mapping[tuple[str, str], str]
"""A message for each code and subject."""


class Alerts:
    """The alerts that are `open`. Each change is logged and queued for the outputs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsaved: deque[Record] = deque(maxlen=1000)
        self.open: list[Record] = []
        with suppress(sqlite3.Error):
            self.open = store.database.get("alerts", [])

    def update(self, troubles: Troubles, now: float) -> list[Record]:
        """Raise and clear alerts to match `troubles`, which is everything that is wrong at the Unix time `now`.

        Returns the alerts just raised or cleared if the store could not take them, and otherwise none.
        """
        before = {(alert["code"], alert["subject"]): alert for alert in self.open}
        after = {
            key: before.get(key, {"time": iso(now), "state": "raised", "code": key[0], "subject": key[1]})
            | {"message": message}
            for key, message in troubles.items()
        }
        changes = [alert for key, alert in after.items() if key not in before]
        changes += [alert | {"time": iso(now), "state": "cleared"} for key, alert in before.items() if key not in after]
        self.open = list(after.values())
        for alert in changes:
            level = logging.WARNING if alert["state"] == "raised" else logging.INFO
            log.log(level, "alert %(state)s: %(message)s", alert)
        self._unsaved += changes
        try:
            if self._unsaved:
                with self._store.database.transaction():
                    for alert in self._unsaved:
                        self._store.outbox.add("alert", alert)
                    self._store.database.put("alerts", self.open)
        except sqlite3.Error:
            return changes
        self._unsaved.clear()
        return []
