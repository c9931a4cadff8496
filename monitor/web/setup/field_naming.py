"""The form's choice of a channel and a unit for each field of an unknown line, and the settings that follow from it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from drivers.channels import SHAFT_CHANNELS, SHIP_CHANNELS
from drivers.instruments.line_layouts import Layout, channels_in, settings_for
from drivers.raw_signals import own_unit
from drivers.settings import Source
from monitor.config.editing.private import Document
from monitor.outputs.text.labels import shown_channel
from monitor.web.setup.form import Faults, Form

_OTHER_UNITS = {
    "kn": ("m/s", "km/h"),
    "m/s": ("kn", "km/h"),
    "m": ("cm", "mm", "ft", "fathoms"),
    "deg": ("rad",),
    "degC": ("degF", "K"),
    "hPa": ("Pa", "kPa", "bar", "mmHg"),
    "rpm": ("rev/s", "rad/s"),
    "kNm": ("Nm", "MNm", "tfm", "kgfm", "lbft"),
    "kN": ("N", "MN", "tf", "lbf"),
    "kW": ("W", "MW", "PS", "hp"),
    "kg/h": ("kg/min", "kg/s", "t/h", "t/d", "l/h", "l/min", "m3/h"),
}


def channel_choices(shafts: Sequence[str]) -> dict[str, str]:
    """The label of each channel that a field can be, with the shafts' first."""
    names = [*(f"{shaft}_{suffix}" for shaft in shafts for suffix in SHAFT_CHANNELS), *SHIP_CHANNELS]
    return {"": "Not used"} | {name: shown[0] for name in names if (shown := shown_channel(name, 0))}


def unit_choices(channel: str) -> dict[str, str]:
    """The units in which this channel may be sent. The key of its own is "", as that needs no setting."""
    with suppress(KeyError):
        return {"": own_unit(channel)} | {unit: unit for unit in _OTHER_UNITS.get(own_unit(channel), ())}
    return {"": ""}


def _named(form: Form, row: str) -> Iterator[tuple[str, int, int, str]]:
    """For each field that has a channel: how its names in the form start, its layout, its index and the channel."""
    for name, channel in form.items():
        if channel and (found := re.fullmatch(rf"({re.escape(row)}\.field\.([0-9])\.([0-9]{{1,2}}))\.channel", name)):
            yield found[1], int(found[2]), int(found[3]), channel


def naming_faults(form: Form, row: str) -> Faults:
    """A fault for each field that has the channel of an earlier one."""
    named = list(_named(form, row))
    return {
        f"{field}.channel": "Another field has this channel."
        for at, (field, *_, channel) in enumerate(named)
        if channel in [each[3] for each in named[:at]]
    }


def naming_of(source: Source, row: str, layouts: Sequence[Layout]) -> Form:
    """The form's fields that show what the source takes from these lines."""
    form: Form = {}
    for (kind, index), channel in channels_in(layouts, source.pattern, source.sentence).items():
        field = f"{row}.field.{kind}.{index}"
        form |= {f"{field}.channel": channel, f"{field}.unit": source.units.get(channel, "")}
    return form


def with_naming(more: Document, form: Form, row: str, layouts: Sequence[Layout]) -> Document:
    """A source's further settings, with the mapping and the units that the form's choices make.

    Sentences that were not heard keep their maps, and those that were keep their `valid`.
    """
    named = list(_named(form, row))
    made = settings_for(layouts, {(kind, index): channel for _, kind, index, channel in named})
    addresses = {layout.address for layout in layouts}
    given = more.get("sentence", [])
    sentences = [each for each in (given if isinstance(given, list) else [given]) if isinstance(each, dict)]
    replaced = [each for each in sentences if str(each.get("address")).lstrip("$") in addresses]
    for new in made.get("sentence", []):
        for old in replaced:
            if "valid" in old and (old["address"].lstrip("$"), old.get("match")) == (new["address"], new.get("match")):
                new["valid"] = old["valid"]
    made["sentence"] = [*(each for each in sentences if each not in replaced), *made.get("sentence", [])]
    was_named = {*re.findall(r"\(\?P<(\w+)>", str(more.get("pattern")))}
    was_named |= {name for each in replaced if isinstance(each.get("fields"), dict) for name in each["fields"]}
    before = more["units"] if isinstance(more.get("units"), dict) else {}
    made["units"] = {name: unit for name, unit in before.items() if name not in was_named}
    for field, _, _, channel in named:
        unit = form.get(f"{field}.unit", "")
        form[f"{field}.unit"] = unit = unit if unit in (*unit_choices(channel), before.get(channel)) else ""
        made["units"] |= {channel: unit} if unit else {}
    kept = {key: value for key, value in more.items() if key not in ("pattern", "sentence", "units")}
    return kept | {key: value for key, value in made.items() if value}
