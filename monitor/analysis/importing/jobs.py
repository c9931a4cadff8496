"""What `hullwatch import` does. A daemon may be recording to the store meanwhile."""

import sqlite3
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from drivers.errors import InputError, StoreError
from drivers.tables import OutOfOrder
from monitor.analysis.guessing.completion import prepare
from monitor.analysis.importing.staging import stage
from monitor.analysis.importing.store_comparison import StoreComparison
from monitor.analysis.importing.tally import Tally, compare_with_earlier
from monitor.analysis.inputs.arguments import ConfigLike, Data, TimeLike, inputs_of, ship_of, unix_time
from monitor.analysis.inputs.input_files import InputFiles
from monitor.analysis.measure import Progress, watched
from monitor.analysis.stored.imported_periods import renew_imported
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.config import Config, Ship
from monitor.insight.summary import Summary
from monitor.insight.warnings import warning
from monitor.pipeline.times import iso
from monitor.store import Store
from monitor.store.tables.imports import Import
from monitor.store.upkeep.disk_faults import failure_words


class Imported(NamedTuple):
    """What came of an import."""

    number: int | None
    """By which `undo_import` takes it back, or None if it brought nothing new."""
    rows: Tally
    warnings: list[dict[str, Any]]
    """About the files, each with a `code` and a `message`."""
    summary: Summary
    """The store's verdict, as in summary.json."""


def import_files(
    data: Data, config: ConfigLike, *, first_day: TimeLike | None = None, progress: Progress | None = None
) -> Imported:
    """Put one ship's past logs and tables into the config's store, which is made if need be, and renew its verdict.

    It can be repeated without doubling anything, and never changes what was recorded live. The arguments are those of
    `analyse`, but of the config only `[columns]` may be left to a guess. Raises InputError, and imports nothing, if the
    data cannot be used or is another ship's.
    """
    ship, now = ship_of(config), time.time()
    prepared = prepare(inputs_of(data), config, None if first_day is None else unix_time("first_day", first_day))
    files = prepared.files
    if prepared.ship.config.fingerprint != ship.config.fingerprint:
        raise InputError(
            "The files do not fit the config, as when they name other shafts, so nothing was imported. "
            "`hullwatch analyse` writes the config that they need: take its [columns] and what else differs."
        )
    _refuse_another_ships(files)
    with _writing(ship.config, create=True) as store:
        with store.import_lock():
            number, counts, warnings = _read(store, files, ship.config, now, progress)
            rows = Tally(**(counts + compare_with_earlier(store, number)))
            if rows.future == sum(rows):
                cause = f"Every row is dated after now, which is {iso(now // 1)}" if rows.future else "There is no row"
                raise InputError(f"{cause}, so nothing was imported. Check the files' dates and this computer's clock.")
            if (before := store.database.get("summary")) and before["settings"] != ship.config.fingerprint:
                message = "The config differs from that of the store's last verdict. A running daemon now uses it too."
                warnings.append(warning("other_settings", message))
            is_new = bool(rows.added or rows.changed or rows.finer)
            _put_in_effect(store, ship, store.imports.numbers() | ({number} if is_new else set()), progress)
        return Imported(number if is_new else None, rows, [*prepared.warnings, *warnings], fresh_verdict(store, ship))


def undo_import(number: int, config: ConfigLike, *, progress: Progress | None = None) -> Summary:
    """Take an import out of the config's store, and return the new verdict. What it had replaced counts again.

    Raises InputError if the store has no import of this number.
    """
    ship = ship_of(config)
    with _writing(ship.config) as store:
        with store.import_lock():
            if number not in (numbers := store.imports.numbers()):
                raise InputError(f"{store.path}: has no import {number}. `hullwatch import --list` shows those it has.")
            _put_in_effect(store, ship, numbers - {number}, progress)
        return fresh_verdict(store, ship)


def list_imports(config: ConfigLike) -> list[Import]:
    """The imports in the config's store, oldest first. The store is only read."""
    with Store.of(ship_of(config).config, read_only=True) as store:
        return store.imports.all()


@contextmanager
def _writing(config: Config, *, create: bool = False) -> Iterator[Store]:
    """The config's store. SQLite's errors become StoreError."""
    if create:
        try:
            config.store.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{config.store.path}: cannot be made: {error.strerror}. Check store.path.") from None
    try:
        with Store.of(config, create=create) as store:
            yield store
    except (sqlite3.Error, zlib.error) as error:
        raise StoreError(failure_words(error)) from error


def _refuse_another_ships(files: InputFiles) -> None:
    """Raises InputError if what has been read of the files names a ship that is not the config's."""
    for each in files.warnings():
        if each["code"] == "other_ship_named":
            named = each["message"].replace(", and was analysed with the config of", ", but the config is of")
            raise InputError(f"{named} Nothing was imported. If it is the same ship, put her present name in the file.")


def _read(
    store: Store, files: InputFiles, config: Config, now: float, progress: Progress | None
) -> tuple[int, Counter[str], list[dict[str, Any]]]:
    """Store the files' samples. Returns the import's number, the counts of what was left out, and the warnings."""
    while True:
        number, comparison = store.imports.begin(now, [str(f.path) for f in files.files]), StoreComparison(config)
        blocks = comparison.passing(watched(files.blocks(), lambda _: files.share_read(), progress), files.interval)
        try:
            counts = stage(store, number, blocks, files.interval, now)
        except OutOfOrder:  # the table that raised it sorts its rows the next time
            continue
        _refuse_another_ships(files)
        return number, counts, [*files.warnings(), *(warning("files_differ", n) for n in comparison.notes(store))]


def _put_in_effect(store: Store, ship: Ship, numbers: set[int], progress: Progress | None) -> None:
    total = max(sum(part.samples or 0 for part in store.imports.parts(numbers)), 1)
    renew_imported(store, ship, numbers, lambda blocks: watched(blocks, lambda count: count / total, progress))
