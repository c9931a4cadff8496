"""The form's texts from a config's settings, and back.

A field is named for its place, as "vessel.beam_m" or "source.1.port", where 1 is the source's index in the file. Keys
that have no field are TOML in a box named "more". Private settings are in no field, and are carried over unchanged.
"""

import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from drivers.transports.ports import port_identity
from monitor.config.editing.broken_lines import toml_fault
from monitor.config.editing.comments import as_toml
from monitor.config.editing.private import Document, is_secret, private_part, tables_in
from monitor.config.first_config import PARTICULARS, typed_number

Form = dict[str, str]
Faults = dict[str, str]
"""What is wrong, by the name of the field. The name "" is for the config as a whole."""

PRIVATE = "A login, a file name or an access rule can be set only in the file itself."
_KEYS: dict[str, dict[str, Callable[[str], Any]]] = {
    "vessel": {"name": str, "type": str, **dict.fromkeys(PARTICULARS, typed_number)},
    "shaft": {"name": str, "kind": str, "diameter_m": typed_number, "blades": typed_number},
    "source": {"name": str, "port": str, "baud": typed_number},
}


def rows_of(form: Form, section: str) -> list[str]:
    """The form's shafts or sources, as the starts of their fields' names, such as "source.1"."""
    found = (re.fullmatch(rf"{section}\.(0|[1-9][0-9]{{0,3}})\.name", name) for name in form)
    return [f"{section}.{number}" for number in sorted(int(each[1]) for each in found if each)]


def _format_key(source: Document) -> str:
    return "preset" if "preset" in source else "protocol"


def _pitch_m(shaft: Document) -> str:
    numbers = [shaft.get("diameter_m"), shaft.get("pitch_ratio")]
    return f"{numbers[0] * numbers[1]:.4g}" if {*map(type, numbers)} <= {int, float} else ""  # type: ignore[operator]


def _fields_of(row: str, table: Document) -> Form:
    section, rest = row.partition(".")[0], dict(table)
    fields = {key: str(rest.pop(key, "")) for key in _KEYS[section]}
    if section == "shaft":
        fields |= {
            "name": fields["name"] or "main",
            "kind": fields["kind"] or "fixed_pitch",
            "pitch_m": _pitch_m(table),
        }
        if fields["pitch_m"]:
            del rest["pitch_ratio"]
    if section == "source":
        fields["format"] = f"{_format_key(table)}:{rest.pop(_format_key(table), 'nmea')}"
    return {f"{row}.{key}": text for key, text in (fields | {"more": as_toml(rest, sections=False)}).items()}


def form_of(document: Document) -> Form:
    """The form that shows these settings. A private source has only its name in it."""
    private = private_part(document)
    form = _fields_of("vessel", next(iter(tables_in(document, "vessel")), {}))
    for index, shaft in enumerate(tables_in(document, "shaft") or [{}]):
        form |= _fields_of(f"shaft.{index}", shaft)
    for index, source in enumerate(tables_in(document, "source")):
        row, name = f"source.{index}", source.get("name", "")
        form |= {f"{row}.name": "" if is_secret(name) else str(name)} if is_secret(source) else _fields_of(row, source)
    return form | {"more": as_toml({key: value for key, value in document.items() if key not in (*_KEYS, *private)})}


class Draft:
    """The settings that a form makes of those that were `loaded`, and the `faults` of its fields taken singly.

    `tables` has each row's settings. A field that is as it was loaded keeps the file's own value.
    """

    def __init__(self, form: Form, loaded: Document) -> None:
        self.form, self.loaded, self._as_loaded = form, loaded, form_of(loaded)
        self.faults: Faults = {}
        self._before = {"vessel": next(iter(tables_in(loaded, "vessel")), {})} | {
            f"{section}.{index}": table
            for section in ("shaft", "source")
            for index, table in enumerate(tables_in(loaded, section))
        }
        self.private_rows = [row for row, table in self._before.items() if is_secret(table)]
        form |= {f"{row}.name": self._as_loaded[f"{row}.name"] for row in self.private_rows}
        self.tables = {row: self._table(row) for row in ("vessel", *rows_of(form, "shaft"), *rows_of(form, "source"))}
        self.document = self._document()

    def changed(self, name: str) -> bool:
        return name in self.form and self.form[name] != self._as_loaded.get(name)

    def next_row(self, section: str) -> str:
        """The row for a new shaft or source, which is none that the file has."""
        rows = [*rows_of(self.form, section), *rows_of(self._as_loaded, section)]
        return f"{section}.{max((int(row.partition('.')[2]) for row in rows), default=-1) + 1}"

    @property
    def shaft_names(self) -> list[str]:
        return [str(self.tables[row].get("name", "main")) for row in rows_of(self.form, "shaft")] or ["main"]

    def port_of(self, row: str) -> str:
        """The identity of a source's port, or "" if it has none."""
        port = self.tables[row].get("port")
        return port_identity(port) if isinstance(port, str) else ""

    def _document(self) -> Document:
        private = private_part(self.loaded)
        document = {name: value for name, value in private.items() if name != "source"}
        document["vessel"] = self.tables["vessel"]
        for section in ("shaft", "source"):
            tables = [self.tables[row] for row in rows_of(self.form, section)]
            if tables == tables_in(self.loaded, section) and section in self.loaded:
                document[section] = self.loaded[section]
            elif any(tables):
                document[section] = tables
        more = self._more("more", _KEYS)
        if private_part(more) or more.keys() & private:
            self.faults["more"], more = PRIVATE, {}
        return document | more

    def _more(self, name: str, taken: Mapping[str, Any]) -> Document:
        text = self.form.get(name, self._as_loaded.get(name, ""))
        if fault := toml_fault(text):
            self.faults[name] = f"This is not TOML: {fault}."
        elif is_secret(more := tomllib.loads(text)):
            self.faults[name] = PRIVATE
        elif twice := more.keys() & taken:
            self.faults[name] = f"{min(twice)} has a place of its own on this page."
        else:
            return more
        return {}

    def _table(self, row: str) -> Document:
        section, before = row.partition(".")[0], self._before.get(row, {})
        table: Document = {}
        if row in self.private_rows:
            return before
        for key, read in _KEYS[section].items():
            if not self.changed(name := f"{row}.{key}"):
                table |= {key: before[key]} if key in before else {}
            elif (value := self._value(name, read)) is not None:
                table[key] = value
        if section == "shaft":
            table |= self._pitch(row, table.get("diameter_m"), before)
        if section == "source":
            key, _, value = self.form.get(f"{row}.format", "").partition(":")
            if not self.changed(f"{row}.format"):
                table |= {key: before[key] for key in [_format_key(before)] if key in before}
            elif key in ("preset", "protocol"):
                table[key] = value
        return table | self._more(f"{row}.more", _KEYS[section] | table)

    def _value(self, name: str, read: Callable[[str], Any]) -> Any:
        try:
            if is_secret(text := self.form.get(name, "").strip()):
                raise ValueError(PRIVATE)
            return read(text) if text else None
        except ValueError as error:
            self.faults[name] = str(error)
            return None

    def _pitch(self, row: str, diameter: Any, before: Document) -> Document:
        if not (self.changed(f"{row}.pitch_m") or self.changed(f"{row}.diameter_m")):
            return {"pitch_ratio": before["pitch_ratio"]} if _pitch_m(before) else {}
        if (pitch := self._value(f"{row}.pitch_m", typed_number)) is None:
            return {}
        if not (isinstance(diameter, int | float) and diameter):
            self.faults.setdefault(f"{row}.diameter_m", "The pitch is of no use without the diameter.")
            return {}
        return {"pitch_ratio": round(pitch / diameter, 4)}
