"""Signs that a table is of more than one ship."""

import re
from collections.abc import Iterable

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, channel
from drivers.errors import Doubt
from drivers.tables.headers.header import Header, name_and_unit
from drivers.tables.reading_notes import listed

ONE_AT_A_TIME = "Analyse one ship at a time, or use `hullwatch fleet` for several."

_SHIP = r"(?:ships?|vessels?|vsl|boat|mv|schiffs?|navire|buque|skip|fartyg|schip|船舶?)"
_NAMES_SHIPS = re.compile(
    rf"(?:{_SHIP}|{_SHIP}?(?:imo|mmsi|callsign))(?:name|id|no|nr|number|code|名)?|nameof(?:the)?{_SHIP}"
    r"|hull(?:id|no|number)|deidentificationname"
).fullmatch
_KIND = re.compile(r"imo|mmsi|call|hull|code|(?<![a-z])(?:id|no|nr)\b|number", re.IGNORECASE).search
_DECIMAL = re.compile(r"-?\d{1,6}[.,]\d{1,20}").fullmatch
_NO_NAME = {"", "0", "na", "nan", "null", "none", "unknown"}
_MEASURED = ("_knots", "_rpm", "_torque_knm", "_power_kw", "_fuel_supply_kgh")
_LEAST_PAIRS = 3


def ship_places(header: Header) -> list[int]:
    """The indices of the columns that name a row's ship. Columns of decimals, such as a ship's speed, are left out."""
    places = []
    for place, texts in enumerate(zip(header.names, header.titles, strict=True)):
        named = any(_NAMES_SHIPS(re.sub(r"[\W_]", "", name_and_unit(text)[0].casefold())) for text in texts)
        if named and not any(_DECIMAL(cell) for cell in header.cells(place)):
            places.append(place)
    return places


def ship_key(name: str) -> str:
    """A ship's name in a form for comparing: the same for "M/V Aurora", "AURORA" and "Aurora V.12"."""
    return re.sub(r"^(?:m[/.]?[vts]\b|imo)|\.0$|\sv(?:oy(?:age)?)?\W*\d+\w?$|[\W_]", "", name.strip().casefold())


class ShipNames:
    """The ships that a table's columns and titles have named so far."""

    def __init__(self) -> None:
        self.seen: dict[str, dict[str, str]] = {}
        """For each kind of identifier, such as "name" or "imo", the spellings found, by their `ship_key`."""

    def require_one(self, column: str, names: Iterable[str], where: str = "") -> None:
        """Record the names in a column, and raise Doubt if more than one ship has now been named."""
        kind = _KIND(column)
        seen = self.seen.setdefault(kind[0].casefold() if kind else "name", {})
        for name in names:
            if (key := ship_key(name)) not in _NO_NAME:
                seen.setdefault(key, f'"{name.strip()[:40]}"')
        if len(seen) > 1:
            where = where or f'column "{column}"'
            raise Doubt(f"{where} names several ships: {listed(seen.values())}. {ONE_AT_A_TIME}")

    def see_title(self, cells: Iterable[str]) -> None:
        """Apply `require_one` to the name in a title row such as "Vessel: Aurora", in one cell or two."""
        texts = [cell.strip()[:200] for cell in cells if cell.strip()]
        for text, following in zip(texts, [*texts[1:], ""], strict=False):
            label, colon, name = text.partition(":")
            if colon and _NAMES_SHIPS(re.sub(r"[\W_]", "", label.casefold())):
                name = re.split(r"\s\s|[,;(|]|\s[-–]\s|\s(?:IMO|[Vv]oy)\b", name.strip() or following)[0]
                self.require_one(label, [name] * (":" not in name), "its text")


def share_apart(one: Block, other: Block, tolerance: float) -> Floats:
    """For each pair of rows, the share of their speeds, powers and fuels that differ by more than this fraction."""
    compared, apart = np.zeros(len(one)), np.zeros(len(one))
    for name in one.columns.keys() & other.columns.keys():
        if name.endswith(_MEASURED) and not channel(name).slow:
            a, b = one.columns[name], other.columns[name]
            compared += ~np.isnan(a - b)
            apart += np.abs(a - b) > tolerance * np.maximum(np.abs(a), np.abs(b))
    return apart / np.maximum(compared, 1)


def disagree(one: Block, other: Block, interval: float) -> bool:
    """Whether two runs of rows, each in order of time, mostly give different values where they overlap."""
    if one.time[0] > other.time[-1] + interval or other.time[0] > one.time[-1] + interval:
        return False
    nearest = np.minimum(other.time.searchsorted(one.time - interval / 2, "right"), len(other) - 1)
    paired = np.abs(other.time[nearest] - one.time) <= interval / 2
    differ = share_apart(one[paired], other[nearest[paired]], 0.02) >= 0.5
    return bool(differ.sum() >= _LEAST_PAIRS and differ.mean() > 0.3)
