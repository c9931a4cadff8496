"""Checks a draft as a whole, and says beside which field each fault belongs."""

import re
from pathlib import Path

from drivers.errors import InputError
from drivers.transports.ports import is_serial_port
from monitor.config import Config, Ship, parse_config
from monitor.config.editing.private import Document, private_part, without_secrets
from monitor.config.first_config import PARTICULARS
from monitor.web.setup.field_naming import naming_faults
from monitor.web.setup.form import PRIVATE, Draft, Faults, Form, rows_of

EMPTY = "This is needed."
_NOT_SERIAL = "This is not a serial port. Give one such as /dev/ttyUSB0, or tcp://host:port or udp://address:port."
_PLAIN = {
    'protocol = "lines" and pattern go together.': "Say which field is which, once the port has been heard.",
    "needs a port, or files if it is only for analyse.": EMPTY,
    "is missing.": EMPTY,
}
_FIELD_OF = {"pitch_ratio": "pitch_m", "protocol": "format", "preset": "format", "needs": "port"}
_WORDS = {key: f"the {each.label.lower()}" for key, each in PARTICULARS.items()} | {
    "diameter_m": "the diameter",
    "pitch_ratio": "pitch over diameter",
}
_LABELS = {key: key.capitalize() for key in ("name", "type", "blades", "port", "format", "channel")} | {
    "kind": "Propeller",
    "diameter_m": "Diameter",
    "pitch_m": "Pitch",
    "baud": "Baud rate",
    "more": "More settings",
    "new_port": "Add a port",
}


def port_fault(draft: Draft, row: str) -> str:
    """Why this source's port may not be opened, or "" if it may."""
    port = draft.tables[row].get("port")
    if not isinstance(port, str) or row in draft.private_rows:
        return ""
    if "://" not in port and not is_serial_port(port):
        return _NOT_SERIAL
    same = any(draft.port_of(each) == draft.port_of(row) for each in rows_of(draft.form, "source") if each != row)
    return "Another source has this port." if same else ""


def _in_words(cause: str) -> str:
    """The cause as a sentence, with the fields' labels in place of the config's keys."""
    cause = re.sub(r"(?:vessel\.)?\b(\w+)\b(?! =)", lambda word: _WORDS.get(word[1], word[0]), cause)
    cause = cause.replace("greater than or equal to", "at least").replace("less than or equal to", "at most")
    return cause[:1].upper() + cause[1:]


def _placed(draft: Draft, line: str) -> tuple[str, str]:
    """The field that a line of a ConfigError is about, and its cause."""
    for row in reversed(draft.tables):
        for key in ("name", "port"):
            twice = f'{row.partition(".")[0]}.{key} "{draft.tables[row].get(key, "main")}" is given twice.'
            if line == twice and row not in draft.private_rows:
                return f"{row}.{key}", f"This {key} is given twice."
    starts = {"vessel.": "vessel", "vessel: ": "vessel"}
    for section in ("shaft", "source"):
        for number, row in enumerate(rows_of(draft.form, section), 1):
            name = draft.tables[row].get("name") or number
            for label in (f'"{name}"', number, '"main"' if section == "shaft" and name == number else number):
                starts[f"{section} {label}: "] = row
    start = next((start for start in starts if line.startswith(start)), None)
    if start is None or starts[start] in draft.private_rows:
        section = re.split(r"\W", line)[0]
        in_more = section in draft.document and section not in ("shaft", "source", *private_part(draft.loaded))
        return ("more", line) if in_more else ("", without_secrets(line, draft.loaded))
    row, cause = starts[start], line.removeprefix(start)
    key, _, rest = cause.partition(" ")
    field = f"{row}.{_FIELD_OF.get(key, key)}"
    if field not in draft.form:
        return f"{row}.more", cause
    if plain := _PLAIN.get(cause) or _PLAIN.get(rest):
        return field, plain
    return field, _in_words(cause if key in _WORDS or key in _FIELD_OF else rest if rest[:1] == '"' else f"the {cause}")


def label_of(form: Form, field: str) -> str:
    """The field's name for people, with the shaft or source that it belongs to."""
    parts = field.split(".")
    label = _LABELS.get(parts[-1]) or (PARTICULARS[parts[-1]].label if parts[-1] in PARTICULARS else parts[-1])
    owner = form.get(f"{parts[0]}.{parts[1]}.name") or parts[0] if len(parts) > 2 else ""
    return f"{label} of {owner}" if owner else label


def faults_of(draft: Draft, path: Path) -> tuple[Config | None, Faults]:
    """The draft as a config, or None if it is none, and all that keeps it from being saved."""
    faults, config = dict(draft.faults), None
    for row in rows_of(draft.form, "source"):
        if draft.changed(f"{row}.port") and (fault := port_fault(draft, row)):
            faults.setdefault(f"{row}.port", fault)
        faults |= naming_faults(draft.form, row)
    if draft.form.get("tried") and not any(map(draft.port_of, rows_of(draft.form, "source"))):
        faults["new_port"] = "Add at least one port, or there is nothing to record."
    if private_part(draft.document) != private_part(draft.loaded):
        faults[""] = PRIVATE
    try:
        config = Ship(parse_config(draft.document, path)).config
    except InputError as error:
        for line in f"\n{error}".split(f"\n{path}: "):
            if line:
                field, cause = _placed(draft, line.strip())
                several = field in faults and field not in draft.faults and field.endswith("more")
                faults[field] = f"{faults[field]}\n{cause}" if several else faults.get(field, cause)
    return config, faults


def ship_of(document: Document, path: Path) -> Ship | None:
    """The ship of these settings, whatever is wrong with the sources and outputs. None if her particulars are wrong."""
    try:
        return Ship(
            parse_config({key: document[key] for key in ("vessel", "shaft", "sensors") if key in document}, path)
        )
    except InputError:
        return None
