"""The whole pipeline over recorded data."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from drivers.block import Block
from drivers.tables import OutOfOrder
from monitor.cli.progress import through_store, with_progress
from monitor.cli.recordings import Recordings
from monitor.config import Config, Ship
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.summary import Conclusions, conclusions_of
from monitor.insight.warnings import warning
from monitor.outputs.files import passing_to_csv
from monitor.pipeline.batch import assessed, periods_of
from monitor.pipeline.entries import Notes
from monitor.pipeline.frame import Frame
from monitor.pipeline.iso_blocks import IsoBlocks
from monitor.store import Store
from monitor.store.owner import OtherShip
from monitor.store.recut import periods_anew

Analysis = tuple[Frame, Conclusions]


def _notes_and_warnings(config: Config) -> tuple[Notes, list[dict[str, Any]]]:
    if not config.store.path.exists():
        return Notes(config.event), []
    try:
        with Store.of(config, read_only=True) as store:
            return store.logbook.notes(config.event), []
    except OtherShip as error:
        return Notes(config.event), [warning("other_ships_store", f"{error.whose}, so its logbook is left out.")]


def notes_for(config: Config) -> Notes:
    """The config's events, with the store's logbook if there is a store and it is this ship's."""
    return _notes_and_warnings(config)[0]


def analyse_blocks(
    blocks: Iterable[Block], interval: float, ship: Ship, notes: Notes, store: Store | None = None
) -> Analysis:
    """If the blocks are a `store`'s, what it keeps of samples that are thinned or lost counts too."""
    standard = IsoBlocks(ship, interval)
    found = [store.iso_blocks.all(only_thinned=True)] if store else []

    def through_both() -> Iterator[Block]:
        for block in blocks:
            found.append(standard.push(block))
            yield block

    periods = periods_anew(store, through_both(), ship) if store else periods_of(through_both(), ship, interval)
    results = assessed(periods, ship, notes.entries)
    assessment = assess_history(daily_sums(results, ship), ship, notes)
    results = assessment.reference.compare(results, ship)
    iso_blocks = Frame.join([*found, standard.finish()]).by_start()
    return results, conclusions_of(assessment, results, iso_blocks, ship, interval, now=time.time())


def _analysed(
    blocks: Iterable[Block], interval: float, ship: Ship, samples: Path | None, store: Store | None = None
) -> Analysis:
    blocks = passing_to_csv(samples, blocks) if samples else blocks
    notes, warnings = _notes_and_warnings(ship.config)
    results, conclusions = analyse_blocks(blocks, interval, ship, notes, store)
    conclusions.summary["warnings"] += warnings
    return results, conclusions


def analyse_files(
    paths: list[Path], ship: Ship, samples: Path | None = None, midnight: float | None = None
) -> Analysis:
    recordings = Recordings(paths, ship.config, midnight)

    def done(_: int) -> float:
        return sum(file.position for file in recordings.files) / max(sum(file.size for file in recordings.files), 1)

    while True:
        try:
            results, conclusions = _analysed(
                with_progress(recordings.blocks(), done), recordings.interval, ship, samples
            )
        except OutOfOrder:
            continue
        conclusions.summary["warnings"] += recordings.warnings()
        return results, conclusions


def analyse_store(ship: Ship, samples: Path | None = None) -> Analysis:
    with Store.of(ship.config, read_only=True) as store:
        return _analysed(through_store(store.samples.blocks(), store), 1, ship, samples, store)
