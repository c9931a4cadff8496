"""What the fleet's config gives each ship: the settings that she lacks, her events, and her sisters."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from drivers.errors import ConfigError, InputError, did_you_mean
from drivers.settings import TableFormat
from drivers.tables.reading_notes import listed
from drivers.tables.rows.several_ships import ship_key
from monitor.analysis.fleet.finding.found_ship import FoundShip
from monitor.analysis.fleet.finding.names import name_key, unique_ids
from monitor.analysis.fleet.finding.search import EventList
from monitor.analysis.inputs.event_table import events_by_ship
from monitor.config.fleet import FleetSettings

_NOT_FOR_ANALYSIS = ("fleet", "store", "mqtt", "influxdb", "web")
_OF_ONE_SHIP = {
    "[[event]]": ("event", ()),
    "[[calibration]]": ("calibration", ()),
    "[[plan]]": ("plan", ()),
    "the dates of [reference]": ("reference", ("start", "end")),
    "cleaning.next_dry_dock": ("cleaning", ("next_dry_dock",)),
}
"""Settings that are dates in one ship's life: their section, and their keys if they are not all of it."""


def merged(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A config in which each of a section's `own` keys replaces the default. A list is replaced as a whole."""
    out = dict(defaults)
    for name, section in own.items():
        both = isinstance(section, Mapping) and isinstance(out.get(name), Mapping) and name not in ("event", "plan")
        out[name] = {**out[name], **section} if both else section
    return {name: section for name, section in out.items() if name not in _NOT_FOR_ANALYSIS}


class Register:
    """Finds a ship by her name, by her id, or by what her files call her."""

    def __init__(self, ships: Sequence[FoundShip]) -> None:
        self.ships = ships
        self._indexes: list[tuple[Callable[[str], str], dict[str, set[FoundShip]]]] = []
        for key in (name_key, ship_key):
            for names in ([[s.name] for s in ships], [[s.id, *s.other_names] for s in ships]):
                index = defaultdict(set)
                for ship, own in zip(ships, names, strict=True):
                    for name in own:
                        index[key(name)].add(ship)
                self._indexes.append((key, index))

    def find(self, name: str) -> FoundShip | None:
        """The ship of this name, or None if there is none or it may be several."""
        found = next((index[key(name)] for key, index in self._indexes if key(name) and key(name) in index), set())
        return next(iter(found)) if len(found) == 1 else None

    def meant_by(self, name: str) -> FoundShip | None:
        """`find`, also for a name with words in front, as "Container ship S4" has."""
        words = re.split(r"[\s_]+", name.strip())
        return next(filter(None, (self.find(" ".join(words[start:])) for start in range(len(words)))), None)


def give_ids(ships: Sequence[FoundShip]) -> None:
    """Sets each ship's `id`: her config's or her store's if it can be, or else a slug of her name."""
    wanted = [s.section("vessel").get("id") or (s.store and s.store.owner and s.store.owner["id"]) for s in ships]
    ids = unique_ids([(ship.name, str(id_) if id_ else None) for ship, id_ in zip(ships, wanted, strict=True)])
    for ship, id_ in zip(ships, ids, strict=True):
        ship.id = id_


def give_settings(register: Register, defaults: Mapping[str, Any], path: Path) -> Iterator[str]:
    """Makes each ship's `settings` her whole config, and yields a note if the defaults hold dates of one ship.

    Those are kept for the ship that `vessel.name` names. Only a config that names no ship gives them to all.
    """
    shared, dated, what = dict(defaults), {}, []
    for words, (section, keys) in _OF_ONE_SHIP.items():
        given = defaults.get(section)
        if own := {key: given[key] for key in keys if key in given} if given and keys else given:
            dated[section] = own
            shared[section] = {key: each for key, each in shared[section].items() if key not in keys} if keys else []
            what.append(words)
    name = defaults.get("vessel", {}).get("name")
    owner = register.meant_by(name) if name else None
    for ship in register.ships:
        own = ship.settings if ship.config_path or not ship.store else ship.store.settings
        whole = merged(merged(shared, dated) if ship is owner or not name else shared, own)
        vessel = whole.get("vessel", {})
        named = {"vessel": {**vessel, "name": ship.name, "id": ship.id}} if isinstance(vessel, Mapping) else {}
        ship.settings = whole | named
    if what and (len(register.ships) > 1 or (name and not owner)):
        cure = "List events in fleet.events, and other dates in each ship's own config."
        if not name:
            yield f"{path}: these were applied to every ship that has none of her own: {', '.join(what)}. {cure}"
        else:
            used = f"for {owner.name} alone" if owner else "for none, as no ship has that name"
            yield (
                f'{path}: names the ship "{name}", so these were used {used}: {", ".join(what)}. {cure} '
                "To apply them to every ship, remove vessel.name."
            )


def give_events(
    register: Register, fleet: FleetSettings, found: Sequence[EventList], form: TableFormat
) -> Iterator[str]:
    """Adds to each ship's `events`, and yields notes. A bad row is the error of the ship that it names.

    Raises InputError if `fleet.events` cannot be used at all.
    """
    given = [EventList(fleet.events, None, None)] if fleet.events else []
    others = [each for each in found if not (fleet.events and each.path.resolve() == fleet.events.resolve())]
    for path, sheet, home in (*given, *others):
        place = f"{path}" + f': sheet "{sheet}"' * bool(sheet)
        try:
            by_ship = events_by_ship(path, form, fleet.ship_column, sheet)
            if () in by_ship and not home:
                raise InputError(f'{place}: has no column that names the ship. Call that column "ship".')
        except InputError as error:
            if not home:
                raise
            home.error = home.error or str(error)
            continue
        unknown, served = [], set[FoundShip]()
        for names, events in by_ship.items():
            ship = next(filter(None, map(register.find, names)), None) if names else home
            if not ship:
                unknown.append(names[0])
            elif not home or ship is home:
                served.add(ship)
                if isinstance(events, InputError):
                    ship.error = ship.error or str(events)
                else:
                    ship.events += events
        if home:
            home.notes += [f"{place}: was read as a list of her events."] * bool(served)
        elif path != fleet.events:
            yield f"{place}: was read as a list of the fleet's events."
        if unknown:
            yield f"{place}: events of ships that are not among these were left out: {listed(unknown)}."
        if not home and (without := [ship.name for ship in register.ships if ship not in served]):
            yield f"{place}: has no event of {listed(without)}."


def give_sisters(register: Register, fleet: FleetSettings, path: Path) -> Iterator[str]:
    """Sets each ship's `sisters`, and yields a note of unknown names. Raises ConfigError for a ship in two lists."""
    groups: list[Sequence[FoundShip]] = [register.ships] if fleet.sisters is True else []
    for names in [] if isinstance(fleet.sisters, bool) else fleet.sisters:
        found = {name: register.find(name) for name in names}
        groups.append(list(dict.fromkeys(filter(None, found.values()))))
        if unknown := [name for name, ship in found.items() if not ship]:
            hint = did_you_mean(unknown[0], (ship.name for ship in register.ships))
            yield f"{path}: fleet.sisters names ships that are not among these: {listed(unknown)}.{hint}"
    for number, group in enumerate(groups):
        for ship in group if len(group) > 1 else ():
            if ship.sisters is not None:
                raise ConfigError(f'{path}: fleet.sisters has "{ship.name}" in two lists. A ship has one design.')
            ship.sisters = number
