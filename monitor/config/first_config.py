"""What `init` and `setup` ask for, and the text around it in a new config."""

import json
import os
import re
from contextlib import suppress
from typing import NamedTuple

from drivers.tables.values.numbers import decimal_mark, plain_number, reads_two_ways, tidy


class Particular(NamedTuple):
    label: str
    unit: str
    remark: str = ""

    @property
    def question(self) -> str:
        return f"{self.label}{self.remark and f' ({self.remark})'}, in {self.unit}"


PARTICULARS = {
    "length_pp_m": Particular("Length", "m", "between perpendiculars"),
    "beam_m": Particular("Beam", "m"),
    "draught_m": Particular("Design draught", "m"),
    "displacement_t": Particular("Displacement", "t", "at that draught, not the deadweight"),
    "design_speed_knots": Particular("Service speed", "knots"),
    "design_power_kw": Particular("Shaft power", "kW", "at that speed, all shafts together"),
}
HEADING = "# hullwatch config. `hullwatch check` lists what is estimated; docs/reference/config.md has every key.\n"
_SHAFTS = {1: ["main"], 2: ["port", "starboard"], 3: ["port", "centre", "starboard"]}
_ENDING = """
[store]
path = {}

# [mqtt]
# host = "127.0.0.1"

# [influxdb]
# url = "http://127.0.0.1:8086"
# database = "hullwatch"
"""


def ending() -> str:
    """The last sections of a new config. Under systemd, the store goes in the service's own folder."""
    if folder := os.environ.get("STATE_DIRECTORY", "").partition(":")[0]:
        return _ENDING.format(json.dumps(f"{folder}/hullwatch.db", ensure_ascii=False))
    return _ENDING.format('"hullwatch.db"         # under systemd: /var/lib/hullwatch/hullwatch.db')


def usual_shaft_names(count: int) -> list[str]:
    """Names for this many shafts, from port to starboard."""
    return _SHAFTS.get(count) or [f"shaft{number + 1}" for number in range(count)]


def typed_number(text: str) -> float:
    """The positive number that someone typed, with either decimal mark. Raises ValueError for any other text."""
    text = tidy(text)
    if reads_two_ways(text) == ",":
        whole, decimal = text.replace(",", ""), float(text.replace(",", "."))
        raise ValueError(f"{text} can be read two ways. Type {whole} or {decimal:g}, whichever you mean.")
    if re.fullmatch(r"\d[\d.,' ]*[^\W\d][^\d]*", text):
        raise ValueError("Give a number alone, without its unit. It must be in the unit that is asked for.")
    with suppress(ValueError):
        if 0 < (value := plain_number(text, decimal_mark([text]) or ".")) < 1e12:
            return int(value) if value.is_integer() else value
    raise ValueError("Give a number above 0, such as 32.2 or 49500.")
