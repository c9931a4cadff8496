"""JSON objects, one to a line or one to an MQTT message, and bare numbers on MQTT topics."""

import json
from collections.abc import Sequence
from typing import Any

from drivers.channels import SPECTRUM, channel_names
from drivers.errors import BadLine
from drivers.reading import MISSING, Report, number
from drivers.settings import Source

_ABSENT = object()


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        raise BadLine("not JSON") from None


def json_number(value: Any) -> float:
    if value is None:
        return MISSING
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise BadLine(f"{str(value)[:20]!r} is not a number")
    return number(str(value))


def _at(content: Any, path: str) -> Any:
    if isinstance(content, dict) and path in content:
        return content[path]
    for step in path.split("."):
        if isinstance(content, list):
            content = {str(index): item for index, item in enumerate(content)}
        content = content.get(step, _ABSENT) if isinstance(content, dict) else _ABSENT
    return content


class JsonDecoder:
    """A message comes as its topic, a tab and its payload. Keys that are channels need no mapping."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._paths, self._channels = source.fields, set(channel_names(shafts))

    def __call__(self, line: str) -> Report | None:
        topic, _, payload = ("", "", line) if line[0] in "{[" else line.partition("\t")
        content = parse_json(payload)
        if not isinstance(content, dict | list):
            content = {topic: content, topic.rpartition("/")[2]: content}
        keys = content if isinstance(content, dict) else ()
        paths = {key: key for key in keys if key in self._channels or SPECTRUM.fullmatch(key)} | self._paths
        found = {name: _at(content, path) for name, path in paths.items()}
        values = {name: json_number(value) for name, value in found.items() if value is not _ABSENT}
        return Report(topic[:100], 0, values) if values else None
