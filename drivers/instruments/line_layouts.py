"""Divides lines of an unknown format into fields, and makes the settings that read the fields that a user names."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from drivers.instruments.nmea.sentences import SENTENCES
from drivers.reading import NUMBER

_ONE_NUMBER = re.compile(rf"(\D*?)({NUMBER})(\D*)", re.ASCII).fullmatch
_SENTENCE = re.compile(r"\$([A-Z0-9]{3,10}),([^*]*)(?:\*[0-9A-Fa-f]{2})?").fullmatch
_CHECKSUM = r"\*[0-9A-Fa-f]{2}"
_SPACES = r"(?<![=:\s])\s+"
"""Divides fields, except after a label's sign, where spaces only pad the number."""
_MOST_KINDS, _MOST_FIELDS = 6, 40

Channels = Mapping[tuple[int, int], str]
"""The channel in a field, by the index of its layout and its own."""


class Layout(NamedTuple):
    """One kind of line: an example, its fields, and what tells it from the other kinds."""

    example: str
    fields: list[str]
    delimiter: str
    """Empty where spaces divide the fields."""
    address: str
    """That of a maker's own NMEA sentence. Empty for any other line."""
    marks: dict[int, str]
    """The text that this kind always has in some fields, by their index."""

    def holds_number(self, index: int) -> bool:
        """Whether this field can be read as a channel."""
        found = _ONE_NUMBER(self.fields[index])
        return index not in self.marks and bool(found and not (self.address and (found[1] or found[3])))


def layouts_of(lines: Sequence[bytes]) -> list[Layout]:
    """The kinds of line among these, in a steady order. Among NMEA, they are the sentences that are not known."""
    texts = [text for line in lines if (text := line.decode("latin-1").strip(" \t\0"))]
    groups: dict[tuple[str, int], list[tuple[str, list[str]]]] = defaultdict(list)
    if is_nmea := 2 * sum(bool(_SENTENCE(text)) for text in texts) > len(texts):
        delimiter = ","
        for found in filter(None, map(_SENTENCE, texts)):
            if found[1][0] == "P" and found[1] not in (*SENTENCES, "PSXN"):
                groups[found[1], found[2].count(",")].append((found[0], found[2].split(",")))
    else:
        delimiter = next((mark for mark in ";\t,|" if 2 * sum(mark in text for text in texts) > len(texts)), "")
        for text in texts:
            fields = re.split(re.escape(delimiter) or _SPACES, re.sub(f"{_CHECKSUM}$", "", text))
            groups["", len(fields)].append((text, [field.strip() for field in fields]))
    kinds: dict[tuple[Any, ...], list[Layout]] = defaultdict(list)
    for (address, _), rows in groups.items():
        marking = [
            index
            for index, column in enumerate(zip(*(fields for _, fields in rows), strict=True))
            if _tells_kinds_apart(column, leads=not (index or address))
        ]
        for text, fields in rows:
            labels = tuple(parts[1].strip() if (parts := _ONE_NUMBER(field)) else "" for field in fields)
            marks = {index: fields[index] for index in marking}
            kinds[address, tuple(marks.items()), labels].append(Layout(text, fields, delimiter, address, marks))
    usual = [
        max(reversed(alike), key=_numbers_in)
        for _, alike in sorted(kinds.items())
        if is_nmea or len(alike) >= min(2, len(texts) / 3)  # the first line is often cut short
    ]
    return [layout for layout in usual if _numbers_in(layout) and len(layout.fields) <= _MOST_FIELDS][:_MOST_KINDS]


def _numbers_in(layout: Layout) -> int:
    return sum(map(layout.holds_number, range(len(layout.fields))))


def _tells_kinds_apart(column: Sequence[str], *, leads: bool) -> bool:
    """Whether a field is a word that starts the line, or a word or digit that takes turns, as a shaft's number does."""
    if leads and all(re.fullmatch(r"\D+", text) for text in column):
        return True
    changes = sum(before != after for before, after in pairwise(column))
    short = all(re.fullmatch(r"\D+\d?|\d", text) and "=" not in text for text in column)
    return short and len(set(column)) <= 4 and changes >= max(3, 0.8 * (len(column) - 1))


def _literal(text: str) -> str:
    return r"\s*".join(map(re.escape, text.split()))


def _field_pattern(layout: Layout, index: int, channel: str | None) -> str:
    found, pad = _ONE_NUMBER(layout.fields[index]), " *" if layout.delimiter else ""
    if index in layout.marks:
        return pad + _literal(layout.marks[index]) + pad
    if not (channel and found):
        return f"[^{re.escape(layout.delimiter)}]*" if layout.delimiter else r"\S+(?:(?<=[=:])\s+\S+)?"
    digits = r"[-+\d.eE]" if "e" in found[2].lower() else r"[-+\d.]"
    before, after = found[1] and _literal(found[1]) + " *", found[3] and " *" + _literal(found[3])
    return f"{pad}{before}(?P<{channel}>{digits}{'*' if layout.delimiter else '+'}){after}{pad}"


def settings_for(layouts: Sequence[Layout], channels: Channels) -> dict[str, Any]:
    """The `pattern`, or for NMEA the `sentence` list, that reads these channels. Empty if no field is named."""
    sentences, patterns = [], []
    for kind, layout in enumerate(layouts):
        if not (named := {index: name for (at, index), name in channels.items() if at == kind}):
            continue
        if layout.address:
            match = {str(index + 1): text for index, text in layout.marks.items()}
            fields = {name: index + 1 for index, name in named.items()}
            sentences.append({"address": layout.address, "fields": fields} | ({"match": match} if match else {}))
        else:
            parts = (_field_pattern(layout, index, named.get(index)) for index in range(len(layout.fields)))
            checksum = _CHECKSUM if re.search(f"{_CHECKSUM}$", layout.example) else ""
            patterns.append("^" + (re.escape(layout.delimiter) or r"\s+").join(parts) + checksum + "$")
    return {"sentence": sentences} if sentences else {"pattern": "|".join(patterns)} if patterns else {}


def channels_in(layouts: Sequence[Layout], pattern: str | None, sentences: Sequence[Any]) -> Channels:
    """The channel that a source's `pattern` or `sentence` maps take from each field: the reverse of `settings_for`."""
    channels: dict[tuple[int, int], str] = {}
    for kind, layout in enumerate(layouts):
        for each in sentences:
            if each.address.lstrip("$") == layout.address and each.match.items() <= {*enumerate(layout.fields, 1)}:
                channels |= {(kind, place - 1): name for name, place in each.fields.items()}
        if pattern and (found := re.search(pattern, layout.example)):
            end = 0
            for index, field in enumerate(layout.fields):
                start = layout.example.index(field, end)
                end = start + len(field)
                for name, text in found.groupdict().items():
                    if text and start <= found.start(name) < end:
                        channels[kind, index] = name
    return channels
