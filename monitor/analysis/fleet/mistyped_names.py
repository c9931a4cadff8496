"""Two ships that are probably one, since her name was mistyped in some rows. They are named, and never merged."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

from monitor.analysis.fleet.finding.found_ship import FoundShip
from monitor.analysis.fleet.finding.names import name_key
from monitor.outputs.fleet.ranking import FleetRow, unadvised

_NUMBERING = re.compile(r"\d+|\b(?:[ivx]+|\w)\b")
"""What tells sisters apart, as in "S11", "Star II" and "Star B"."""
_SHORTEST_NAME = 4
_MOST_SHARED = 0.1
"""The share of its days on which a slip may stand beside the right name, as in a report that was sent twice."""


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name_key(name))


def _are_numbered_apart(*names: str) -> bool:
    keys = [name_key(name) for name in names]
    stems = {re.sub(r"[\W_]", "", _NUMBERING.sub("", key)) for key in keys}
    return len(stems) == 1 and len({tuple(_NUMBERING.findall(key)) for key in keys}) > 1


def _alike(ships: Iterable[FoundShip]) -> Iterator[tuple[FoundShip, FoundShip]]:
    """The pairs whose names are the same once a letter is dropped from one or from each."""
    by_rest = defaultdict(list)
    for ship in ships:
        name = _letters(ship.name)
        shortened = [name[:n] + name[n + 1 :] for n in range(len(name)) if len(name) >= _SHORTEST_NAME]
        for rest in dict.fromkeys([name, *shortened]):
            by_rest[rest].append(ship)
    yield from dict.fromkeys(pair for group in by_rest.values() for pair in combinations(group, 2))


def mark_mistyped_names(rows: dict[FoundShip, FleetRow], days: Mapping[FoundShip, int]) -> list[str]:
    """Says in both ships' `rows` where one name is likely a slip for another, and returns a note on each such pair.

    `days` has a bit set for each day since 1970 on which a ship has data. Real ships report side by side, and a slip
    takes the right name's place. The name with fewer days is taken for the slip, and is not ranked.
    """
    notes = []
    for pair in _alike(sorted(rows, key=lambda ship: ship.id)):
        slip, right = sorted(pair, key=lambda ship: days.get(ship, 0).bit_count())
        own, others = days.get(slip, 0), days.get(right, 0)
        if not (slip.rows and others) or (own & others).bit_count() > _MOST_SHARED * own.bit_count():
            continue
        if _are_numbered_apart(slip.name, right.name):
            continue
        doubt = f'"{slip.name}" may be a slip for "{right.name}"'
        why = ", and they do not report on the same days" * bool(own)
        notes.append(
            f"{doubt}: the names are nearly the same{why}. They were not merged, and the first is not ranked. "
            "Correct the name in the table. If they are two ships, give the first a file of her own."
        )
        for ship in pair:
            row = rows[ship]
            row = row._replace(message=f"{doubt}. {row.message}", doubts=(*row.doubts, "name_mistyped"))
            rows[ship] = unadvised(row, "provisional", row.message) if ship is slip and row.status == "ok" else row
    return notes
