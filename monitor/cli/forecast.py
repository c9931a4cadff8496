"""hullwatch forecast"""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, AsJson, ConfigOrGuess, config_here

_KEYS = (
    "vessel",
    "speed_knots",
    "forecast",
    "advice",
    "roughness",
    "inspections",
    "growth",
    "cii",
    "power_models",
    "warnings",
)


def forecast(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Recordings and tables. With none, the store if there is one.", show_default=False),
    ] = None,
    config: ConfigOrGuess = None,
    plan: Annotated[Path | None, typer.Option(help="A TOML file of [[plan]] legs, in place of the config's.")] = None,
    as_json: AsJson = False,
) -> None:
    """Forecast fouling for a year, and advise on cleaning. With no measurements, it works from [profile]."""
    from monitor.analysis import forecast as jobs
    from monitor.analysis.guessing import saved_config
    from monitor.cli.progress import reading_progress

    config = config or (config_here() if files else DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)
    if not config and files and saved_config.is_the_users(saved := Path("out") / saved_config.NAME):
        print(f"Using {saved}, as `hullwatch analyse` does.\n", file=sys.stderr)
        config = saved
    with reading_progress() as progress:
        found = jobs.forecast(files or None, config, plan=plan, use_store=config is not None, progress=progress)
    print(json.dumps({key: found.summary[key] for key in _KEYS}, indent=2) if as_json else found)
