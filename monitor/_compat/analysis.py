"""What `monitor.cli.analysis` offered, as wrappers around the jobs of `monitor.analysis`."""

from collections.abc import Iterable
from pathlib import Path

from drivers.block import Block
from monitor.analysis import analyse as jobs
from monitor.analysis.conclude import conclude
from monitor.analysis.measure import measure_blocks
from monitor.cli.progress import reading_progress
from monitor.config import Config, Ship
from monitor.insight.summary import Conclusions
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.store import Store

Analysis = tuple[Frame, Conclusions]


def notes_for(config: Config) -> LogbookNotes:
    return jobs.logbook_of(config)[0]


def analyse_blocks(
    blocks: Iterable[Block], interval: float, ship: Ship, notes: LogbookNotes, store: Store | None = None
) -> Analysis:
    result = conclude(measure_blocks(blocks, interval, ship, notes.entries, store), ship, notes)
    return result.frame, result.conclusions


def analyse_files(
    paths: list[Path], ship: Ship, samples: Path | None = None, midnight: float | None = None
) -> Analysis:
    with reading_progress() as progress:
        result = jobs.analyse(paths, ship, use_store=True, first_day=midnight, samples_csv=samples, progress=progress)
    return result.frame, result.conclusions


def analyse_store(ship: Ship, samples: Path | None = None) -> Analysis:
    with reading_progress() as progress:
        result = jobs.analyse_store(ship, samples_csv=samples, progress=progress)
    return result.frame, result.conclusions
