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
    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsaved: deque[Record] = deque(maxlen=1000)
        self.open: list[Record] = []
        with suppress(sqlite3.Error):
            self.open = store.database.get("alerts", [])

    def update(self, troubles: Troubles, now: float) -> list[Record]:
        """`troubles` is everything that is wrong at present. Returns the news that the store could not yet take."""
        before = {(alert["code"], alert["subject"]): alert for alert in self.open}
        after = {
            key: before.get(key, {"time": iso(now), "state": "raised", "code": key[0], "subject": key[1]})
            | {"message": message}
            for key, message in troubles.items()
        }
        news = [alert for key, alert in after.items() if key not in before]
        news += [alert | {"time": iso(now), "state": "cleared"} for key, alert in before.items() if key not in after]
        self.open = list(after.values())
        for alert in news:
            level = logging.WARNING if alert["state"] == "raised" else logging.INFO
            log.log(level, "alert %(state)s: %(message)s", alert)
        self._unsaved += news
        try:
            if self._unsaved:
                with self._store.database.transaction():
                    for alert in self._unsaved:
                        self._store.outbox.add("alert", alert)
                    self._store.database.put("alerts", self.open)
        except sqlite3.Error:
            return news
        self._unsaved.clear()
        return []
