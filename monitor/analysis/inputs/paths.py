"""Which files the paths given to `analyse` stand for, and which of them are logs."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from drivers.channels import channel_names
from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.instrument_log import holds_messages
from drivers.recordings.raw_lines import recorded_source
from drivers.recordings.wrapped_sentences import column_names
from drivers.settings import Source
from monitor.config import Config

_TABLES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq", ".zip"}
_LOGS = {".log", ".nmea", ".raw"}
_PACKED = re.compile(r"\.(gz|bz2|xz)$")
_ROTATED = re.compile(r"([-._]\d+)+$")
_NO_RECORDING = re.compile(r"^(\.|~\$)|(~|\.(bak|old|orig|tmp|part|toml|md|html|pdf|db|db-wal|db-shm))$").search
"""Hidden files, Excel's locks, backups, and what lies beside recordings."""


def _names(path: Path) -> list[str]:
    """The file's name in lower case: as it is, without a compression suffix, and also without a rotation number."""
    unpacked = _PACKED.sub("", path.name.lower())
    return [path.name.lower(), unpacked, _ROTATED.sub("", unpacked)]


def named_as_recording(path: Path) -> bool:
    """Whether the file's suffix is that of a table or a log, compressed or rotated ones included."""
    return Path(_names(path)[-1]).suffix in _TABLES | _LOGS


def _within(path: Path) -> list[Path]:
    try:
        found = sorted(path.iterdir())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if not found:
        raise InputError(f"{path}: is an empty folder.")
    return found


def _matching(path: Path) -> list[Path]:
    """The paths that a wildcard matches, since Windows leaves that to the program."""
    if path.exists():
        return [path]
    try:
        found = sorted(Path(path.anchor).glob(str(path.relative_to(path.anchor))))
    except ValueError:
        found = []
    if not found:
        raise InputError(f"{path}: cannot be read: No such file or directory.")
    return found


def expanded(paths: Sequence[Path], config: Config) -> tuple[list[Path], list[Path]]:
    """The files to try, each once, and the other contents of the given folders, which are passed over."""
    given = [match for path in paths for match in _matching(path)]
    files: list[Path] = []
    passed_over: list[Path] = []
    for path in given:
        for each in _within(path) if path.is_dir() else [path]:
            offered = each.is_file() and (not _NO_RECORDING(each.name.lower()) or any(_claiming(each, config)))
            (files if offered or each is path else passed_over).append(each)
    once = {path.resolve(): path for path in files}
    taken = {*once, *(path.resolve() for path in given)}
    return list(once.values()), [path for path in passed_over if not (path.exists() and path.resolve() in taken)]


def _claiming(path: Path, config: Config) -> Iterator[Source]:
    """The sources whose `files` pattern matches this path."""
    for source in config.source:
        if source.files and any(
            fnmatch(name, source.files.lower()) for name in (*_names(path), path.as_posix().lower())
        ):
            yield source


def source_of(file: InputFile, config: Config) -> Source | None:
    """The source whose log this is, or None for a table. A log that no source claims has one named for its path."""
    head = file.head()
    recorded = [source for source in config.source if source.name == recorded_source(head[:400])]
    if claimed := next(iter(recorded), None) or next(_claiming(file.path, config), None):
        return claimed
    if Path(_names(file.path)[-1]).suffix not in _LOGS and (not holds_messages(head) or _has_channels(head, config)):
        return None
    # With one NMEA source that names no files, these are its files, and its mappings apply.
    unclaimed = [source for source in config.source if source.protocol == "nmea" and not source.files]
    like = unclaimed[0] if len(unclaimed) == 1 else Source(name="log", files="*")
    return like.model_copy(update={"name": str(file.path)})


def _has_channels(head: bytes, config: Config) -> bool:
    """Whether the file has a column of a known channel.

    That makes it a table, even if another column keeps the sentences that the readings came from.
    """
    mapped = [name for key, column in config.columns.items() if key != "time" for name in column.column]
    sought = {name.lower().encode() for name in (*mapped, *channel_names(config.shaft_names))}
    return any(sought.intersection(column_names(line)) for line in head.splitlines()[:20])
