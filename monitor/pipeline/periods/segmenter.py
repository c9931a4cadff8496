"""The streaming stage: blocks of samples in, measured periods out, however the input is cut.

For each channel a period has its mean, and `.n` and `.std` beside it. `.n` is missing until the ship has
shown that it has the sensor, and 0 whenever that sensor is silent afterwards. `.silent_s` then says
for how long under way.
"""

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Mask
from monitor.config import Ship
from monitor.pipeline.frame import Frame, carried_on, first_known, known, or_zero
from monitor.pipeline.normalise.entered_values import DRAUGHTS, SLOW
from monitor.pipeline.periods.from_bins import BinnedPeriods
from monitor.pipeline.periods.from_rows import LONGEST_TESTED_S, RowPeriods
from monitor.pipeline.periods.silent_sensors import seconds_silent
from monitor.pipeline.sampling.row_intervals import SHORTEST_MEAN_S, interval_of

UNDER_WAY_KNOTS = 2
_KEPT = {*SLOW, *(f"{name}.at" for name in SLOW), "depth_m.last", "depth_below_hull", "under_way_until"} - {
    "displacement_t"
}
_SURELY_MOVING_KNOTS = 6
_RELOADED_M = 0.15


def _knots(periods: Frame) -> Floats:
    return np.abs(first_known(periods["sog_knots"], periods["stw_knots"]))


def under_way(periods: Frame) -> Mask:
    """For each period, whether the ship made at least 2 knots over ground, or by the log where that is missing."""
    return _knots(periods) >= UNDER_WAY_KNOTS


class Segmenter:
    """Cuts a stream of samples into measured periods, and carries slow values on from each period to the next."""

    def __init__(self, ship: Ship, interval: float = 1, after: Frame | None = None, bins_at_once: int = 1) -> None:
        """`interval` is the usual time between samples, until a `Stretch` gives another.

        `after` is the last period of an earlier run. With more `bins_at_once`, periods come later and cost less.
        """
        self._ship, self._bins_at_once = ship, bins_at_once
        self._set_interval(interval)
        self._sensors = ship.config.sensors
        self._ignored = set(self._sensors.ignore)
        self._latest = after or Frame()
        self._time = -np.inf

    def _set_interval(self, interval: float) -> None:
        self._interval = interval
        self._periods = (
            BinnedPeriods(self._ship, interval, self._bins_at_once)
            if interval < SHORTEST_MEAN_S
            else RowPeriods(self._ship, interval)
        )

    def push(self, block: Block) -> Frame:
        """The periods that these samples complete."""
        if not len(block):
            return Frame()
        done = []
        if (interval := interval_of(block, self._interval)) != self._interval:
            done.append(last := self._periods.advance(np.inf))
            if len(last) and self._interval <= LONGEST_TESTED_S and block.time[0] > self._time:
                last["end"] = np.minimum(last["end"], block.time[0])
            self._set_interval(interval)
        block = Block(block.time, {n: v for n, v in block.columns.items() if n not in self._ignored})
        if "stw_knots" in block.columns:  # some logs, and some crews, write 0 for no reading
            dead = (block.columns["stw_knots"] == 0) & (block.column("sog_knots") > _SURELY_MOVING_KNOTS)
            block.columns["stw_knots"] = np.where(dead, np.nan, block.columns["stw_knots"])
        steps_back = np.flatnonzero(np.diff(block.time, prepend=self._time) <= 0).tolist()
        for start, stop in zip([0, *steps_back], [*steps_back, None], strict=True):
            if len(run := block[start:stop]):
                done.append(self._periods.push(run))
            if stop is not None:
                done.append(self._periods.advance(np.inf))
        self._time = block.time[-1]
        return self._with_history(Frame.join(done))

    def advance(self, now: float) -> Frame:
        """The periods that are complete if no sample older than `now` is still to come."""
        return self._with_history(self._periods.advance(now))

    def finish(self) -> Frame:
        """The periods that remain at the end of the data."""
        return self.advance(np.inf)

    def _with_history(self, periods: Frame) -> Frame:
        """Add what earlier periods know: which sensors the ship has, and the last of each slow value."""
        if not len(periods):
            return Frame()
        if (limit := self._sensors.draught_below_knots) is not None:
            for name in periods.columns.keys() & DRAUGHTS:
                periods[name] = np.where(_knots(periods) <= limit, periods[name], np.nan)
        for name in [name for name in SLOW if name in periods.columns]:
            periods[f"{name}.at"] = np.where(known(periods[name]), periods["end"], np.nan)
        periods["under_way_until"] = np.where(under_way(periods), periods["end"], np.nan)
        earlier, sailed = len(self._latest), (periods["end"] - periods["start"]) * under_way(periods)
        both = Frame.join([self._latest, periods])
        for name in [name for name in both.columns if name.endswith(".n")]:
            has = np.logical_or.accumulate(np.append(known(both[name][:earlier]), both[name][earlier:] > 0))
            both[name] = np.where(has, or_zero(both[name]), np.nan)
            if (silent := both[name] == 0).any():
                key = f"{name[:-2]}.silent_s"
                both[key] = seconds_silent(silent, np.append(np.nan_to_num(both[key][:earlier]), sailed))
        for name in both.columns.keys() & _KEPT:
            both[name] = carried_on(both[name])
        # When the latest stay in port, or gap in the data, began and ended.
        last_moved = np.append(np.nan, both["under_way_until"][:-1])
        stayed = both["start"] - last_moved >= self._sensors.port_stay_h * 3600
        both["arrived"] = carried_on(np.where(stayed, last_moved, both["arrived"]))
        both["departed"] = carried_on(np.where(stayed, both["start"], both["departed"]))
        if "displacement_t" in both.columns:
            # Once the draughts say that the ship was loaded anew, an old displacement is of no more use.
            moved = np.any([np.abs(np.diff(both[name], prepend=np.nan)) > _RELOADED_M for name in DRAUGHTS], axis=0)
            kept = carried_on(np.where(moved & np.isnan(both["displacement_t"]), -1, both["displacement_t"]))
            both["displacement_t"] = np.where(kept < 0, np.nan, kept)
        self._latest = both.take([-1])
        return both.take(slice(earlier, None))
