"""Alerts are raised once and cleared once, across restarts too."""

import logging
from collections.abc import Mapping

from monitor.outputs.records import Record
from monitor.pipeline.times import iso
from monitor.store import Store

log = logging.getLogger(__name__)

Troubles = Mapping[tuple[str, str], str]
"""A message for each code and subject."""


class Alerts:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.open: list[Record] = store.database.get("alerts", [])

    def update(self, troubles: Troubles, now: float) -> None:
        """`troubles` is everything that is wrong at present."""
        before = {(alert["code"], alert["subject"]): alert for alert in self.open}
        if before.keys() == troubles.keys():
            return
        after = {
            key: before.get(key)
            or {"time": iso(now), "state": "raised", "code": key[0], "subject": key[1], "message": message}
            for key, message in troubles.items()
        }
        news = [alert for key, alert in after.items() if key not in before]
        news += [alert | {"time": iso(now), "state": "cleared"} for key, alert in before.items() if key not in after]
        with self._store.database.transaction():
            for alert in news:
                self._store.outbox.add("alert", alert)
            self._store.database.put("alerts", list(after.values()))
        self.open = list(after.values())
        for alert in news:
            log.log(
                logging.WARNING if alert["state"] == "raised" else logging.INFO,
                "alert %(state)s: %(message)s",
                alert,
            )
