"""Options that several commands share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("config.toml")

ConfigPath = Annotated[Path, typer.Option("--config", "-c", envvar="HULLWATCH_CONFIG", help="The ship's config file.")]
ConfigOrGuess = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        envvar="HULLWATCH_CONFIG",
        help="The ship's config file. Without it, config.toml here or in the output folder, or else a guess.",
    ),
]
OutFolder = Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def config_here() -> Path | None:
    """The working folder's config for a user's files. A clone has the example there, which is of another ship."""
    from monitor.analysis.guessing.saved_config import EXAMPLE, is_the_users

    if is_the_users(DEFAULT_CONFIG, EXAMPLE):
        return DEFAULT_CONFIG
    if DEFAULT_CONFIG.is_file():
        print(f"{DEFAULT_CONFIG} is hullwatch's unchanged example, so it is not used.\n", file=sys.stderr)
    return None


def parse_time(option: str, text: str) -> float:
    """The Unix time of a date or time given for this option. Raises InputError if it is none."""
    from monitor.analysis import logbook

    return logbook.parse_time(option, text)
