"""The whole pipeline over recorded data."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from drivers.block import Block
from drivers.tables import OutOfOrder
from monitor.cli.progress import through_store, with_progress
from monitor.cli.recordings import Recordings
from monitor.config import Config, Ship
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.summary import Conclusions, conclusions_of
from monitor.outputs.files import passing_to_csv
from monitor.pipeline.batch import assessed, periods_of
from monitor.pipeline.entries import Notes
from monitor.pipeline.frame import Frame
from monitor.pipeline.iso_blocks import IsoBlocks
from monitor.store import Store
from monitor.store.recut import periods_anew

Analysis = tuple[Frame, Conclusions]


def notes_for(config: Config) -> Notes:
    """The config's events, with the store's logbook if there is a store."""
    if not config.store.path.exists():
        return Notes(config.event)
    with Store(config.store.path) as store:
        return store.logbook.notes(config.event)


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
    return analyse_blocks(blocks, interval, ship, notes_for(ship.config), store)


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
    with Store(ship.config.store.path) as store:
        return _analysed(through_store(store.samples.blocks(), store), 1, ship, samples, store)
