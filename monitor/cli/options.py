"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("config.toml")

ConfigPath = Annotated[Path, typer.Option("--config", "-c", envvar="HULLWATCH_CONFIG", help="The ship's config file.")]
OutFolder = Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def parse_time(option: str, text: str) -> float:
    """The Unix time of a date or time given for this option. Raises InputError if it is none."""
    from monitor.analysis import logbook

    return logbook.parse_time(option, text)
