"""What InfluxDB 1, 2 and 3 mean when they answer a write with 400 or 422."""

import json
import re
from typing import Any, NamedTuple

_ECHOED_LINE = re.compile(r"(?<=unable to parse )'.*'(?=: )")
_ABOUT = {
    "limit": r"would exceed|limit exceeded|exceed\w* (the )?limit|too many (tables|columns|databases)|service limit",
    "server": r"(database|db|rp|bucket|namespace|org\w*) name|(in)?valid (database|db|bucket|namespace|org)"
    r"|invalid retention policy|(database|bucket|policy)\b.{0,80}(not found|deleted)|legacy write|deserialize",
    "point": r"unable to parse|pars\w* (failed|error) for|(parsing for|failed to parse) line protocol"
    r"|line protocol pars|conflict|retention|invalid (column|field|tag)|type mismatch|series key|reserved column",
}
"""A pattern for each subject of a complaint.

The first match counts. With none, the server is blamed and nothing dropped.
"""


class Complaint(NamedTuple):
    """One reason that the server gave for refusing a write."""

    about: str
    """`point` if that will never be taken, `limit` if the server has no room for its kind, and otherwise `server`."""
    text: str
    line: int = 0
    """The line that it names, counted from 1, or 0 if it names none."""


def _about(text: str, otherwise: str) -> str:
    """The subject of a complaint. A line that the server echoes is ignored, as it may hold any words."""
    own_words = _ECHOED_LINE.sub("", text)
    return next((about for about, words in _ABOUT.items() if re.search(words, own_words, re.IGNORECASE)), otherwise)


def _parsed(reply: str) -> dict[str, Any]:
    try:
        return body if isinstance(body := json.loads(reply), dict) else {}
    except ValueError:
        return {}


def _lines_in(body: dict[str, Any]) -> list[dict[str, Any]]:
    data = body.get("data")
    lines = data if isinstance(data, list) else [data]
    return [line for line in lines if isinstance(line, dict) and isinstance(line.get("line_number"), int)]


def _words(reply: str) -> str:
    body = _parsed(reply)
    return str(body.get("message") or body.get("error") or reply)


def complaints_in(reply: str) -> list[Complaint]:
    """A complaint for each line that InfluxDB 3 names, or else one for the whole reply."""
    named = [(str(line.get("error_message")), line["line_number"]) for line in _lines_in(_parsed(reply))]
    if named:
        return [Complaint(_about(text, "point"), text, number) for text, number in named]
    return [Complaint(_about(_words(reply), "server"), _words(reply))]


def dropped_in(reply: str) -> int:
    """How many points were left out of a write whose others were stored. 0 if none were stored."""
    words = _words(reply)
    if not re.search("partial write", _ECHOED_LINE.sub("", words)):
        return 0
    counted = sum(map(int, re.findall(r"dropped=(\d+)", _ECHOED_LINE.sub("", words))))
    return len(_lines_in(_parsed(reply))) or counted or len(re.findall(r"unable to parse|line \d+:", words)) or 1


def is_version_3(reply: str) -> bool:
    """Whether this is how InfluxDB 3 refuses a whole batch because of a line in it."""
    return bool(re.search("write_lp|write buffer error|line protocol pars", _ECHOED_LINE.sub("", _words(reply))))
