"""Whether the ship's present running would count: the latest bin's worth of samples, judged as a period."""

from collections.abc import Sequence
from typing import Any, Protocol

from drivers.block import Block
from monitor.config import Ship
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.assess import assess
from monitor.pipeline.normalise.entered_values import Entry
from monitor.pipeline.periods.bins import SPREADS
from monitor.pipeline.periods.segmenter import Segmenter

_SHORTEST_BIN_S = 6


class Reference(Protocol):
    """A clean-ship reference against which periods get their KPIs."""

    def compare(self, results: Frame, ship: Ship) -> Frame:
        """The results with their KPI columns added."""


def bin_seconds(ship: Ship) -> float:
    """Length [s] of a bin of 1 Hz samples, which is how much recent data a judgement needs."""
    return max(ship.bin_length, _SHORTEST_BIN_S)


def judge_current_running(
    recent: Block, ship: Ship, after: Frame, entries: Sequence[Entry], reference: Reference | None
) -> dict[str, Any]:
    """The status that the recent samples would get as a period, with each spread and its limit.

    `after` is the last stored period, which says what sensors and load the ship has.
    """
    segmenter, steady = Segmenter(ship, after=after), ship.config.steady
    results = assess(Frame.join([segmenter.push(recent), segmenter.finish()]), ship, entries)
    row = [{}, *(reference.compare(results, ship) if reference else results).rows()][-1]
    limits = {"speed": steady.speed_pct, "rpm": steady.rpm_pct, "torque": steady.torque_pct}
    limits["heading"] = steady.heading_deg
    return {
        "status": row.get("status", "incomplete"),
        "no_kpi": row.get("no_kpi"),
        "bin_s": bin_seconds(ship),
        "samples": len(recent),
        "spreads": {kind: {"value": row.get(column), "limit": limits[kind]} for kind, column in SPREADS.items()},
    }
