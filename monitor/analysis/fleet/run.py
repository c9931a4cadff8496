"""A fleet's recorded data to its result and its files."""

import os
import pickle
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

from drivers.errors import ConfigError, HullwatchError, InputError
from drivers.recordings.input_file import InputFile
from monitor.analysis.fleet.defaults import Register, give_events, give_ids, give_settings, give_sisters
from monitor.analysis.fleet.finding.found_ship import FoundShip
from monitor.analysis.fleet.finding.search import Input, Search, config_among
from monitor.analysis.fleet.mistyped_names import mark_mistyped_names
from monitor.analysis.fleet.result import FleetResult
from monitor.analysis.fleet.ship_job import Answer, Failed, File, Finished, FirstJob, Halfway, SecondJob
from monitor.analysis.fleet.workers.cluster import Cluster
from monitor.analysis.fleet.workers.local import InProcess, Processes, usable_cores
from monitor.analysis.fleet.workers.pool import Pool
from monitor.analysis.guessing.config_text import still_estimated
from monitor.analysis.inputs.arguments import ConfigLike, Data, PathLike, inputs_of
from monitor.config import Config, Ship
from monitor.config.load import parse_fleet, read_toml
from monitor.insight.assessment import EventEffects
from monitor.insight.sisters.event_gains import pooled_gains
from monitor.insight.sisters.evidence import SisterEvidence
from monitor.insight.sisters.pooling import priors_from
from monitor.outputs.files import writing
from monitor.outputs.fleet.files import write_fleet
from monitor.outputs.fleet.ranking import FleetRow, failed_row, ranked

FleetProgress = Callable[[int, int], None]
"""Is told how many steps are done, and how many there are. A ship is one step, and a sister is two."""

_DIED = "Her worker died each time that it tried her. She may need more memory: try `hullwatch analyse` on her alone."


def fleet(
    data: Data | Mapping[str, Data] | None = None,
    config: ConfigLike | None = None,
    *,
    out: PathLike,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: FleetProgress | None = None,
) -> FleetResult:
    """Analyses many ships, and ranks them by what a cleaning would save.

    Args:
        data: Tables with a column that names the ship, a file or a folder for each ship, or stores and backups. A dict
            gives each ship's data by her name. It may be left out if the config lists them in `[[fleet.ship]]`.
        config: As for `analyse`: `[fleet]`, and every ship's defaults. Without it, one that lies with the data is used.
        out: The folder for fleet.html, fleet.csv, fleet_gains.csv, and a folder of each ship's own files.
        scheduler: The address of a Dask scheduler. Its workers need the same hullwatch, and no access to the files.
        workers: How many processes to use on this machine: one for each core by default. With 0, none is started.
        progress: Is called with the steps that are done, and the number of steps.

    Returns:
        The result, even if some ships or all could not be analysed. Their `status` is then `failed`.

    Raises:
        InputError: No ship was found, or the config, its list of events or the cluster cannot be used.
        HullwatchError: The cluster was lost.
    """
    folder = Path(out)
    with closing(_pool(scheduler, workers)) as pool, TemporaryDirectory(prefix="hullwatch-") as scratch:
        ships, notes = find_ships(data, config, Path(scratch), folder)
        _require_writable(folder)
        passes = _Passes(pool, ships, folder, Path(scratch), progress)
        passes.run()
    notes += mark_mistyped_names(passes.rows, passes.days)
    ranking = ranked([passes.rows[ship] for ship in ships], time.time())
    gains = pooled_gains([passes.effects[ship] for ship in ships if ship in passes.effects])
    result = FleetResult(ranking, gains, notes, folder)
    write_fleet(folder, ranking, gains, notes)
    return result


def find_ships(
    data: Data | Mapping[str, Data] | None, config: ConfigLike | None, scratch: Path, out: Path | None = None
) -> tuple[list[FoundShip], list[str]]:
    """The ships with their settings, events and sisters, and notes on what was chosen or left out.

    Rows of tables that hold several ships are set aside in the `scratch` folder.
    """
    inputs: Sequence[Input] | Mapping[str, Sequence[Input]] = []
    notes = []
    if isinstance(data, Mapping):
        inputs = {str(name): inputs_of(own) for name, own in data.items()}
    elif data is not None:
        inputs = inputs_of(data)
        if config is None and (config := config_among([each for each in inputs if isinstance(each, Path)])):
            notes.append(f"{config} was taken for the fleet's config.")
    defaults, path = _document(config)
    settings = parse_fleet(defaults, path)
    if not (inputs or settings.ship):
        raise InputError("There are no ships. Give their files or folders, or list them in [[fleet.ship]].")
    search = Search(settings, defaults, list(filter(None, [path, out, settings.events])), scratch)
    search.run(inputs)
    if not (ships := search.ships):
        raise InputError(" ".join(["No ship was found: there is no table, log or store in that.", *search.notes]))
    give_ids(ships)
    ships.sort(key=lambda ship: ship.id)
    register = Register(ships)
    notes += search.notes
    notes += give_events(register, settings, search.event_lists, search.splitter.form)
    notes += give_sisters(register, settings, path)
    notes += give_settings(register, defaults, path)
    for ship in ships:
        ship.config_path = ship.config_path or path
        if not (ship.error or ship.files or ship.rows or ship.store):
            ship.error = " ".join(["She has no table, log or store.", *ship.notes])
    return ships, notes


def _document(config: ConfigLike | None) -> tuple[Mapping[str, Any], Path]:
    """The config's tables, and what to call it."""
    config = config.config if isinstance(config, Ship) else config
    if isinstance(config, Config):
        return config.model_dump(mode="json", exclude_unset=True), Path("config")
    if isinstance(config, str | os.PathLike):
        return read_toml(Path(config)), Path(config)
    if config is None or isinstance(config, Mapping):
        return config or {}, Path("config")
    raise ConfigError(f"config: must be a path, a dict or a Config, but is a {type(config).__name__}.")


def _require_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None


def _pool(scheduler: str | None, workers: int | None) -> Pool:
    if workers is not None and (scheduler or workers < 0):
        raise InputError("workers: counts this machine's processes. Give 0 or more, and leave it out with a scheduler.")
    if scheduler:
        return Cluster(scheduler)
    return InProcess() if workers == 0 else Processes(workers or usable_cores())


class _Passes:
    """Takes every ship through the workers, and writes her files as soon as they come.

    Between the passes a sister's record waits on disk, so that only her `rows`, `effects` and `days` stay in memory.
    """

    def __init__(
        self, pool: Pool, ships: Sequence[FoundShip], out: Path, scratch: Path, progress: FleetProgress | None
    ) -> None:
        self._pool, self._ships, self._out, self._scratch, self._progress = pool, ships, out, scratch, progress
        self._evidence: dict[FoundShip, SisterEvidence | None] = {}
        self._done, self._steps = 0, sum(1 + (ship.sisters is not None) for ship in ships)
        self.rows: dict[FoundShip, FleetRow] = {}
        self.effects: dict[FoundShip, EventEffects] = {}
        self.days: dict[FoundShip, int] = {}

    def run(self) -> None:
        self._step(0)
        for ship in (each for each in self._ships if each.error):
            self._keep(ship, Failed(ship.error))
        self._pass((ship for ship in self._ships if not ship.error), self._first_job)
        groups: dict[int | None, dict[str, SisterEvidence | None]] = defaultdict(dict)
        sisters = [ship for ship in self._ships if ship in self._evidence]
        for ship in sisters:  # in the ships' order, so that the sums do not depend on which worker was quickest
            groups[ship.sisters][ship.id] = self._evidence[ship]
        priors = {id_: prior for group in groups.values() for id_, prior in priors_from(group).items()}
        self._pass(sisters, lambda ship: SecondJob(self._record_of(ship).read_bytes(), priors[ship.id]))

    def _pass(self, ships: Iterable[FoundShip], job_of: Callable[[FoundShip], FirstJob | SecondJob]) -> None:
        def pickled(ship: FoundShip) -> bytes:
            try:
                return pickle.dumps(job_of(ship))
            except OSError as error:
                return pickle.dumps(Failed(f"{error.filename}: cannot be read: {error.strerror}."))
            except HullwatchError as error:
                return pickle.dumps(Failed(str(error)))

        for ship, answer in self._pool.answers(ships, pickled):
            self._keep(ship, pickle.loads(answer) if answer else Failed(_DIED))

    def _first_job(self, ship: FoundShip) -> FirstJob:
        near = self._pool.shares_files
        files = [File(str(path), str(path) if near else path.read_bytes()) for path in ship.files]
        rows = [(each.layout, each.path.read_bytes()) for each in ship.rows]
        store = None
        if found := ship.store:
            store = File(str(found.path), str(found.unpacked) if near else found.snapshot(self._scratch))
        config, has_sisters = ship.config_path or Path(), ship.sisters is not None
        marked = still_estimated(InputFile(config).head().decode(errors="replace")) if config.is_file() else {}
        estimated = {key: value for key, value in marked.items() if ship.section("vessel").get(key) == value}
        return FirstJob(ship.settings, str(config), files, rows, store, ship.events, ship.notes, has_sisters, estimated)

    def _record_of(self, ship: FoundShip) -> Path:
        return self._scratch / f"record-{ship.id}"

    def _keep(self, ship: FoundShip, answer: Answer) -> None:
        is_early = ship.sisters is not None and ship not in self._evidence and isinstance(answer, Failed)
        if isinstance(answer, Halfway):
            self._evidence[ship] = answer.evidence
            with writing(self._record_of(ship)) as file:
                file.write(answer.record)
        elif isinstance(answer, Finished):
            try:
                for name, content in answer.files.items():
                    with writing(self._out / ship.id / name) as file:
                        file.write(content)
                self.rows[ship], self.effects[ship] = answer.row, answer.event_effects
                self.days[ship] = answer.days
            except InputError as error:
                answer = Failed(str(error))
        if isinstance(answer, Failed):
            self.rows[ship] = failed_row(ship.name, ship.id, answer.message)
        self._step(1 + is_early)

    def _step(self, steps: int) -> None:
        self._done += steps
        if self._progress:
            self._progress(self._done, self._steps)
