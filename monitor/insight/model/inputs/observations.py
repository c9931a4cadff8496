"""Daily sums and logged events, lined up as the rows that the model is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY
from monitor.config import Ship
from monitor.config.method import Event
from monitor.insight.model.inputs.covariates import READINGS, WEATHER, log_of
from monitor.insight.model.inputs.daily_sums import AT_REST, PORT_STAY_DAYS
from monitor.insight.sensors import Finding
from monitor.insight.sensors.frozen_values import frozen_cells
from monitor.pipeline.frame import Frame, carried_on, first_known, known, or_zero

CHANGES_FOULING = ("dry_dock", "hull_cleaning", "propeller_polish", "damage")
EARLIEST_EVENT_DAYS = 90
"""An event further than this before the first measurement says nothing of the ship as she was measured."""
FEWEST_DAYS = 5
"""The days with measurements that an event needs on each side before its effect is given."""
_RELOADED = 0.03
_MISDATED_DAYS, _LONGEST_DOCKING_DAYS = 3, 60
_USELESS_SCATTER, _USELESS_GAIN = 0.05, 0.35
"""The scatter and gain error, against the thrust that the torque implies, beyond which a thrust gauge is not used."""
_FROZEN_READINGS = {
    "stw_knots": ("log",), "sog_knots": ("ground",), "torque_knm": ("power",), "power_kw": ("power",),
    "thrust_kn": ("thrust",), "wind_rel_speed_ms": READINGS,
}  # fmt: skip


class PlacedEvent(NamedTuple):
    """A logged event and its place among the rows."""

    event: Event
    row: int
    """Its own row, which has no readings. The row before has the same time, and is the ship just before it."""


@dataclass(frozen=True)
class Observations:
    """The rows that the model is fitted to, and the events among them.

    `rows` has the columns of the daily sums. It adds the days at `sea` and `idle` since the row before, and whether a
    `new_voyage` has begun.
    """

    rows: Frame
    events: list[PlacedEvent]
    findings: list[Finding]
    thrust_fault: str
    """Why thrust cannot tell hull from propeller, if it cannot."""
    inspections: Sequence[PlacedEvent] = ()
    """They have no rows of their own, and are placed at the first row after them."""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def channels(self) -> list[str]:
        """The names of the channels that have any reading."""
        return [name for name in (*READINGS, *AT_REST) if known(self.rows[name]).any()]

    @cached_property
    def measured(self) -> Mask:
        """A mask of the rows with a speed and a power. The others are events and readings at rest."""
        return known(self.rows["hours"])

    @property
    def time(self) -> Floats:
        """Each row's time, in days since 1970."""
        return self.rows["time"]

    def days(self, rows: Mask) -> int:
        """On how many different days these rows fall."""
        return len(np.unique(self.rows["day"][rows]))

    def mean(self, values: Floats, otherwise: float = 0) -> float:
        """The mean over the measured rows, weighted by hours, or `otherwise` if none has a value."""
        have = self.measured & known(values)
        return float(np.average(values[have], weights=self.rows["hours"][have])) if have.any() else otherwise


def _thrust_fault(cells: Frame) -> str:
    """Why the thrust readings cannot be used, or "" if they can."""
    rows = cells.take(known(cells["thrust"] + cells["gauge"]))
    if not len(rows):
        return "the ship lacks thrust readings, or the rpm and torque to check them by"
    between = 1.05 * np.median(np.abs(np.diff(rows["gauge"]))) if len(rows) > 1 else 0
    if (scatter := np.sqrt(between**2 + np.median(rows["gauge.variance"]))) > _USELESS_SCATTER:
        return f"thrust scatters by {scatter:.0%} against torque"
    if abs(gain := np.median(rows["gauge"])) > _USELESS_GAIN:
        return f"thrust reads {np.exp(gain):.2f} times what the torque implies"
    return ""


def _usable_readings(sums: Frame, ship: Ship) -> tuple[Frame, list[Finding], str]:
    """The cells without frozen or useless readings, the findings about those, and why thrust is unusable if it is."""
    cells = Frame(sums.columns)
    frozen, findings = frozen_cells(cells, ship)
    for channel, rows in frozen.items():
        for name in next(names for suffix, names in _FROZEN_READINGS.items() if channel.endswith(suffix)):
            cells[name] = np.where(rows, np.nan, cells[name])
    if thrust_fault := _thrust_fault(cells):
        cells["thrust"] = np.full(len(cells), np.nan)
    whole = known(first_known(cells["log"], cells["ground"]) + first_known(cells["power"], cells["fuel"]))
    for name in (*READINGS, "hours"):
        cells[name] = np.where(whole, cells[name], np.nan)
    for name, running in (("torque_at_rest", cells["torque_knm"]), ("thrust_at_rest", np.exp(cells["thrust"]))):
        usual = np.median(running[running > 0]) if (running > 0).any() else np.nan
        cells[name], cells[f"{name}.lighter"] = cells[name] / usual, np.log(usual) - log_of(running)
    return cells, findings, thrust_fault


def _usual_for_the_setting(rows: Frame, name: str) -> Floats:
    """A column's values as a linear fit in load and rpm gives them.

    The measured value follows from the torque, and would bring that gauge's errors along.
    """
    terms = np.column_stack(
        [
            np.nan_to_num(rows[key] - np.median(values))
            for key in ("load", "rpm")
            if len(values := rows[key][known(rows[key])])
        ]
        + [np.ones(len(rows))]
    )
    have = known(rows[name] + rows["hours"])
    if not have.any():
        return rows[name] * np.nan
    usual = np.clip(rows[name][have], *np.quantile(rows[name][have], [0.005, 0.995]))
    ridge = np.diag([0.05] * (terms.shape[1] - 1) + [0])
    return terms @ np.linalg.solve(terms[have].T @ terms[have] + ridge, terms[have].T @ usual)


def _time_in_the_record(event: Event, rows: Frame, *, is_exact: bool) -> float:
    """The time [days] at which to place an event: in the nearest port stay, since that is where work is done."""
    time, idle = rows["time"], np.diff(rows["idle_so_far"])
    when = event.date.timestamp() / DAY
    latest = when + (when % 1 == 0)
    margins = (0,) if is_exact else (0, _MISDATED_DAYS)
    for margin in margins if event.kind != "damage" and latest > time[0] else ():
        near = np.where((time[1:] > when - margin) & (time[:-1] < latest + margin), idle, 0)
        if near.max(initial=0) > PORT_STAY_DAYS:
            arrived, left = time[np.argmax(near > max(near.max() / 2, PORT_STAY_DAYS)) :][:2]
            if event.kind == "dry_dock" and left - when < _LONGEST_DOCKING_DAYS:
                when = latest = max(when, left - 1)
            return float(np.clip((when + latest) / 2, arrived + 1e-3, left - 1e-3))
    return when


def _with_events(
    rows: Frame, end: Frame, events: Sequence[Event], exact: Sequence[Event]
) -> tuple[Frame, list[PlacedEvent]]:
    """The rows with a pair added for each event but an inspection, and the events' places.

    `end` is the record's last cell, which shows whether the ship is in port now.
    """
    sailing = rows.only(("time", "idle_so_far")).take(known(rows["hours"]))
    until_now = Frame.join([sailing, end.only(sailing.columns)])
    times = [_time_in_the_record(event, until_now, is_exact=event in exact) for event in events]
    first, last = sailing["time"][[0, -1]]
    placed = [
        (time, event) for time, event in zip(times, events, strict=True) if first - EARLIEST_EVENT_DAYS <= time < last
    ]
    nodes = np.repeat(sorted({time for time, event in placed if event.kind != "inspection"}), 2)
    idle = np.interp(nodes, rows["time"], rows["idle_so_far"])
    both = Frame.join([Frame({"time": nodes, "idle_so_far": idle}), rows])
    both = both.take(np.argsort(both["time"], kind="stable"))
    return both, [
        PlacedEvent(event, int(both["time"].searchsorted(time)) + (event.kind != "inspection"))
        for time, event in placed
    ]


def observations(sums: Frame, ship: Ship, events: Sequence[Event], exact: Sequence[Event] = ()) -> Observations:
    """The usable daily sums with the events placed among them. It is empty unless some cell has a speed and a power.

    An event that was logged at sea is moved to a port stay nearby, unless it is among the `exact`.
    """
    cells, findings, thrust_fault = _usable_readings(sums, ship)
    if not known(cells["hours"]).any():
        return Observations(Frame(), [], findings, thrust_fault)
    _, firsts, day = np.unique(cells["day"], return_index=True, return_inverse=True)
    sailed = (np.cumsum(cells["sailed"][firsts]) - cells["sailed"][firsts])[day] + cells["sailed_before"]
    cells["idle_so_far"] = np.maximum.accumulate(cells["time"] - cells["time"][0] - sailed)
    used = np.flatnonzero(np.any([known(cells[name]) for name in ("hours", *AT_REST)], axis=0))
    sailing = known(cells["hours"][used])
    # Of the readings at rest, the last before she sails is the one that holds.
    used = used[(sailing | np.append(sailing[1:], False)) & (np.cumsum(sailing) > 0)]
    unused = [name for name in WEATHER if not or_zero(cells[name]).any()]
    cells = cells.only(name for name in cells.columns if name not in unused and not name.endswith((".runs", ".held")))
    rows, placed = _with_events(cells.take(used), cells.take([-1]), events, exact)

    for name in ("j", "friction_share", *(f"{name}.lighter" for name in AT_REST)):
        rows[name] = _usual_for_the_setting(rows, name)
    apart = np.diff(rows["time"], prepend=rows["time"][0])
    rows["idle"] = np.clip(np.diff(rows["idle_so_far"], prepend=rows["idle_so_far"][0]), 0, apart)
    rows["sea"] = apart - rows["idle"]
    at_sea = np.flatnonzero(known(rows["hours"]))
    rows["stay"] = np.zeros(len(rows))
    rows["stay"][at_sea[1:]] = np.diff(rows["idle_so_far"][at_sea])
    reloaded = np.abs(np.diff(carried_on(rows["load"]), prepend=np.nan)) > _RELOADED
    rows["new_voyage"] = ((rows["stay"] > PORT_STAY_DAYS) | reloaded).astype(float)
    inspections = [each for each in placed if each.event.kind == "inspection"]
    return Observations(rows, [each for each in placed if each not in inspections], findings, thrust_fault, inspections)
