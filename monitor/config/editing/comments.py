"""Writes changed settings into a config's text, keeping its comments and its layout."""

import re
import tomllib
from collections import Counter
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable

from drivers.errors import InputError
from monitor.config.editing.private import Document

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\'|(#[^\n]*)', re.S
)
_ORPHANS = "# Comments on settings that were changed or removed:"


def _comments_in(text: str) -> Counter[str]:
    return Counter(comment.rstrip() for comment in _STRING_OR_COMMENT.findall(text) if comment)


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _item(value: Any) -> Any:
    """The value as TOML on one line, with a pattern in single quotes so that its backslashes stay single."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _item(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_item, value))
        return array
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return tomlkit.string(value, literal=True)
    if isinstance(value, str) and "\x1b" in value:  # tomlkit would write \e, which tomllib does not read
        return tomlkit.value('"' + "".join(f"\\U{ord(char):08x}" for char in value) + '"')
    return value


def _table(settings: Document) -> Any:
    table = tomlkit.table()
    table.update({key: _item(value) for key, value in settings.items()})
    return table


def _section(value: Any) -> Any:
    if _is_tables(value):
        return AoT([*map(_table, value)])
    return _table(value) if isinstance(value, dict) else _item(value)


def as_toml(settings: Document, *, sections: bool = True) -> str:
    """The settings as TOML: in sections, or else with one key to a line."""
    return tomlkit.dumps({key: (_section if sections else _item)(value) for key, value in settings.items()}).strip()


def _merge(table: Any, old: Document, new: Document, *, top: bool = False) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        if isinstance(old.get(key), dict) and isinstance(value, dict) and not isinstance(table[key], InlineTable):
            _merge(table[key], old[key], value)
        elif isinstance(table.get(key), AoT) and _is_tables(value):
            _merge_tables(table[key], list(old[key]), value)
        else:
            if top and key in old:
                del table[key]
            table[key] = _section(value) if top else _item(value)


def _merge_tables(tables: AoT, old: list[Document], new: list[Document]) -> None:
    """Where tables were removed, those go that are least like any of the new."""

    def likeness(index: int) -> tuple[bool, int]:
        shared = (sum(each.get(key) == value for key, value in old[index].items()) for each in new)
        return old[index] in new, max(shared)

    while len(old) > len(new):
        gone = min(range(len(old)), key=likeness)
        del old[gone], tables[gone]
    for table, before, after in zip(tables, old, new, strict=False):
        _merge(table, before, after)
    for added in new[len(old) :]:
        tables.append(_table(added))


def with_settings(text: str, settings: Document) -> str:
    """The TOML text, changed to hold these settings. A comment that loses its place moves to the end.

    Scattered tables of one name are brought together. Raises InputError if the result would not read back the same.
    """
    if (old := tomllib.loads(text)) == settings:
        return text
    plain = text.replace("\r\n", "\n")
    with suppress(TOMLKitError, ValueError):
        document = tomlkit.parse(plain)
        _merge(document, old, settings, top=True)
        changed = tomlkit.dumps(document)
        if lost := _comments_in(plain) - _comments_in(changed):
            changed = "\n".join([changed.rstrip(), "", _ORPHANS, *lost.elements(), ""])
        if tomllib.loads(changed) == settings:
            return changed.replace("\n", "\r\n") if "\r\n" in text else changed
    raise InputError("This change cannot be written into the file as it is laid out. Make it in the file itself.")
