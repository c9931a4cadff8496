"""The ship and her files, from a config that may be whole, partial or absent."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from drivers.errors import ConfigError, DoubtError, InputError
from drivers.recordings.input_file import InputFile
from drivers.report_speeds import SPEED_OF
from monitor.analysis.guessing.config_text import still_estimated
from monitor.analysis.guessing.guess import Guess, Inputs, estimates_warning, guess_config
from monitor.analysis.guessing.particulars import KEYS
from monitor.analysis.guessing.selection import Ask
from monitor.analysis.inputs.arguments import ConfigLike, ship_of
from monitor.analysis.inputs.input_files import InputFiles
from monitor.config import Ship, parse_config
from monitor.config.load import read_toml

_PROPULSION = ("_power_kw", "_torque_knm", "_kgh")


class Prepared(NamedTuple):
    """What an analysis starts from. `guess` is None if the config was used as it stands."""

    ship: Ship
    files: InputFiles
    guess: Guess | None
    warnings: list[dict[str, Any]]


def prepare(inputs: Inputs, config: ConfigLike | None, midnight: float | None, ask: Ask | None = None) -> Prepared:
    """The ship and her opened files, with a guess for what the config lacks.

    A config with all the particulars and no `[columns]` is completed only if its tables would give no verdict as they
    stand, for want of a speed or of power.
    """
    is_file = isinstance(config, str | os.PathLike)
    path = Path(config) if isinstance(config, str | os.PathLike) else Path("config")
    document = read_toml(path) if is_file else {} if config is None else config
    vessel = document.get("vessel", {}) if isinstance(document, Mapping) else None
    estimated = still_estimated(InputFile(path).head().decode(errors="replace")) if is_file else {}

    def completed(partial: Mapping[str, Any]) -> Prepared:
        guess = guess_config(inputs, partial, ask, path=path, midnight=midnight)
        guess.estimated = estimated | guess.estimated
        try:
            ship = Ship(parse_config(guess.document, path))
        except ConfigError as error:
            note = f"\nThese were estimated from the data, as no config gives them: {', '.join(guess.estimated)}."
            raise ConfigError(f"{error}{note * bool(guess.estimated)}") from None
        return Prepared(ship, InputFiles(inputs, ship.config, midnight), guess, guess.warnings())

    if isinstance(document, Mapping) and isinstance(vessel, Mapping) and not {"name", *KEYS} <= vessel.keys():
        return completed(document)
    assert config is not None
    ship = ship_of(config)
    warnings = [estimates_warning(estimated)] if estimated else []
    try:
        files = InputFiles(inputs, ship.config, midnight)
    except InputError as error:
        if ship.config.columns or isinstance(error, DoubtError):
            raise
        files, refusal = None, error
    if not ship.config.columns and not (files and _can_give_a_verdict(files)):
        try:
            return completed(document if isinstance(document, Mapping) else ship.config.model_dump(exclude_unset=True))
        except InputError:
            pass  # then the tables' own error or warnings say what they lack
    if files is None:
        raise refusal
    return Prepared(ship, files, None, warnings)


def _can_give_a_verdict(files: InputFiles) -> bool:
    if (names := files.table_channels) is None:
        return True
    has_speed = not names.isdisjoint({*SPEED_OF, *SPEED_OF.values()})
    return has_speed and any(name.endswith(_PROPULSION) for name in names)
