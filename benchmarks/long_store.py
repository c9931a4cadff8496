"""A store with years of ten-minute periods, their ISO 19030 blocks, results and verdict, and three days of seconds."""

import json
import shutil
import time
import zlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from drivers.block import Block
from drivers.channels import channel
from drivers.units import DAY
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.config import Ship, parse_config
from monitor.config.method import Event
from monitor.pipeline.frame import Frame, middle
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.whole_record import periods_of
from monitor.simulate.years_at_sea import INTERVAL, life
from monitor.store import Store
from monitor.store.schema import MIGRATIONS
from monitor.store.tables.periods import Measured

TEN_YEARS = 3653
_SAMPLED_DAYS = 3


def _every_second(means: Block) -> Block:
    """Samples that follow these means, with a little noise."""
    seconds, rng = np.arange(means.time[0], means.time[-1]), np.random.default_rng(0)
    noisy = {
        n: np.interp(seconds, means.time, v) * rng.normal(1, 0.003, len(seconds)) for n, v in means.columns.items()
    }
    return Block(seconds, {name: channel(name).accept(values) for name, values in noisy.items()})


def _read_from_memory(store: Store, periods: Frame) -> None:
    """Spare the first verdict from unpacking what was just packed, which would take a third of the time."""
    days = middle(periods) // DAY

    def measured_on(first_day: int, last_day: int) -> Measured:
        first, end = days.searchsorted([first_day, last_day + 1])
        rows = range(max(first - 1, 0), min(end + 1, len(days)))
        return Measured([row + 1 for row in rows], periods.take(slice(rows.start, rows.stop)))

    store.periods.measured_on = measured_on


def _mark_as_delivered(store: Store) -> None:
    """As on a ship whose servers have kept up. Sending them years of history would take hours."""
    messages = store.database.one("SELECT max(id) FROM messages") or 0
    ends = {"sample": store.samples.last_number(), "period": store.periods.last_revision(), "message": messages}
    for output in ("mqtt", "influxdb"):
        for stream, position in (ends | {"purge": messages}).items():
            store.outbox.cursors.move(output, stream, position)


def _make(path: Path, days: int) -> dict[str, Any]:
    lived = life(1, days, cleanings=max(days // 365, 1), log_drift=0.04)
    shift, ship = (time.time() - lived.samples.time[-1]) // DAY * DAY, Ship(parse_config(lived.config()))
    means, sampled = Block(lived.samples.time + shift, lived.samples.columns), int(_SAMPLED_DAYS * DAY / INTERVAL)
    batches = list(periods_of((means[row : row + 5000] for row in range(0, len(means), 5000)), ship, INTERVAL))
    with Store(path, create=True) as store:
        for periods in batches:
            store.periods.add(periods, 0)
        mark = store.iso_blocks.mark(ship.config.fingerprint)
        store.iso_blocks.add(IsoBlocks(ship, INTERVAL).push(means[: 1 - sampled]), mark, mark)
        store.samples.add(_every_second(means[-sampled:]))
        cleanings = [Event(date=datetime.fromtimestamp(t + shift, UTC), kind=kind) for t, kind in lived.cleanings]
        store.logbook.add_events(cleanings)
        _read_from_memory(store, Frame.join(batches))
        fresh_verdict(store, ship)
        _mark_as_delivered(store)
    return lived.config()


def copy_long_store(stores: Path, target: Path, days: int = TEN_YEARS) -> dict[str, Any]:
    """Put a store of so many days into the folder `target`, and return its ship's config.

    It has cleanings and a drifting log, and ends the day before it was made. It is made once, and kept in `stores`.
    """
    folder = stores / f"{days}-days-{zlib.crc32(''.join(MIGRATIONS).encode()):08x}"
    if not (settings := folder / "config.json").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        settings.write_text(json.dumps(_make(folder / "hullwatch.db", days)), encoding="utf-8")
    shutil.copy(folder / "hullwatch.db", target)
    return json.loads(settings.read_text(encoding="utf-8"))
