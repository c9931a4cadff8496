"""hullwatch init"""

import tomllib
from pathlib import Path
from typing import Any

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath
from monitor.cli.scan import examine, source_block, toml_value

_PARTICULARS = {
    "length_pp_m": "Length between perpendiculars, in m",
    "beam_m": "Beam, in m",
    "draught_m": "Design draught, in m",
    "displacement_t": "Displacement at that draught (not the deadweight), in t",
    "design_speed_knots": "Service speed, in knots",
    "design_power_kw": "Shaft power at that speed, all shafts together, in kW",
}
_SHAFTS = {1: ["main"], 2: ["port", "starboard"], 3: ["port", "centre", "starboard"]}
_ENDING = """
[store]
path = "hullwatch.db"         # under systemd: /var/lib/hullwatch/hullwatch.db

# [mqtt]
# host = "127.0.0.1"

# [influxdb]
# url = "http://127.0.0.1:8086"
# database = "hullwatch"
"""


def _ask_number(question: str, *, optional: bool = False) -> float | None:
    """Ask until the answer is a number above 0, and return it. An `optional` one that is skipped gives None."""
    from drivers.tables.values.numbers import decimal_mark, plain_number, reads_two_ways, tidy

    while True:
        text = tidy(
            typer.prompt(question + " (Enter to skip)" * optional, default="" if optional else None, show_default=False)
        )
        if not text:
            return None
        try:
            if reads_two_ways(text) != "," and (value := plain_number(text, decimal_mark([text]) or ".")) > 0:
                return int(value) if value.is_integer() else value
        except ValueError:
            pass
        print("Give a number above 0, such as 32.2 or 49500.")


def _table(heading: str, keys: dict[str, Any]) -> str:
    return "\n".join([heading, *(f"{key} = {toml_value(value)}" for key, value in keys.items() if value), ""])


def _ask_vessel() -> str:
    from monitor.config.ship_types import SHIP_TYPES

    keys = {"name": typer.prompt("Ship's name"), "type": typer.prompt(f"Type ({', '.join(SHIP_TYPES)})")}
    return _table("[vessel]", keys | {key: _ask_number(question) for key, question in _PARTICULARS.items()})


def _ask_shafts() -> str:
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
    names = _SHAFTS.get(count) or [f"shaft{number + 1}" for number in range(count)]
    return "\n".join(_table("[[shaft]]", {"name": name} | keys) for name in names)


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
    from monitor.outputs.files import writing

    if config.exists():
        raise InputError(f"{config}: exists already. Give --config another name.")
    text = "# hullwatch config. `hullwatch check` lists what is estimated; docs/reference/config.md has every key.\n"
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
        file.write((text + _ENDING).encode())
    print(f"\nWrote {config}. Next: hullwatch check --live --config {config}")
