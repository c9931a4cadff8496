"""Keeping the store and the raw lines under a size. Periods and events are never touched."""

import logging
from math import inf
from pathlib import Path

from drivers.recordings.raw_lines import recordings_in
from monitor.pipeline.times import iso_date
from monitor.store.store import Store
from monitor.store.upkeep.backups import size_of

log = logging.getLogger(__name__)

_KEPT_WHOLE_S = 3600
_SLACK = 0.02


def bytes_used(store: Store, raw_folder: Path) -> int:
    """The size of the store and the raw lines together."""
    return size_of(store.path) + sum(size for _, size, _ in recordings_in(raw_folder))


def keep_under(most_bytes: float, store: Store, raw_folder: Path) -> bool:
    """Thin live and imported samples and delete raw lines, oldest first. Returns whether the rest fits.

    It works in small steps, so that recording does not wait for it.
    """
    if bytes_used(store, raw_folder) <= most_bytes:
        return True
    one, files = store.database.one, recordings_in(raw_folder)
    raw_bytes = sum(size for _, size, _ in files)
    files = [file for file in files if file[0] < files[-1][0]]  # the latest day's are being written
    latest = store.periods.latest()
    needed_from = float(latest["end"][0]) - _KEPT_WHOLE_S if len(latest) else 0

    def in_use() -> int:
        return (one("PRAGMA page_count") - one("PRAGMA freelist_count")) * one("PRAGMA page_size") + raw_bytes

    # The log of recent writes grows again at once, so it keeps its room.
    goal = (1 - _SLACK) * most_bytes - min(size_of(store.path) - store.path.stat().st_size, most_bytes / 4)
    while in_use() > goal:
        raw_from, imported_from = files[0][0] if files else inf, store.imports.oldest_thinnable()
        if store.samples.thin_oldest(before=min(needed_from, raw_from, imported_from)):
            store.database.give_back_space()
        elif imported_from < raw_from:
            store.imports.thin_oldest()
            store.database.give_back_space()
        elif files:
            _, size, path = files.pop(0)
            path.unlink(missing_ok=True)
            raw_bytes -= size
        elif not (store.imports.drop_oldest_thinned() or store.samples.drop_oldest_thinned()):
            break
    store.database.give_back_space()
    store.database.all("PRAGMA wal_checkpoint(PASSIVE)")
    if (whole := store.samples.first_time()) is not None:
        log.debug("store.max_gb is reached: samples are whole from %s", iso_date(whole))
    return in_use() <= most_bytes
