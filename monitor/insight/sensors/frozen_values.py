"""Finds frozen sensors: runs of exactly one value, under way, in a channel that otherwise varies."""

import numpy as np

from drivers.channels import Floats, Indices, Mask
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.sensors import Finding
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.assess import watched_channels
from monitor.pipeline.times import iso_date

_PERIODS, _HOURS, _BY_CHANCE = 6, 3, 1e-6


def lively_channels(ship: Ship) -> list[str]:
    """The channels that should vary under way. Rpm is not one, as a governed shaft may rightly hold one value."""
    return [name for name in watched_channels(ship) if not name.endswith("_rpm")]


def _run_numbers(*series: np.ndarray) -> Indices:
    return np.cumsum(np.any([np.diff(values, prepend=np.nan) != 0 for values in series], axis=0)) - 1


def held_in_day(periods: Frame, ship: Ship) -> list[Mask]:
    """For each lively channel, the periods that hold one value for so long within a day that it may be frozen."""
    found = []
    for name in lively_channels(ship):
        run = _run_numbers(periods[f"mean.{name}"], periods["day"])
        hours = np.bincount(run, periods["end"] - periods["start"]) / 3600
        found.append(((np.bincount(run) >= _PERIODS) & (hours >= _HOURS))[run])
    return found


def count_runs(cell: Indices, values: Floats) -> tuple[Floats, Floats]:
    """For each cell, how many runs of one value it has, and that value if there is only one run."""
    order = np.argsort(cell, kind="stable")
    cell, values = cell[order], values[order]
    runs = np.bincount(cell, np.diff(_run_numbers(values, cell), prepend=-1) * known(values)).astype(float)
    return runs, np.where(runs == 1, values[np.unique(cell, return_index=True)[1]], np.nan)


def frozen_cells(cells: Frame, ship: Ship) -> tuple[dict[str, Mask], list[Finding]]:
    """For each channel that froze, a mask of the cells of daily sums in which it did, and a finding."""
    found, findings = {}, []
    for name in lively_channels(ship):
        rows = np.flatnonzero((cells[f"{name}.runs"] > 0) & (cells[f"{name}.held"] != 0))
        held, runs, periods = (cells[key][rows] for key in (f"{name}.held", f"{name}.runs", "periods"))
        if periods.sum() < 3 * _PERIODS:
            continue
        run = _run_numbers(held)
        lengths, hours = (np.bincount(run, values * known(held)) for values in (periods, cells["hours"][rows]))
        moving = np.isnan(held)
        long_runs = np.sum(lengths > 1) + np.minimum(runs, periods - runs)[moving].sum()
        repeats = (long_runs + 1) / (np.sum(lengths > 0) + runs[moving].sum() + 1)
        stuck = (lengths >= _PERIODS) & (hours >= _HOURS) & (np.log(repeats) * (lengths - 1) < np.log(_BY_CHANCE))
        stuck &= np.cumsum(np.bincount(run, np.where(moving, runs, 0)) + (lengths > 0)) > _PERIODS  # lively before it
        if repeats < 0.5 and stuck.any():
            found[name] = np.isin(np.arange(len(cells)), rows[stuck[run]])
            last = np.argmax(run == np.flatnonzero(stuck)[-1])
            message = (
                f"{name} was frozen for {hours[stuck].sum():.0f} h, last at {held[last]:.6g} from "
                f"{iso_date(cells['day'][rows[last]] * DAY)}. The trends leave those readings out."
            )
            findings.append(Finding("frozen_value", name, message, bool(stuck[-1])))
    return found, findings
