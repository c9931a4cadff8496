"""hullwatch init"""

import tomllib
from pathlib import Path
from typing import Any

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath
from monitor.cli.scan import examine, source_block, toml_value


def _ask_number(question: str, *, optional: bool = False) -> float | None:
    """Ask until the answer is a number above 0, and return it. An `optional` one that is skipped gives None."""
    from monitor.config.first_config import typed_number

    while True:
        text = typer.prompt(
            question + " (Enter to skip)" * optional, default="" if optional else None, show_default=False
        )
        try:
            return typed_number(text) if text.strip() or not optional else None
        except ValueError as error:
            print(error)


def _table(heading: str, keys: dict[str, Any]) -> str:
    return "\n".join([heading, *(f"{key} = {toml_value(value)}" for key, value in keys.items() if value), ""])


def _ask_vessel() -> str:
    from monitor.config.first_config import PARTICULARS
    from monitor.config.ship_types import SHIP_TYPES

    keys = {"name": typer.prompt("Ship's name"), "type": typer.prompt(f"Type ({', '.join(SHIP_TYPES)})")}
    return _table("[vessel]", keys | {key: _ask_number(each.question) for key, each in PARTICULARS.items()})


def _ask_shafts() -> str:
    from monitor.config.first_config import usual_shaft_names

    count = min(round(_ask_number("Number of shafts") or 1), 8)
    keys: dict[str, Any] = {"kind": "controllable_pitch"}
    if typer.confirm("Fixed-pitch propellers?", default=True):
        diameter = _ask_number("Propeller diameter, in m", optional=True)
        pitch = diameter and _ask_number("Propeller pitch, in m", optional=True)
        blades = pitch and _ask_number("Number of blades", optional=True)
        keys = {
            "diameter_m": diameter,
            "pitch_ratio": diameter and pitch and round(pitch / diameter, 3),
            "blades": blades,
        }
    return "\n".join(_table("[[shaft]]", {"name": name} | keys) for name in usual_shaft_names(count))


def _config_error(text: str, path: Path) -> str:
    """What is wrong with this config text, or "" if it is sound."""
    from monitor.config import parse_config

    try:
        parse_config(tomllib.loads(text), path)
    except InputError as error:
        return str(error).replace(f"{path}: ", "")
    return ""


def init(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Ask for the ship's particulars and its ports, and write a working config."""
    from monitor.config.first_config import HEADING, ending
    from monitor.outputs.files import writing

    if config.exists():
        raise InputError(f"{config}: exists already. Give --config another name.")
    text = HEADING
    for ask in (_ask_vessel, _ask_shafts):
        while fault := _config_error(text + (part := "\n" + ask()), config):
            print(f"\n{fault}\nOnce more, please.\n")
        text += part
    while port := typer.prompt(
        "A port to scan, such as /dev/ttyUSB0 (Enter when done)", default="", show_default=False
    ):
        try:
            found, _ = examine(port.strip())
        except InputError as error:
            print(error)
            continue
        block = source_block(found.settings)
        if _config_error(f"{text}\n{block}", config):
            block = "\n".join(f"# {line}" for line in block.splitlines())
            print("It needs finishing by hand, so it goes into the file as a comment.")
        else:
            print(
                "It gives", ", ".join(sorted({n for values in found.channels.values() for n in values})) or "no channel"
            )
        text += "".join(f"\n# {hint}" for hint in found.hints) + f"\n{block}\n"
    with writing(config) as file:
        file.write((text + ending()).encode())
    print(f"\nWrote {config}. Next: hullwatch check --live --config {config}")
