"""Looks after the store's file: opens it again, checks it, keeps it small, and writes the raw lines."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from drivers.errors import InputError
from drivers.recordings.raw_lines import RawRecorder
from drivers.units import DAY
from monitor.config.outputs import StoreSettings
from monitor.daemon import memory
from monitor.outputs.servers.store_follower import Output
from monitor.store import Store
from monitor.store.delivery.pruning import prunable_up_to, prune_messages
from monitor.store.store import CHECKED_AT_ONCE_BYTES
from monitor.store.upkeep.backups import damage_in, size_of
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW, free_bytes
from monitor.store.upkeep.recovery import set_aside
from monitor.store.upkeep.retention import bytes_used, keep_under

log = logging.getLogger(__name__)

_SIZE_EVERY_S = 60
_CHECK_EVERY_S = 30 * DAY
_LOW_SPACE_BYTES = 100_000_000


class Housekeeping:
    """Upkeep of the store and the raw lines. It touches the disk, and so is run in a thread."""

    def __init__(self, store: Store, settings: StoreSettings) -> None:
        self._store = store
        self.use(settings)
        self.raw: dict[str, RawRecorder] = {}
        self.outputs: Sequence[Output] | None = None
        """The outputs for which messages are kept. While None, they are kept for every destination in the store."""
        self._pruned: tuple[int, int] | None = None
        self._writing_raw = threading.Lock()
        self.bytes = 0
        self.active_at = time.monotonic()
        self._checked_at = -_CHECK_EVERY_S if size_of(store.path) >= CHECKED_AT_ONCE_BYTES else time.monotonic()
        self._troubles: dict[str, str] = {}

    def use(self, settings: StoreSettings) -> None:
        """Switch to these settings, and check the store's size at the next turn."""
        self.settings, self._sized_at = settings, -float("inf")

    def troubles(self) -> Iterator[tuple[tuple[str, str], str]]:
        """The code and subject, and the message, of each present alert on the store's files."""
        return ((("store", subject), message) for subject, message in list(self._troubles.items()) if message)

    def write_raw(self) -> None:
        """Write every source's waiting raw lines to disk. A failure becomes an alert."""
        fault = ""
        for recorder in list(self.raw.values()):
            try:
                with self._writing_raw:
                    recorder.write()
            except OSError as error:
                fault = f"Raw lines cannot be recorded: {error.strerror or error}."
        self._troubles["raw"] = fault

    def close_raw(self, sources: Sequence[str]) -> None:
        """Write the waiting raw lines, and stop recording those of these sources."""
        self.write_raw()
        with self._writing_raw:
            for name in self.raw.keys() & sources:
                self.raw.pop(name).close()

    def look_after_store(self, *, is_busy: bool = False) -> None:
        """Reopen the store if need be, and when due limit its size, prune it and check it for damage.

        That check reads the whole file, so it waits while the daemon `is_busy`.
        """
        self.active_at, store = time.monotonic(), self._store
        try:
            if store.needs_opening():
                self._sized_at = -float("inf")
                with suppress(InputError):  # recording reports why it stays closed
                    store.open()
            if self.active_at - self._sized_at >= _SIZE_EVERY_S:
                self._sized_at = self.active_at
                self._check_size()
                self._prune()
                memory.give_back()
            if self.active_at - self._checked_at >= _CHECK_EVERY_S and not is_busy:
                self._checked_at = self.active_at
                store.database.damage = damage_in(store.path) or store.database.damage
        except (sqlite3.Error, OSError, *UNREADABLE_ROW) as error:
            store.database.note(error)

    def _prune(self) -> None:
        store, outputs = self._store, self.outputs
        destinations = store.outbox.cursors.known() if outputs is None else {o.claim_cursors() for o in list(outputs)}
        last = prunable_up_to(store, destinations)
        if self._pruned != (store.database.openings, last):
            prune_messages(store, last, destinations)
            self._pruned = store.database.openings, last

    def _check_size(self) -> None:
        store, folder, most_gb = self._store, self.settings.raw_folder, self.settings.max_gb
        self.bytes, free = bytes_used(store, folder), free_bytes(store.path)
        low = f"The store's disk has only {free / 1e6:.0f} MB free. Make room, or set store.max_gb."
        self._troubles |= {"space": low * (free < _LOW_SPACE_BYTES), "damaged": self._recovery_note()}
        fits = not most_gb or keep_under(most_gb * 1e9, store, folder)
        over = "The store is over store.max_gb, and what is left (periods, events, the latest data) is never thinned."
        self._troubles["size"] = over * (not fits)

    def _recovery_note(self) -> str:
        """The alert on a recovered store while the damaged file still lies beside it, or else ""."""
        report, files = self._store.database.get("recovered"), set_aside(self._store.path)
        if not (report and files):
            return ""
        kinds = " and ".join(report["lost"]).replace("_", " ")
        lost = f"Some of its {kinds} could not be read" if kinds else "Nothing is missing"
        return (
            f"The store was damaged ({report['cause']}). {report['samples']:,} samples and {report['periods']:,} "
            f"periods were recovered. {lost}. The old file is {files[-1].name}: move it elsewhere to clear this alert."
        )
