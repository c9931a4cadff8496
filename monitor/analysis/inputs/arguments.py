"""What a program may pass as data, as a config and as a time, and the one form of each that the jobs take."""

import os
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from drivers.errors import ConfigError, InputError
from drivers.tables.formats.in_memory import TableInMemory, is_table
from monitor.analysis.logbook import parse_time
from monitor.config import Config, Ship, load_config, parse_config

_LATEST = datetime(2200, 1, 1, tzinfo=UTC).timestamp()


class ArrowStream(Protocol):
    """A pandas or polars DataFrame, an Arrow table, or anything else with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = ..., /) -> Any: ...


PathLike = str | os.PathLike[str]
Data = PathLike | ArrowStream | Iterable[PathLike | ArrowStream]
"""A file, a folder or a table, or several of them."""
ConfigLike = PathLike | Mapping[str, Any] | Config | Ship
"""The path of a TOML file, a dict of the same shape, a `Config`, or a `Ship`."""
TimeLike = datetime | date | np.datetime64 | str | float
"""A number is a Unix time, and text is ISO 8601. One that states no zone is in UTC."""


def inputs_of(data: Data) -> list[Path | TableInMemory]:
    """Messages call a table in memory "table", or "table 2" if it is the second of several inputs."""
    is_one = isinstance(data, str | bytes | os.PathLike | Mapping) or is_table(data)
    given = list(data) if isinstance(data, Iterable) and not is_one else [data]
    if not given:
        raise InputError("data: is empty. Give a file, a folder or a DataFrame.")
    inputs: list[Path | TableInMemory] = []
    for number, each in enumerate(given, 1):
        if isinstance(each, str | os.PathLike):
            inputs.append(Path(each))
        elif is_table(each):
            inputs.append(TableInMemory(each, f"table {number}" if len(given) > 1 else "table"))
        else:
            raise InputError(
                f"data: a {type(each).__name__} cannot be analysed. Give paths, or a pandas, polars or Arrow table."
            )
    return inputs


def ship_of(config: ConfigLike) -> Ship:
    """Raises ConfigError. Relative paths in a dict start from the working folder."""
    if isinstance(config, Ship):
        return config
    if isinstance(config, Config):
        return Ship(config)
    if isinstance(config, Mapping):
        return Ship(parse_config(config, Path("config")))
    if isinstance(config, str | os.PathLike):
        return Ship(load_config(config))
    raise ConfigError(f"config: must be a path, a dict or a Config, but is a {type(config).__name__}.")


def unix_time(place: str, time: TimeLike) -> float:
    """Seconds since 1970. `place` is what an error calls the value."""
    seconds = np.nan
    if isinstance(time, np.datetime64):
        seconds = float((time - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    elif isinstance(time, str | date):
        seconds = parse_time(place, time if isinstance(time, str) else time.isoformat())
    elif isinstance(time, Real):
        seconds = float(time)
    if not (isfinite(seconds) and 0 <= seconds < _LATEST):
        raise InputError(f"{place}: {time!r} is not a datetime, ISO 8601 text or a Unix time in seconds.")
    return seconds
