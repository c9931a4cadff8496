"""A guessed config as TOML, with comments for the person who will correct it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w
import tomlkit

from monitor.analysis.guessing.remarks import Mention

_OPENING = """\
# hullwatch guessed this from the data. Correct it, and run the same command again.
# The fouling rests on [columns]. The particulars set the corrections for wind, waves and load."""
_EVENTS = """\
# Without the last dry dock, the ship is compared with a day of her record on which she may not have been clean.
# To add it, remove the # from three lines like these and set the date on which she left the dock.
# Other kinds are hull_cleaning and propeller_polish.
# [[event]]
# date = 2020-01-31
# kind = "dry_dock\""""
_ESTIMATE = re.compile(r"^(\w+) *= *([\d.]+) *# estimated as (\d+(?:\.\d+)?):", re.MULTILINE)


def toml_line(key: str, value: Any, comment: str = "") -> str:
    """One key with its value on one line."""
    if isinstance(value, dict):
        text = "{ " + ", ".join(toml_line(*each) for each in value.items()) + " }"
    else:
        text = tomlkit.item(value).as_string()
    return f"{tomlkit.key(key).as_string()} = {text}" + f"  {_comment(comment)}" * bool(comment)


def _comment(text: str) -> str:
    return "# " + "".join(char if char.isprintable() else " " for char in text)


def config_text(
    document: Mapping[str, Any],
    comments: Mapping[tuple[str, str], str],
    left_out: Mapping[str, str],
    mentions: Sequence[Mention],
    pitch: float | None,
) -> str:
    """The document as TOML. `comments` are by section and key, and `pitch` [m] is the propeller's, if it is known."""
    parts = [_OPENING]
    commented = [name for name in ("vessel", "hydrostatics", "columns") if name in document]
    for section in commented:
        lines = [toml_line(key, value, comments.get((section, key), "")) for key, value in document[section].items()]
        if section == "columns":
            lines += [_comment(f'Left out: "{title}": {why}.') for title, why in left_out.items()]
        parts.append("\n".join([f"[{section}]", *lines]))
    for section, settings in document.items():
        if section not in commented and isinstance(settings, list):
            parts += [f"[[{section}]]\n" + "\n".join(toml_line(*pair) for pair in each.items()) for each in settings]
        elif section not in commented:
            parts.append(tomli_w.dumps({section: settings}).rstrip())
    if "shaft" not in document:
        known = f"The slip gives a pitch of {pitch:.2f} m. Divide that by the diameter." if pitch else ""
        parts.append(
            "# With power, rpm and these two figures, the propeller's own curves are used.\n"
            f"# [[shaft]]\n# diameter_m =\n# pitch_ratio =  {_comment(known) * bool(known)}".rstrip()
        )
    if "event" not in document:
        parts.append(_EVENTS)
    parts += [
        f"{_comment(f'The data says {each.text!r}. If that work was done and ended on this day, use:')}\n"
        f'# [[event]]\n# date = {each.date}\n# kind = "{each.kind}"'
        for each in mentions
    ]
    return "\n\n".join(parts) + "\n"


def estimate_comment(value: float, basis: str) -> str:
    """The comment by which `still_estimated` knows an estimate."""
    return f"estimated as {value}: {basis}"


def still_estimated(text: str) -> dict[str, float]:
    """The particulars in a config's text that were written as estimates, and have not been changed since."""
    return {key: float(was) for key, value, was in _ESTIMATE.findall(text) if value == was}
