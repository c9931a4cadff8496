"""The settings by which the daemon makes results, which a reload, a recompute or an import may replace."""

import logging
import sqlite3
import threading
from contextlib import suppress

from monitor.config import Ship, parse_config
from monitor.store import Store

log = logging.getLogger(__name__)


class SettingsInUse:
    """The `ship` that the daemon's threads work with."""

    def __init__(self, store: Store, ship: Ship) -> None:
        self._store, self.ship = store, ship
        self._opening = self._generation = -1
        self._lock = threading.Lock()
        self.edition = 0
        """Rises whenever what was worked out so far may no longer hold."""
        with suppress(sqlite3.Error):
            self.current()

    def current(self) -> tuple[int, Ship]:
        """The store's generation of periods, and the ship that goes with it."""
        with self._lock:
            found = self._store.database.openings, self._store.periods.generation()
            if found != (self._opening, self._generation):
                if found[0] == self._opening:
                    self.ship = Ship(parse_config(self._store.periods.generation_settings()))
                    log.info("took over the settings of a recompute or an import: %s", self.ship.config.fingerprint)
                self._opening, self._generation = found
                self.edition += 1
            return self._generation, self.ship

    def replace(self, ship: Ship) -> None:
        """Switch to a reloaded config's ship, if its settings would change the results."""
        if ship.config.method_settings() != self.ship.config.method_settings():
            self.ship = ship
            self.edition += 1
