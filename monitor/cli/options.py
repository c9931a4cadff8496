"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError

DEFAULT_CONFIG = Path("config.toml")

ConfigPath = Annotated[Path, typer.Option("--config", "-c", envvar="HULLWATCH_CONFIG", help="The ship's config file.")]
OutFolder = Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def moment(option: str, text: str) -> float:
    from monitor.pipeline.times import unix

    try:
        return unix(text.strip())
    except ValueError:
        raise InputError(f'{option}: "{text}" is not a date or time such as 2025-03-01 or 2025-03-01T14:30.') from None
