"""One ship's recorded data to its result: what `hullwatch.analyse` and `hullwatch analyse` both do."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drivers.errors import StoreError
from monitor.analysis.conclude import conclude
from monitor.analysis.guessing.completion import Prepared, prepare
from monitor.analysis.inputs.arguments import ConfigLike, Data, PathLike, TimeLike, inputs_of, ship_of, unix_time
from monitor.analysis.measure import Progress, measure_files, measure_store
from monitor.analysis.result import Result
from monitor.config import Config
from monitor.config.fleet import FLEET_UNUSED
from monitor.insight.warnings import warning
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.store import Store
from monitor.store.owner import OtherShip
from monitor.store.upkeep.disk_faults import failure_words


def analyse(
    data: Data,
    config: ConfigLike | None = None,
    *,
    use_store: bool = False,
    first_day: TimeLike | None = None,
    samples_csv: PathLike | None = None,
    progress: Progress | None = None,
) -> Result:
    """How fouled one ship is, from its instrument logs and tables, at anything from 1 Hz to noon reports.

    Args:
        data: A file, a folder, or a pandas, polars or Arrow table; or a list of them. A table's columns are named as
            channels, such as `time`, `stw_knots` and `main_power_kw`, or are mapped by the config's `[columns]`.
        config: The path of a TOML file, a dict of the same shape, a `Config` or a `Ship`. Without one, or if it lacks
            `[columns]` or particulars, they are guessed from the data. The result's `warnings` say what was guessed,
            and its `config` holds it.
        use_store: Also take the events and draughts that were entered in the config's store, as the command does.
            Without it, no store is opened.
        first_day: The date on which logs begin that give only the time of day.
        samples_csv: A file to which to write the samples as they were read.
        progress: Is called with the share that has been read, from 0 to 1, and the Unix time reached.

    Returns:
        The result, even if no period was valid. Its `headline` and `warnings` then say why.

    Raises:
        InputError: The data cannot be used, or is ambiguous. The message names the place and the cause.
        ConfigError: The config cannot be used. It is a kind of InputError.
    """
    midnight = None if first_day is None else unix_time("first_day", first_day)
    prepared = prepare(inputs_of(data), config, midnight)
    return analyse_prepared(prepared, use_store=use_store, samples_csv=samples_csv, progress=progress)


def analyse_prepared(
    prepared: Prepared, *, use_store: bool, samples_csv: PathLike | None, progress: Progress | None
) -> Result:
    """`analyse` from the point at which the config is whole and the files are open."""
    ship, files = prepared.ship, prepared.files
    notes, warnings = logbook_of(ship.config) if use_store else (LogbookNotes(ship.config.event), [])
    warnings += [warning("fleet_settings_unused", FLEET_UNUSED)] * bool(ship.config.fleet)
    measured = measure_files(
        files, ship, notes.entries, samples_csv=_path(samples_csv), progress=progress, threads=True
    )
    return conclude(measured._replace(warnings=[*prepared.warnings, *warnings, *measured.warnings]), ship, notes)


def analyse_store(
    config: ConfigLike, *, samples_csv: PathLike | None = None, progress: Progress | None = None
) -> Result:
    """`analyse` for what the daemon has recorded in the config's store, with its logbook.

    The store is only read, so the daemon may keep running. Raises InputError if it is missing or another ship's, and
    StoreError if it is damaged.
    """
    ship = ship_of(config)
    with reading_store(ship.config) as store:
        notes = store.logbook.notes(ship.config.event)
        measured = measure_store(store, ship, notes.entries, samples_csv=_path(samples_csv), progress=progress)
    return conclude(measured, ship, notes)


def logbook_of(config: Config) -> tuple[LogbookNotes, list[dict[str, Any]]]:
    """The config's events with its store's logbook, and a warning in place of that if it is another ship's."""
    if not config.store.path.exists():
        return LogbookNotes(config.event), []
    try:
        with reading_store(config) as store:
            return store.logbook.notes(config.event), []
    except OtherShip as error:
        message = f"{error.whose}, so its logbook is left out."
        return LogbookNotes(config.event), [warning("other_ships_store", message)]


@contextmanager
def reading_store(config: Config) -> Iterator[Store]:
    """The config's store, for reading only. SQLite's errors become StoreError."""
    try:
        with Store.of(config, read_only=True) as store:
            yield store
    except (sqlite3.Error, zlib.error) as error:
        raise StoreError(failure_words(error)) from error


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)
