"""Finds the lines that keep a config from being TOML, and puts mended ones in their place."""

import re
import tomllib
from collections.abc import Mapping
from typing import NamedTuple

from drivers.errors import InputError
from monitor.config.editing.private import PRIVATE_SECTIONS, Document, may_be_secret

_HEADING = re.compile(r"\s*\[+\s*[\"']?([A-Za-z_]+)(\.?)").match
_LONGEST_STATEMENT, _MOST_BROKEN = 200, 30


class BrokenLine(NamedTuple):
    """A line that is not TOML. `text` lacks its comment, and is None if the line is private."""

    number: int
    text: str | None
    cause: str


def toml_fault(text: str) -> str:
    """Why the text is not TOML, or "" if it is."""
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        return str(error)
    return ""


def _lines(text: str) -> list[str]:
    return text.replace("\r\n", "\n").split("\n")


def _is_private(lines: list[str], index: int) -> bool:
    """Whether the line is in a private section, or in one that may hold a secret."""
    starts = [at for at, line in enumerate(lines) if (found := _HEADING(line)) and not found[2]]
    start = max((at for at in starts if at <= index), default=0)
    end = min((at for at in starts if at > index), default=len(lines))
    section = "\n".join(line.partition("#")[0] for line in lines[start:end])
    named = _HEADING(lines[start])
    is_setting = "=" in lines[index] or re.match(r"\s*[-\d.,\[\]{}]", lines[index])
    return (
        bool(named and named[1] in (*PRIVATE_SECTIONS, "mqtt", "influxdb")) or may_be_secret(section) or not is_setting
    )


def salvage(text: str) -> tuple[Document, list[BrokenLine]]:
    """The settings in the lines that can be read, and the lines that cannot.

    Raises InputError if there are too many of those.
    """
    lines, kept = _lines(text), _lines(text)
    causes: dict[int, str] = {}
    index = 0 if toml_fault(text) else len(lines)
    while index < len(lines) and len(causes) <= _MOST_BROKEN:
        ends = range(index + 1, min(index + _LONGEST_STATEMENT, len(lines)) + 1)
        end = next((end for end in ends if not toml_fault("\n".join(lines[index:end]))), None)
        if end is None:
            causes[index], kept[index] = toml_fault(lines[index]), ""
        index = end or index + 1
    while fault := toml_fault("\n".join(kept)):  # what is given twice
        if len(causes) > _MOST_BROKEN:
            raise InputError(
                f"Over {_MOST_BROKEN} lines are not TOML, from line {min(causes) + 1}. Mend the file itself."
            )
        place = re.search(r"at line (\d+)", fault)
        if (index := int(place[1]) - 1 if place else len(lines) - 1) in causes:
            raise InputError(f"Line {index + 1} is not TOML. Mend the file itself.")
        causes[index], kept[index] = fault, ""
    broken = [
        BrokenLine(at + 1, None if _is_private(lines, at) else lines[at].partition("#")[0].rstrip(), plain_cause(cause))
        for at, cause in sorted(causes.items())
    ]
    return tomllib.loads("\n".join(kept)), broken


def plain_cause(fault: str) -> str:
    """A `toml_fault` without its place, and with the usual cures."""
    cause = re.sub(r" \(at [^()]*\)$", "", fault)
    return f'{cause}. Text goes in straight quotes ("), and a number has a decimal point and no thousands separator.'


def with_lines(text: str, mended: Mapping[int, str]) -> str:
    """The text with the lines of these numbers replaced. Their comments move to the line above.

    Raises ValueError for a replacement that could take in other lines, as they may be private.
    """
    lines = _lines(text)
    for number, line in mended.items():
        if re.search("\"\"\"|'''|[\r\n]", line):
            raise ValueError(f"Line {number} must stay one line, without triple quotes.")
        _, mark, comment = lines[number - 1].partition("#")
        lines[number - 1] = f"#{comment}\n{line}" if mark else line
    return ("\r\n" if "\r\n" in text else "\n").join("\n".join(lines).split("\n"))
