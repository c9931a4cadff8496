"""Values that people enter, such as departure draughts, laid over the measured periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.config.method import Event
from monitor.pipeline.frame import Frame, known

DRAUGHTS = ("draught_fwd_m", "draught_mid_m", "draught_aft_m")
LOADING = (*DRAUGHTS, "displacement_t")
SLOW = (*LOADING, "water_temp_c", "salinity_psu", "air_temp_c", "air_pressure_hpa")
"""The channels that keep their last value, and that may be entered."""


class Entry(NamedTuple):
    """A value that a person entered for a channel, in that channel's unit, and the Unix time from which it holds."""

    time: float
    channel: str
    value: float


class LogbookNotes(NamedTuple):
    """Everything that people have recorded: events, entered values, and dismissals of suspected events."""

    events: Sequence[Event] = ()
    entries: Sequence[Entry] = ()
    dismissed: Sequence[float] = ()
    """The times of suspected events that someone has said did not happen."""


def with_entries(periods: Frame, entries: Sequence[Entry]) -> Frame:
    """The periods with the entered values filled in, and a column `load_outdated`.

    An entry holds from its time until something newer is entered or measured.
    """
    if not entries:
        return periods
    out = Frame(periods.columns)
    entered = np.zeros(len(periods), dtype=bool)
    for name in {entry.channel for entry in entries}:
        times, values = np.array(
            sorted(((e.time, e.value) for e in entries if e.channel == name), key=lambda e: e[0])
        ).T
        latest = times.searchsorted(periods["start"], "right") - 1
        newer = (latest >= 0) & ~(periods[f"{name}.at"] > times[latest])
        out[name] = np.where(newer, values[latest], periods[name])
        out[f"{name}.at"] = np.where(newer, times[latest], periods[f"{name}.at"])
        entered |= newer & (name in LOADING)
    # A draught or displacement from over an hour before the newest one belongs to another cargo.
    newest = np.fmax.reduce([out[f"{name}.at"] for name in LOADING])
    for name in LOADING:
        out[name] = np.where(entered & (out[f"{name}.at"] < newest - 3600), np.nan, out[name])
    load_known = known(out["displacement_t"]) | known(out["draught_mid_m"]) | known(out[DRAUGHTS[0]] + out[DRAUGHTS[2]])
    out["load_outdated"] = (entered & ((newest < periods["arrived"]) | ~load_known)).astype(float)
    return out
