"""From the paths and tables that were given to the ships that they hold."""

import glob
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from drivers.errors import ConfigError, HullwatchError, InputError, did_you_mean
from drivers.recordings.input_file import InputFile
from drivers.tables.formats.in_memory import TableInMemory
from drivers.tables.reading_notes import listed
from monitor.analysis.fleet.finding.found_ship import FoundShip
from monitor.analysis.fleet.finding.names import distinguishing_parts, name_key, names_a_part
from monitor.analysis.fleet.finding.stores import FoundStore, found_store, is_database
from monitor.analysis.fleet.finding.tables import Contents, TableSplitter
from monitor.analysis.inputs.paths import named_as_recording
from monitor.config.fleet import FleetSettings, FleetShip
from monitor.config.load import read_toml
from monitor.config.vessel import slug

Input = Path | TableInMemory

_NO_MEASUREMENTS = re.compile(
    r"^(\.|~\$)|(~|\.(bak|old|orig|tmp|part|toml|md|html|pdf|pem|crt|key)|[-.](wal|shm|journal|lock|restoring))$"
    r"|\.db\.(replaced|damaged)-"
).search
_OUR_FILES = {"periods.csv", "trend.csv", "samples.csv", "summary.json", "fleet.csv", "fleet_gains.csv"}
_MAY_LIST_EVENTS = re.compile(r"event|maint|clean|dock", re.IGNORECASE).search


class EventList(NamedTuple):
    """A table of events that lay among the measurements, and the ship in whose folder it did."""

    path: Path
    sheet: str | None
    ship: FoundShip | None


def matching(path: Path) -> list[Path]:
    """The path, or those that its wildcards match, since Windows leaves that to the program. Raises InputError."""
    found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not found:
        raise InputError(f"{path}: cannot be read: No such file or directory.")
    return found


def stem_of(path: Path) -> str:
    """The file's name without its suffix, and without that of any compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name, flags=re.IGNORECASE)).stem


class Search:
    """Finds the `ships`. Whatever is wrong with one ship's files becomes her `error`, and the search goes on."""

    def __init__(
        self, fleet: FleetSettings, defaults: Mapping[str, Any], not_input: Sequence[Path], scratch: Path
    ) -> None:
        """`not_input` are files and folders that may lie among the ships', such as the fleet's config and output."""
        self._fleet, self._scratch = fleet, scratch
        self.splitter = TableSplitter(defaults, fleet.ship_column, scratch)
        self._seen = {path.resolve() for path in not_input}
        self._not_input = frozenset(self._seen)
        self._named: dict[str, FoundShip] = {}
        self._configured: dict[Path, FoundShip] = {}
        self._by_stem: list[FoundShip] = []
        self._passed_over: list[str] = []
        self._alone = False
        self.ships: list[FoundShip] = []
        self.event_lists: list[EventList] = []
        self.notes: list[str] = []

    def run(self, inputs: Sequence[Input] | Mapping[str, Sequence[Input]]) -> None:
        """Raises InputError if a path does not exist, or no table has `fleet.ship_column`."""
        entries = [(entry, self._entry(entry)) for entry in self._fleet.ship]
        if isinstance(inputs, Mapping):
            for name, own in inputs.items():
                self._take(self._called(name), own)
        else:
            self._unsorted(inputs)
        for entry, ship in entries:
            if entry.config and not (entry.files or ship.files or ship.rows or ship.error):
                self._own_store(ship)
                if not ship.store and entry.config.name == "config.toml":
                    self._take(ship, [entry.config.parent])
        for ship in self.ships:
            self._own_store(ship)
            _keep_measurements(ship)
        for ship, part in zip(self._by_stem, distinguishing_parts([s.name for s in self._by_stem]), strict=True):
            ship.other_names.append(part)
        self._note_what_was_left_out()

    def _note_what_was_left_out(self) -> None:
        column, lacking = self._fleet.ship_column, self.splitter.lacking_column
        if column and lacking:
            cause = f'no column "{column}", which fleet.ship_column names.'
            if not self.splitter.column_found:
                raise InputError(f"{lacking[0][0]}: has {cause}{did_you_mean(column, lacking[0][1])}")
            self.notes.append(f"These have {cause} Each was taken for one ship's: {listed(n for n, _ in lacking)}.")
        if self._passed_over:
            self.notes.append(f"Left out, as neither a table, a log nor a store: {listed(self._passed_over)}.")

    def _unsorted(self, inputs: Sequence[Input]) -> None:
        paths = [match for each in inputs if isinstance(each, Path) for match in matching(each)]
        self._alone = len(paths) + sum(not isinstance(each, Path) for each in inputs) == 1
        for table in (each for each in inputs if not isinstance(each, Path)):
            self._add(self.splitter.contents(table, alone=False), table.path, None)
        by_folder: dict[Path, list[Path]] = {}
        for path in paths:
            if not path.is_dir():
                by_folder.setdefault(path.parent, []).append(path)
        stems = Counter(stem for files in by_folder.values() for stem in set(map(stem_of, files)))
        for folder, files in by_folder.items():
            if len(by_folder) > 1 and self._is_own_config(folder / "config.toml"):
                self._take(self._with_config(folder / "config.toml"), files)
            else:
                alike = len(by_folder) > 1 and any(stems[s] > 1 or names_a_part(s) for s in map(stem_of, files))
                name = folder.resolve().name
                self._loose(self._new(files), name if alike and not names_a_part(name) else None)
        for folder in filter(Path.is_dir, paths):
            self._folder(folder, None, is_whole_fleet=self._alone)

    def _new(self, paths: Sequence[Path]) -> list[Path]:
        """Those that have not been met yet, and are not hullwatch's own results, a config or the like."""
        new = []
        for path in paths:
            is_result = path.name in _OUR_FILES and any(
                path.with_name(n).exists() for n in ("report.html", "fleet.html")
            )
            if path.resolve() not in self._seen and not is_result and not _NO_MEASUREMENTS(path.name.lower()):
                self._seen.add(path.resolve())
                new.append(path)
        return new

    def _within(self, folder: Path) -> tuple[list[Path], list[Path]]:
        """A folder's new files and folders. The daemon's raw lines are left out, since its store has what they say."""
        try:
            inside = self._new(sorted(folder.iterdir()))
        except OSError as error:
            raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
        raw = {f"{path.stem}-raw" for path in folder.glob("*.db")}
        return [p for p in inside if not p.is_dir()], [p for p in inside if p.is_dir() and p.name not in raw]

    def _folder(self, folder: Path, above: str | None, *, is_whole_fleet: bool = False) -> None:
        """A folder is one ship's, unless it `is_whole_fleet` or what is in it says otherwise."""
        if folder.resolve() in self._not_input and not is_whole_fleet:
            return
        configs = [path for path in folder.glob("*.toml") if self._is_own_config(path)]
        own = [path for path in configs if path.name == "config.toml" or (len(configs) == 1 and not is_whole_fleet)]
        if own:
            self._take(self._with_config(own[0], folder.resolve().name), [folder])
            return
        name = folder.resolve().name
        name = above if above and names_a_part(name) else name
        try:
            files, folders = self._within(folder)
        except InputError as error:
            self._called(name).error = str(error)
            return
        if is_whole_fleet:
            self._passed_over += [str(p) for p in files if not (named_as_recording(p) or is_database(p))]
            files = [path for path in files if named_as_recording(path) or is_database(path)]
            self._alone = len(files) + len(folders) == 1
        elif not any(folder.iterdir()):
            self._called(name).notes.append(f"{folder}: is an empty folder.")
        self._loose(files, None if is_whole_fleet or (names_a_part(name) and not name.isdigit()) else name)
        for each in folders:
            self._folder(each, None if is_whole_fleet else name)

    def _loose(self, files: Sequence[Path], folder_name: str | None) -> None:
        """Files that may be of any ships. One that names none is its folder's ship, or else is named by its stem."""
        nameless, named = [], set[FoundShip]()
        for path in files:
            if self._is_own_config(config := path.with_name(f"{stem_of(path)}.toml")):
                self._take_file(self._with_config(config), path)
            elif is_database(path):
                named.add(self._loose_store(path, folder_name))
            elif (found := self._contents(path)).shares or found.name:
                named |= self._add(found, path, folder_name)
            else:
                nameless.append((path, found.event_sheets))
        only = named.pop() if folder_name and len(named) == 1 else None
        if only and folder_name:
            only.other_names.append(folder_name)
        for path, event_sheets in sorted(nameless, key=lambda each: bool(each[1])):
            if event_sheets:
                home = only or self._named.get(name_key(folder_name or ""))
                self.event_lists += [EventList(path, sheet, home) for sheet in event_sheets]
                continue
            (ship := only or self._called(folder_name or stem_of(path))).files.append(path)
            if not folder_name and len(ship.files) == 1:
                self._by_stem.append(ship)

    def _contents(self, path: Path) -> Contents:
        """A file that cannot be looked into is taken for one ship's, whose analysis then says what is wrong."""
        with suppress(InputError, pa.ArrowException):
            if Path(path.name.lower()).suffix not in (".log", ".nmea", ".raw"):
                return self.splitter.contents(InputFile(path), alone=self._alone)
        return Contents()

    def _add(self, found: Contents, path: Path, folder_name: str | None) -> set[FoundShip]:
        """Gives each ship her share of a table that names its ships, and returns those ships."""
        self.notes += found.notes
        ships = set()
        for name, rows in found.shares:
            ships.add(ship := self._called(name))
            ship.rows.append(rows)
        if found.name and not found.shares:
            ships.add(ship := self._called(found.name))
            ship.files.append(path)
            ship.other_names.append(folder_name or stem_of(path))
        home = next(iter(ships)) if len(ships) == 1 else None
        self.event_lists += [EventList(path, sheet, home) for sheet in found.event_sheets]
        return ships

    def _called(self, name: str) -> FoundShip:
        """The ship of this name, who is added if she is new."""
        if (key := name_key(name) or name) not in self._named:
            self._named[key] = FoundShip(name.encode(errors="replace").decode()[:200])
            self.ships.append(self._named[key])
        return self._named[key]

    def _is_own_config(self, path: Path) -> bool:
        return path.is_file() and path.resolve() not in self._not_input

    def _with_config(self, path: Path, folder_name: str | None = None, name: str | None = None) -> FoundShip:
        """The ship whose config this is. Two configs are two ships, whatever their names."""
        if not name and path.resolve() in self._configured:
            return self._configured[path.resolve()]
        place = folder_name or (path.resolve().parent.name if path.name == "config.toml" else path.stem)
        ship = FoundShip(place, config_path=path, other_names=[place])
        with _blaming(ship):
            ship.settings = read_toml(path)
        own = ship.section("vessel").get("name")
        ship.name = name or (own if isinstance(own, str) and own.strip() else place)
        earlier = self._named.setdefault(name_key(ship.name), ship)
        if earlier is not ship and not earlier.config_path:
            earlier.config_path, earlier.settings, earlier.error = path, ship.settings, earlier.error or ship.error
            earlier.other_names.append(place)
            ship = earlier
        else:
            if earlier is not ship:
                self.notes.append(f'{earlier.config_path} and {path} both name "{ship.name}", and are two ships here.')
            self.ships.append(ship)
        return self._configured.setdefault(path.resolve(), ship) if not name else ship

    def _entry(self, entry: FleetShip) -> FoundShip:
        if entry.config:
            ship = self._with_config(entry.config, name=entry.name)
            self._configured.setdefault(entry.config.resolve(), ship)
        else:
            first = entry.files[0]
            ship = self._called(entry.name or (first.parent.name if glob.has_magic(first.name) else stem_of(first)))
        self._take(ship, entry.files)
        return ship

    def _take(self, ship: FoundShip, inputs: Sequence[Input]) -> None:
        """Files, folders and tables that are known to be this ship's."""
        with _blaming(ship):
            for each in inputs:
                if not isinstance(each, Path):
                    ship.rows += self.splitter.whole(each, ship.name)
                    continue
                for path in matching(each):
                    if not path.is_dir():
                        self._seen.discard(path.resolve())
                    files, folders = self._within(path) if path.is_dir() else (self._new([path]), [])
                    for file in files:
                        self._take_file(ship, file)
                    for folder in folders:
                        is_other = self._is_own_config(config := folder / "config.toml")
                        self._take(self._with_config(config) if is_other else ship, [folder])

    def _take_file(self, ship: FoundShip, path: Path) -> None:
        if self._fleet.events and path.resolve() == self._fleet.events.resolve():
            return
        if is_database(path):
            with _blaming(ship):
                self._keep_newest(ship, found_store(path, self._scratch))
        elif _MAY_LIST_EVENTS(path.name) and (found := self._contents(path)).event_sheets and not found.shares:
            self.event_lists += [EventList(path, sheet, ship) for sheet in found.event_sheets]
        else:
            ship.files.append(path)

    def _loose_store(self, path: Path, folder_name: str | None) -> FoundShip:
        try:
            store = found_store(path, self._scratch)
        except HullwatchError as error:
            (ship := self._called(folder_name or stem_of(path))).error = str(error)
            return ship
        name = store.owner["name"] if store.owner else folder_name or stem_of(path)
        ship = self._called(name)
        if store.owner and ship.store and ship.store.owner and ship.store.owner["id"] != store.owner["id"]:
            ship = self._called(f"{name} ({store.owner['id']})")
        self._keep_newest(ship, store)
        return ship

    def _own_store(self, ship: FoundShip) -> None:
        """The store that her own config names, wherever it lies."""
        given = ship.section("store").get("path", "hullwatch.db" * (ship.config_path is not None))
        if ship.config_path and isinstance(given, str):
            path = ship.config_path.parent / Path(given).expanduser()
            if path.is_file() and not (ship.store and ship.store.path.samefile(path)):
                with _blaming(ship):
                    self._keep_newest(ship, found_store(path, self._scratch))

    def _keep_newest(self, ship: FoundShip, store: FoundStore) -> None:
        vessel = ship.section("vessel")
        own_id = vessel.get("id") or (slug(str(vessel["name"])) if "name" in vessel else None)
        if store.owner and own_id and store.owner["id"] != own_id:
            note = f'{store.path}: belongs to "{store.owner["name"]}", so it was left out.'
        elif ship.store and ship.store.path != store.path:
            older, ship.store = sorted((ship.store, store), key=lambda s: (s.last_time, s.path.stat().st_mtime))
            note = f"{older.path}: was left out, as there is a newer store or backup."
        else:
            ship.store = store
            return
        ship.notes += [note] * (note not in ship.notes)


def _keep_measurements(ship: FoundShip) -> None:
    """Drops what else a copy of a ship's PC holds: her passwords, and stray files that would displace her store."""
    if ship.config_path:
        sections = [each for one in ship.settings.values() for each in (one if isinstance(one, list) else [one])]
        named = [v for each in sections if isinstance(each, dict) for k, v in each.items() if k.endswith("_file")]
        secrets = {Path(str(name)).name for name in named}
        ship.files = [path for path in ship.files if path.name not in secrets]
    if ship.store and ship.files and not any(map(named_as_recording, ship.files)):
        ship.notes.append(f"Her store was analysed, and these were left out: {listed(map(str, ship.files))}.")
        ship.files = []


@contextmanager
def _blaming(ship: FoundShip) -> Iterator[None]:
    """Makes an error this ship's, in place of raising it."""
    try:
        yield
    except HullwatchError as error:
        ship.error = ship.error or str(error)


def config_among(paths: Sequence[Path]) -> Path | None:
    """The fleet's config, if it lies in the one folder that was given, or beside all the files that were."""
    folders = {path if path.is_dir() and len(paths) == 1 else path.parent for path in paths}
    if len(folders) != 1:
        return None
    folder = folders.pop()
    for path in filter(Path.is_file, (folder / "fleet.toml", folder / "config.toml")):
        with suppress(ConfigError):
            holds_ships = paths[0] != folder or any(folder.glob("*/config.toml"))
            if path.stem == "fleet" or holds_ships or "fleet" in read_toml(path):
                return path
    return None
