"""hullwatch forecast"""

import json
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath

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
        typer.Argument(help="Logs and tables. With none, the store if there is one.", show_default=False),
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    plan: Annotated[Path | None, typer.Option(help="A TOML file of [[plan]] legs, in place of the config's.")] = None,
    as_json: AsJson = False,
) -> None:
    """Forecast fouling for a year, and advise on cleaning. With no measurements, it works from [profile]."""
    from monitor.cli.analysis import analyse_blocks, analyse_files, analyse_store, notes_for
    from monitor.config import Ship, load_config
    from monitor.config.load import load_plan
    from monitor.outputs import outlook_words
    from monitor.outputs.verdict import as_text, headline

    settings = load_config(config)
    ship = Ship(settings.model_copy(update={"plan": load_plan(plan)}) if plan else settings)
    if files:
        summary = analyse_files(files, ship)[1].summary
    else:
        summary = analyse_store(ship)[1].summary if settings.store.path.exists() else {"end": None}
        if not summary["end"]:
            summary = analyse_blocks([], 1, ship, notes_for(settings))[1].summary
            summary["warnings"] = [each for each in summary["warnings"] if each["code"] != "no_valid_period"]
    if as_json:
        print(json.dumps({key: summary[key] for key in _KEYS}, indent=2))
        return
    opening = [settings.vessel.name, *([headline(summary)] if summary["end"] else [])]
    notes = [f"Note: {each['message']}" for each in summary["warnings"] if each["code"] != "input_skipped"]
    print(as_text([opening, *outlook_words.paragraphs(summary), [note for note in notes if note[6:] not in opening]]))
