"""JSON objects, one to a line or one to an MQTT message, and bare numbers on MQTT topics."""

import json
from collections.abc import Sequence
from typing import Any

from drivers.channels import SPECTRUM, channel_names
from drivers.errors import BadLine
from drivers.instruments.stated_units import StatedUnits
from drivers.reading import MISSING, Decoding, Report, number, unless_code
from drivers.settings import Source
from drivers.units import is_unit

_ABSENT = object()
_UNIT_KEYS = ("unit", "units")


def parse_json(text: str) -> Any:
    """The parsed JSON, with None for NaN and Infinity. Raises BadLine if the text is not JSON."""
    try:
        return json.loads(text, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        raise BadLine("not JSON") from None


def json_number(value: Any) -> float:
    """A JSON number or numeric string as a float, and MISSING for null. Raises BadLine for anything else."""
    if value is None:
        return MISSING
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise BadLine(f"{str(value)[:20]!r} is not a number")
    return number(str(value))


def _at(content: Any, path: str) -> Any:
    """The value at a dotted path such as "engine.0.rpm", or `_ABSENT`."""
    if isinstance(content, dict) and path in content:
        return content[path]
    for step in path.split("."):
        if isinstance(content, list):
            content = {str(index): item for index, item in enumerate(content)}
        content = content.get(step, _ABSENT) if isinstance(content, dict) else _ABSENT
    return content


def _unit_beside(content: Any, path: str, read: Sequence[str]) -> str | None:
    """The unit in an object such as {"value": 12, "unit": "kn"}, if no other number is read from that object."""
    parent, _, key = path.rpartition(".")
    holder = _at(content, parent) if parent else content
    if not isinstance(holder, dict) or holder.keys().isdisjoint(_UNIT_KEYS):
        return None
    if sum(other.rpartition(".")[0] == parent for other in read) > 1:
        return None
    unit = holder.get("unit", holder.get("units"))
    # Beside another key, "unit" may as well mean a device or a system of units.
    return unit if isinstance(unit, str) and (key == "value" or is_unit(unit)) else None


class JsonDecoder(Decoding):
    """Decodes a line of JSON, or an MQTT message.

    A message comes as its topic, a tab and its payload. Keys that are channels need no mapping.
    """

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        super().__init__()
        self._paths, self._channels = source.fields, set(channel_names(shafts))
        self._mapped = {key for path in source.fields.values() for key in (path, path.partition(".")[0])}
        self._codes, self.units = source.missing, StatedUnits(source)

    def __call__(self, line: str) -> Report | None:
        topic, _, payload = ("", "", line) if line[0] in "{[" else line.partition("\t")
        content = parse_json(payload)
        if bare := not isinstance(content, dict | list):
            content = {topic: content, topic.rpartition("/")[2]: content}
        keys = content if isinstance(content, dict) else ()
        paths = {key: key for key in keys if key in self._channels or SPECTRUM.fullmatch(key)} | self._paths
        found = {name: _at(content, path) for name, path in paths.items()}
        found = {name: value for name, value in found.items() if value is not _ABSENT}
        values = {name: unless_code(json_number(value), self._codes) for name, value in found.items()}
        for name, value in values.items():
            if unit := _unit_beside(content, paths[name], [paths[each] for each in values]):
                values[name] = self.units.convert(name, value, unit)
        if bare and not values:
            self.leave_out(f"the topic {topic}, which fields does not map")
        for key in () if bare else keys:
            if key not in paths and key not in self._mapped and key not in _UNIT_KEYS:
                self.leave_out(f"the key {key}, which fields does not map")
        return Report(topic[:100], 0, values) if values else None
