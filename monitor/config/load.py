"""Reads a config or plan file, and explains in plain words what is wrong with it."""

import re
import reprlib
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, Field, ValidationError

from drivers.errors import ConfigError, InputError, did_you_mean
from drivers.recordings.input_file import InputFile
from drivers.settings import Section
from monitor.config.fleet import FleetSettings
from monitor.config.planning import Leg
from monitor.config.root import Config

Model = TypeVar("Model", bound=BaseModel)

_MAX_BYTES = 4 << 20
_TOO_DEEP = "has lists or tables inside one another hundreds deep, as no config does."
_WORDING = {
    "missing": "is missing.",
    "model_type": "must be a table of keys.",
    "string_pattern_mismatch": "is not in a form that is understood.",
}


class _Plan(Section):
    plan: list[Leg]


class _Fleet(Section):
    fleet: FleetSettings = Field(default_factory=FleetSettings)


def load_config(path: str | PathLike[str]) -> Config:
    """Read and check a TOML config file, and return it as a `Config`.

    Relative paths in the file start from its folder. Raises ConfigError if the file cannot be read or is not valid,
    with a line for each fault that names the file, the place and the cause.
    """
    return parse_config(read_toml(Path(path)), Path(path))


def load_plan(path: str | PathLike[str]) -> list[Leg]:
    """The checked `[[plan]]` legs in a TOML file that holds nothing else."""
    return _validated(_Plan, read_toml(Path(path)), Path(path)).plan


def parse_plan(legs: Sequence[Mapping[str, Any]]) -> list[Leg]:
    """`load_plan` for legs that are given as dicts."""
    return _validated(_Plan, {"plan": list(legs)}, Path("plan")).plan


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's tables, unchecked. Raises ConfigError if it cannot be read."""
    try:
        data = InputFile(path).head(_MAX_BYTES)
    except InputError as error:
        raise ConfigError(str(error)) from None
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        # Notepad's "ANSI" is Western if accents stand singly. Whole words of them are in some other code page.
        if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x83][@-~]", data):
            line = data.count(b"\n", 0, error.start) + 1
            raise ConfigError(
                f"{path}: line {line} is not UTF-8, and its code page cannot be told. Save it as UTF-8."
            ) from None
        text = data.decode("cp1252", "replace")
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    except RecursionError:
        raise ConfigError(f"{path}: {_TOO_DEEP}") from None
    except ValueError:
        raise ConfigError(f"{path}: has a number of thousands of digits.") from None


def parse_config(document: Mapping[str, Any], path: Path = Path("config.toml")) -> Config:
    """Check a config that is given as nested dicts and lists, and return it as a `Config`.

    `document` has the layout of the TOML file. `path` is never opened: it names the config in errors, and relative
    paths start from its folder. Raises ConfigError, with a line for each fault.
    """
    try:
        return _validated(Config, document, path)
    except ConfigError as error:
        if "fleet" not in document:
            raise
        advice = "has a [fleet] section, so it may not be complete for one ship. Give it to `hullwatch fleet`."
        raise ConfigError(f"{error}\n{path}: {advice}") from None


def parse_fleet(document: Mapping[str, Any], path: Path) -> FleetSettings:
    """The `[fleet]` section of a config whose other sections are every ship's defaults.

    Raises ConfigError for a fault in any of them. Missing keys are no fault, since each ship may bring her own.
    """
    try:
        Config.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as errors:
        if faults := [e for e in errors.errors() if e["loc"] and e["type"] != "missing"]:
            raise ConfigError("\n".join(f"{path}: {_describe(e, document)}" for e in faults)) from None
    except RecursionError:
        raise ConfigError(f"{path}: {_TOO_DEEP}") from None
    return _validated(_Fleet, {"fleet": document.get("fleet") or {}}, path).fleet


def _validated(model: type[Model], document: Mapping[str, Any], path: Path) -> Model:
    try:
        return model.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as errors:
        raise ConfigError("\n".join(f"{path}: {_describe(e, document)}" for e in errors.errors())) from None
    except RecursionError:
        raise ConfigError(f"{path}: {_TOO_DEEP}") from None


def _toml_hint(text: str, error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.splitlines()[int(found[1]) - 1] if found and int(found[1]) <= len(text.splitlines()) else ""
    if re.search("[“”‘’]", line):
        return ' Use straight quotes (").'
    if "\u00a0" in line:
        return " That line has a no-break space: type the space again."
    if "\\" in line:
        return " Put text with backslashes in single quotes."
    if grouped := re.search(r"[=\[,]\s*([1-9]\d{0,2}(?:([,.' ])\d{3})(?:\2\d{3})*)(?!\d)", line):
        whole, decimals = re.sub(r"\D", "", grouped[1]), " Decimals take a point." * (grouped[2] == ",")
        if grouped[2] != "." or grouped[1].count(".") > 1:
            return f" Write thousands without a separator, as {whole}.{decimals}"
    return " Write decimals with a point." if re.search(r"=\s*\d+,\d", line) else ""


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _unknown_key(location: tuple[str | int, ...]) -> str:
    section: type[BaseModel] = Config
    for part in location[:-1]:
        if part in section.model_fields:
            section = _section_in(section.model_fields[str(part)].annotation) or section
    key = str(location[-1])
    other_sections = [
        name
        for name, field in Config.model_fields.items()
        if key in getattr(_section_in(field.annotation), "model_fields", ())
    ]
    hint = did_you_mean(key, section.model_fields)
    if other_sections and not hint:
        hint = f" It belongs under [{other_sections[0]}]."
    if not hint and f"{key}_file" in section.model_fields:
        hint = f' Keep it in a file, and name that in "{key}_file".'
    return "is not a key." + (hint or f" The keys here are {', '.join(section.model_fields)}.")


def _place(location: tuple[str | int, ...], document: Mapping[str, Any]) -> str:
    if len(location) > 1 and isinstance(location[1], int):
        entries = document.get(str(location[0]))
        entry = entries[location[1]] if isinstance(entries, list) else entries
        name = entry.get("name") if isinstance(entry, dict) else None
        label = f'{location[0]} "{name}"' if name else f"{location[0]} {location[1] + 1}"
        return f"{label}: {_place(location[2:], {})}".rstrip() if location[2:] else f"{label}:"
    return "".join(f" (item {part + 1})" if isinstance(part, int) else f".{part}" for part in location)[1:]


def _shown(value: Any) -> str:
    return (reprlib.repr(value) if isinstance(value, dict | list) else str(value))[:60]


def _describe(error: Mapping[str, Any], document: Mapping[str, Any]) -> str:
    place = _place(error["loc"], document)
    if error["type"] == "extra_forbidden":
        cause = _unknown_key(error["loc"])
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
        if place and isinstance(error["input"], dict) and not place.endswith(":"):
            place += ":"
    else:
        rule = re.sub(r"^\w+ should", "must", error["msg"]).replace(" after validation", "").split(", unable")[0]
        cause = _WORDING.get(error["type"], f"{rule}, but is {_shown(error['input'])}.")
    return f"{place} {cause}".strip()
