"""Periods from rows that are means already: each row is one period."""

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Mask
from drivers.report_speeds import with_speeds
from monitor.config import Ship
from monitor.pipeline.frame import Frame, first_known, first_that_holds, known, labels
from monitor.pipeline.periods.bins import STEADY, STOPPED_KNOTS

LONGEST_TESTED_S = 3600
_ADJACENT = 1.5


class RowPeriods:
    """Turns each row into a period, which is steady if it agrees with the row before or after it.

    Rows over an hour apart are not compared.
    """

    def __init__(self, ship: Ship, interval: float) -> None:
        self._config, self._interval = ship.config, interval
        self._tail = Block.of([])
        """The newest row, which waits for its later neighbour, and before it the earlier one."""

    def push(self, block: Block) -> Frame:
        """The periods that these rows complete. The newest row waits for the next."""
        done = max(len(self._tail) - 1, 0)
        rows = Block.join([self._tail, with_speeds(block)])
        self._tail = rows[-2:]
        return self._periods(rows).take(slice(done, -1))

    def advance(self, now: float) -> Frame:
        """The period of the waiting row, if by `now` no neighbour can follow it, and otherwise no period."""
        if not len(self._tail) or now <= self._tail.time[-1] + _ADJACENT * self._interval:
            return Frame()
        rows, self._tail = self._tail, Block.of([])
        return self._periods(rows).take(slice(-1, None))

    def _periods(self, rows: Block) -> Frame:
        steady = self._config.steady
        speed = first_known(rows.column("stw_knots"), rows.column("sog_knots"))
        failures = [("stopped", np.abs(speed) < STOPPED_KNOTS)]
        tested = self._interval <= LONGEST_TESTED_S * 1.01
        if tested:
            adjacent = np.diff(rows.time) <= _ADJACENT * self._interval
            agrees = adjacent & _close(speed, steady.row_speed_pct)
            failures.append(("incomplete", ~_either_side(adjacent)))
            failures.append(("unsteady_speed", known(speed) & ~_either_side(agrees)))
            for shaft in self._config.shaft_names:
                rpm = rows.column(f"{shaft}_rpm")
                agrees = agrees & _close(rpm, steady.row_rpm_pct)
                failures.append(("unsteady_rpm", known(speed) & known(rpm) & ~_either_side(agrees)))
        out = Frame(
            {
                "start": rows.time,
                "end": np.minimum(rows.time + self._interval, np.append(rows.time[1:], np.inf)),
                "samples": np.ones(len(rows)),
                "steady": first_that_holds(len(rows), failures, STEADY),
                "steady_rule": labels(len(rows), "neighbours" if tested else "hours"),
            }
        )
        for name, values in rows.columns.items():
            out[name], out[f"{name}.n"] = values, known(values).astype(float)
        if "depth_m" in rows.columns:
            out["depth_m.low"] = out["depth_m.last"] = rows.columns["depth_m"]
        return out


def _close(values: Floats, percent: float) -> Mask:
    """Whether each pair of neighbours agrees within `percent`. Two rows that both lack the channel agree."""
    a, b = values[:-1], values[1:]
    return (np.abs(a - b) <= percent / 100 * np.maximum(np.abs(a), np.abs(b))) | (np.isnan(a) & np.isnan(b))


def _either_side(pairs: Mask) -> Mask:
    """For each row, whether its pair with the row before or with the row after is true."""
    return np.append(pairs, False) | np.append(False, pairs)
