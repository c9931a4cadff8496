"""Plain-text instruments, read with a regular expression whose named groups are channels."""

import re
from collections.abc import Sequence

from drivers.errors import BadLine
from drivers.reading import Report, number
from drivers.settings import Source

# What follows a number that the pattern has cut in two, as in "41x0.5" or "4.1e2".
_REST_OF_NUMBER = re.compile(r"[\d.]|[eE][-+]\d|[^\s,;:|/*\x03]\d|[^\s\x03 -~°]").match


class LinesDecoder:
    """Decodes a line with the source's `pattern`, giving a value for each named group that matches."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._search = re.compile(source.pattern or "").search

    def __call__(self, line: str) -> Report:
        found = self._search(line)
        if not found:
            raise BadLine("does not match the pattern")
        values = {}
        for name, text in found.groupdict().items():
            if text is not None:
                if found.end(name) == found.end() and _REST_OF_NUMBER(line, found.end()):
                    raise BadLine(f"the number for {name} is garbled")
                values[name] = number(text)
        return Report("", 0, values)
