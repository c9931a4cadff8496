"""What a worker does with one ship. A job holds all that it needs, and the answer all that is to be written.

Paths in a job are text, since the worker may run on another system.
"""

import os
import pickle
import re
import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from drivers.errors import ConfigError, HullwatchError
from drivers.tables.formats.in_memory import TableInMemory
from drivers.tables.rows.several_ships import ONE_AT_A_TIME
from drivers.units import DAY
from monitor.analysis.conclude import conclude
from monitor.analysis.fleet.finding.ship_rows import Layout, ship_rows
from monitor.analysis.fleet.finding.stores import reading
from monitor.analysis.guessing.completion import prepare
from monitor.analysis.guessing.guess import estimates_warning
from monitor.analysis.inputs.input_files import InputFiles
from monitor.analysis.measure import Measurements, measure_files, measure_store
from monitor.config import Ship, parse_config
from monitor.config.method import Event
from monitor.insight.assessment import EventEffects
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.model.sister_prior import SisterPrior
from monitor.insight.sisters.evidence import SisterEvidence, evidence_of
from monitor.insight.warnings import warning
from monitor.outputs.fleet.ranking import FleetRow, row_of
from monitor.pipeline.normalise.entered_values import LogbookNotes

_TAKEN_FOR_ONE = "Name each row's ship in a column (fleet.ship_column), or give each ship her own file or folder."
_PARSING = threading.Lock()
"""pydantic builds the config's models at first use, which two threads must not do at once."""


class File(NamedTuple):
    """A file's path as messages give it, and its content or else the path at which the worker can open it."""

    shown: str
    source: bytes | str


class FirstJob(NamedTuple):
    """Read a ship's record, and conclude at once unless she has sisters."""

    settings: dict[str, Any]
    config_path: str
    files: list[File]
    rows: list[tuple[Layout, bytes]]
    store: File | None
    events: list[Event]
    notes: list[str]
    has_sisters: bool
    estimated: dict[str, float]
    """The particulars that her config still marks as guessed."""


class SecondJob(NamedTuple):
    """Conclude, with what her sisters have shown."""

    record: bytes
    prior: SisterPrior


class Halfway(NamedTuple):
    """A sister after the first pass: what she can teach the others, and her packed record for the second."""

    evidence: SisterEvidence | None
    record: bytes


class Finished(NamedTuple):
    """A ship's line in the fleet, the effects of her events, and her files by name."""

    row: FleetRow
    event_effects: EventEffects
    files: dict[str, bytes]
    days: int = 0
    """Has a bit set for each day since 1970 on which one of her periods ends."""


class Failed(NamedTuple):
    """Why a ship cannot be analysed."""

    message: str


Answer = Halfway | Finished | Failed


def answer_to(pickled: bytes) -> bytes:
    """The pickled `Answer` to a pickled job. Whatever goes wrong is an answer too, so that the other ships go on."""
    with TemporaryDirectory(prefix="hullwatch-", ignore_cleanup_errors=True) as folder:
        scratch = _Scratch(Path(folder))
        try:
            answer = _answer(pickle.loads(pickled), scratch)
        except HullwatchError as error:
            answer = Failed(scratch.as_given(str(error)).replace(ONE_AT_A_TIME, _TAKEN_FOR_ONE))
        except Exception as error:
            cause = scratch.as_given(f"{type(error).__name__}: {error}")
            answer = Failed(f"hullwatch itself failed on this ship ({cause}). `hullwatch analyse` shows where.")
    return pickle.dumps(answer)


class _Scratch:
    """A folder for the files that came with a job, and for those that go back."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._shown: dict[str, str] = {}

    def path_of(self, file: File) -> Path:
        """Where the file can be opened. A copy keeps its name and its folder's, which `source.files` may match."""
        if isinstance(file.source, str):
            path = Path(file.source)
        else:
            parts = [part for part in file.shown.replace("\\", "/").split("/") if part.strip(".") and ":" not in part]
            name = Path(file.shown.replace("\\", "/")).name.replace(":", "_" if os.name == "nt" else ":")
            path = self.folder.joinpath(str(len(self._shown)), *parts[-2:-1], name)
            path.parent.mkdir(parents=True)
            path.write_bytes(file.source)
        self._shown[str(path)] = file.shown
        return path

    def as_given(self, message: str) -> str:
        """The message with the user's paths in place of those of the copies."""
        for path, shown in self._shown.items():
            message = message.replace(path, shown)
        return message


def _answer(job: FirstJob | SecondJob | Failed, scratch: _Scratch) -> Answer:
    if isinstance(job, Failed):
        return job
    if isinstance(job, SecondJob):
        measured, ship, notes, progress = pickle.load(pa.input_stream(pa.py_buffer(job.record), compression="zstd"))
        prior = job.prior._replace(progress=progress) if job.prior.sisters else job.prior
        return _finished(measured, ship, notes, prior, scratch)
    measured, ship, notes = _measured(job, scratch)
    if not job.has_sisters:
        return _finished(measured, ship, notes, None, scratch)
    evidence = evidence_of(daily_sums(measured.periods, ship), ship, notes)
    record = pa.compress(pickle.dumps((measured, ship, notes, evidence and evidence.progress)), "zstd", asbytes=True)
    return Halfway(evidence and evidence._replace(progress=None), record)


def _measured(job: FirstJob, scratch: _Scratch) -> tuple[Measurements, Ship, LogbookNotes]:
    """From her files and rows if she has any, and else from her store, whose logbook counts in both cases."""
    inputs: list[Path | TableInMemory] = [*map(scratch.path_of, job.files), *(ship_rows(*each) for each in job.rows)]
    ship, files, warnings = _prepared(job, inputs)
    warnings += [estimates_warning(job.estimated)] if job.estimated else []
    warnings += [warning("fleet_input", note) for note in job.notes]
    events = {(e.date.date(), e.kind, e.sensor): e for e in (*job.events, *ship.config.event)}
    notes = LogbookNotes(sorted(events.values(), key=lambda event: event.date))
    if job.events:
        ship = Ship(ship.config.model_copy(update={"event": notes.events}))  # a planned dock is taken from there
    if job.store:
        with reading(scratch.path_of(job.store)) as store:
            notes = store.logbook.notes(notes.events)
            if not inputs:
                measured = measure_store(store, ship, notes.entries)
            elif store.periods.count():
                unused = f"{job.store.shown}: only its logbook was used, since there are files of measurements too."
                warnings.append(warning("fleet_input", unused))
    if files:
        measured = measure_files(files, ship, notes.entries)
    warnings = [each | {"message": scratch.as_given(each["message"])} for each in (*warnings, *measured.warnings)]
    return measured._replace(warnings=warnings), ship, notes


def _prepared(
    job: FirstJob, inputs: list[Path | TableInMemory]
) -> tuple[Ship, InputFiles | None, list[dict[str, Any]]]:
    """Her particulars, her opened files if she has any, and warnings of what had to be guessed."""
    try:
        with _PARSING:
            if not inputs:
                return Ship(parse_config(job.settings, Path("config"))), None, []
            prepared = prepare(inputs, job.settings, None)
    except ConfigError as error:
        raise ConfigError(re.sub(r"(?m)^config(?=:)", lambda _: job.config_path, str(error))) from None
    return prepared.ship, prepared.files, [*prepared.warnings]


def _finished(
    measured: Measurements, ship: Ship, notes: LogbookNotes, prior: SisterPrior | None, scratch: _Scratch
) -> Finished:
    result = conclude(measured, ship, notes, prior)
    result.write(out := scratch.folder / "out")
    files = {path.name: path.read_bytes() for path in out.iterdir()}
    days = sum(1 << int(day) for day in np.unique(result.frame["end"] // DAY) if day >= 0)
    return Finished(row_of(result.summary, result.conclusions.trend), result.event_effects, files, days)
