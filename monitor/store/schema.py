"""The store's format. Its version is SQLite's `user_version`: the number of migrations that have run.

A released migration is never edited. A change of format is a new one at the end of the list.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from drivers.errors import InputError
from monitor.store.upkeep.disk_faults import primary_code

APPLICATION_ID = int.from_bytes(b"HULL")

MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

    -- Samples are numbered as they come, so a clock that steps back overwrites nothing. A row holds `count`
    -- of them from number `first` on: one when it is new, and up to ten minutes once it is packed.
    CREATE TABLE samples (
        first INTEGER PRIMARY KEY, count INTEGER NOT NULL, start REAL NOT NULL, end REAL NOT NULL,
        data BLOB NOT NULL
    );

    -- `measured` is kept for good. `result` is JSON, derived from it with `settings`; each time that it
    -- changes it gets the next `revision`, so that the outputs send it again.
    CREATE TABLE periods (
        id INTEGER PRIMARY KEY AUTOINCREMENT, start REAL NOT NULL, end REAL NOT NULL, settings TEXT,
        revision INTEGER UNIQUE, result TEXT, measured BLOB NOT NULL
    );
    CREATE INDEX periods_by_start ON periods (start);

    CREATE TABLE messages (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, body TEXT NOT NULL);
    CREATE INDEX messages_by_kind ON messages (kind, id);

    CREATE TABLE cursors (
        output TEXT NOT NULL, stream TEXT NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (output, stream)
    ) WITHOUT ROWID;

    -- Samples after `position`, up to `last`, that an output passed over to keep up with the live ones.
    CREATE TABLE backlog (
        output TEXT NOT NULL, last INTEGER NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (output, last)
    ) WITHOUT ROWID;
    """,
    """
    CREATE TABLE entries (
        time REAL NOT NULL, channel TEXT NOT NULL, value REAL NOT NULL, PRIMARY KEY (time, channel)
    ) WITHOUT ROWID;
    """,
    """
    -- The kind "dismissed" marks a suspected event that was none.
    CREATE TABLE events (
        time REAL NOT NULL, kind TEXT NOT NULL, note TEXT NOT NULL DEFAULT '', new_reference INTEGER,
        PRIMARY KEY (time, kind)
    ) WITHOUT ROWID;

    -- The config, as JSON, behind each fingerprint that a result has carried.
    CREATE TABLE settings (fingerprint TEXT PRIMARY KEY, config TEXT NOT NULL) WITHOUT ROWID;

    CREATE TABLE iso_blocks (
        status TEXT NOT NULL, start REAL NOT NULL, end REAL NOT NULL, samples INTEGER NOT NULL, stw_knots REAL,
        power_kw REAL, trim_m REAL
    );

    -- Results now hold more, so those of earlier formats are worked out again from what was measured.
    UPDATE periods SET settings = NULL;
    """,
    """
    ALTER TABLE events ADD COLUMN finding TEXT;
    UPDATE periods SET settings = NULL;
    """,
    """
    -- Rows of `samples` that gave way to store.max_gb, packed alike, with one sample of each minute.
    CREATE TABLE thinned (first INTEGER PRIMARY KEY, start REAL NOT NULL, end REAL NOT NULL, data BLOB NOT NULL);

    -- A verdict from before format 4 lacks parts. The daemon works it out again.
    DELETE FROM meta WHERE key = 'summary' AND value NOT LIKE '%"power_models"%';
    """,
    """
    -- `cells` is compressed JSON: the model's input for one day, derived from that day's periods.
    CREATE TABLE daily_sums (day INTEGER PRIMARY KEY, cells BLOB NOT NULL);

    -- `sensor` is empty where it was not said which.
    CREATE TABLE recalibrations (
        time REAL NOT NULL, sensor TEXT NOT NULL, note TEXT NOT NULL, PRIMARY KEY (time, sensor)
    ) WITHOUT ROWID;

    UPDATE periods SET settings = NULL;
    """,
    """
    -- `files` is a JSON list of names. An import is not `in_effect` until it is complete, nor once it is taken back.
    CREATE TABLE imports (
        number INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, files TEXT NOT NULL, in_effect INTEGER NOT NULL
    );

    -- A row is a part: samples that are `interval` seconds apart, packed as in `samples`. Its `count` is NULL once
    -- it is thinned. `import_parts` says which imports brought it, and outlasts it.
    CREATE TABLE imported_samples (
        id INTEGER PRIMARY KEY AUTOINCREMENT, interval REAL NOT NULL, count INTEGER, start REAL NOT NULL,
        end REAL NOT NULL, data BLOB NOT NULL
    );
    CREATE INDEX imported_samples_by_start ON imported_samples (start, count, interval, end);
    CREATE TABLE import_parts (
        part INTEGER NOT NULL, number INTEGER NOT NULL, PRIMARY KEY (part, number)
    ) WITHOUT ROWID;

    -- The imported part in which a period or a block begins. It is NULL for a period that was recorded live.
    ALTER TABLE periods ADD COLUMN part INTEGER;
    CREATE INDEX periods_by_part ON periods (part);
    CREATE TABLE imported_blocks (
        id INTEGER PRIMARY KEY, status TEXT NOT NULL, start REAL NOT NULL, end REAL NOT NULL, samples INTEGER NOT NULL,
        stw_knots REAL, power_kw REAL, trim_m REAL, part INTEGER NOT NULL
    );

    -- The page finds samples by their time.
    CREATE INDEX samples_by_start ON samples (start);
    CREATE INDEX thinned_by_start ON thinned (start);

    -- What a verdict reads of each day beside its `daily_sums`, as compressed JSON. `basis` tells what the day was
    -- compared with. It is NULL, as `sums` may then be, while the day waits to be summed.
    CREATE TABLE day_results (day INTEGER PRIMARY KEY, basis TEXT, sums BLOB);
    CREATE INDEX day_results_by_basis ON day_results (basis);
    CREATE TABLE day_points (day INTEGER PRIMARY KEY, points BLOB NOT NULL);

    -- Some thousands of results as JSON, chosen by a `rank` that follows from their start.
    CREATE TABLE period_sample (rank INTEGER PRIMARY KEY, day INTEGER NOT NULL, result TEXT NOT NULL);
    CREATE INDEX period_sample_by_day ON period_sample (day);

    CREATE INDEX iso_blocks_by_start ON iso_blocks (start);
    CREATE INDEX imported_blocks_by_start ON imported_blocks (start);
    DELETE FROM meta WHERE key = 'daily_sums';
    """,
)
VERSION = len(MIGRATIONS)
BLOBS = {"samples": "data", "thinned": "data", "imported_samples": "data", "periods": "measured", "daily_sums": "cells"}
"""The columns that are zlib-compressed, and so carry a checksum."""


def format_of(connection: sqlite3.Connection, path: Path) -> int:
    """The file's format version. Raises InputError unless it is empty, or a store that this release can read."""
    version, application, has_tables = connection.execute(
        "SELECT *, EXISTS (SELECT 1 FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if application != APPLICATION_ID and has_tables:
        raise InputError(f"{path}: is another program's database. Change store.path.")
    if version > VERSION:
        raise InputError(f"{path}: has format {version}, and this hullwatch reads up to {VERSION}. Upgrade it.")
    return version


def _statements(script: str) -> Iterator[str]:
    statement = ""
    for line in script.splitlines(keepends=True):
        if sqlite3.complete_statement(statement := statement + line):
            yield statement
            statement = ""


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Switch to write-ahead logging, which a backup lacks.

    It retries, since SQLite does not wait for another process that is making the same change.
    """
    for tries_left in reversed(range(200)):
        try:
            connection.execute("PRAGMA journal_mode = WAL").fetchall()
            return
        except sqlite3.OperationalError as error:
            if primary_code(error) != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.05)


def migrate(connection: sqlite3.Connection, path: Path) -> None:
    """Bring a store up to date, one whole step at a time. Any other file is refused untouched."""
    if not (version := format_of(connection, path)):
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    _use_write_ahead_log(connection)
    while version < VERSION:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if (version := format_of(connection, path)) < VERSION:  # another process may have got there first
                for statement in _statements(MIGRATIONS[version]):
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {(version := version + 1)}")


def _columns(connection: sqlite3.Connection) -> dict[str, list[str]]:
    tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%'")
    query = "SELECT name FROM pragma_table_info(?)"
    return {table: [name for (name,) in connection.execute(query, (table,))] for (table,) in tables.fetchall()}


def read_as_current(connection: sqlite3.Connection, path: Path) -> None:
    """Let an older store be read like a current one, through temporary views, and leave its file as it is."""
    if (version := format_of(connection, path)) == VERSION:
        return
    with closing(sqlite3.connect(":memory:")) as current:
        current.executescript(";".join(MIGRATIONS))
        wanted, present = _columns(current), _columns(connection)
    for table, names in wanted.items():
        values = ", ".join(name if name in present.get(table, ()) else f"NULL AS {name}" for name in names)
        rows = f"FROM main.{table}" if table in present else "WHERE 0"
        if table == "meta" and 0 < version < 5:  # as that migration does
            rows += " WHERE key != 'summary' OR value LIKE '%\"power_models\"%'"
        elif names == present.get(table):
            continue
        connection.execute(f"CREATE TEMP VIEW {table} AS SELECT {values} {rows}")
