"""The settings by which the daemon makes results, which `hullwatch recompute` may replace while it runs."""

import logging

from monitor.config import Ship, parse_config
from monitor.store import Store

log = logging.getLogger(__name__)


class Method:
    def __init__(self, store: Store, ship: Ship) -> None:
        self._store = store
        self._current = store.periods.generation(), ship

    def current(self) -> tuple[int, Ship]:
        """The store's generation of periods, and the ship that goes with it."""
        if (generation := self._store.periods.generation()) != self._current[0]:
            self._current = generation, Ship(parse_config(self._store.periods.generation_settings()))
            log.info("took over the settings of a recompute: %s", self._current[1].config.fingerprint)
        return self._current
