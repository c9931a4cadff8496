"""The clean ship: which periods stand for it, and its curves for each loading condition."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.config.method import Event
from monitor.pipeline.curve import Curve, cells_of, fit_curve, slope_if_blurred
from monitor.pipeline.frame import Frame, known

INPUTS = (
    "start",
    "end",
    "method",
    "stw_knots",
    "displacement_t",
    "power_norm_kw",
    "w_q",
    "w_t",
    "c_t",
    "c_t_thrust",
)
"""The columns of the results that a reference is made from."""

_OTHER_CONDITION = 0.12
"""A step in displacement this large, with no period inside it, divides two loading conditions."""
_CUBE = 3.0
_SPEED_ERROR = {False: 0.03, True: 0.05}  # by whether it is speed over ground


@dataclass(frozen=True)
class LoadingCondition:
    method: str
    periods: int
    speeds_knots: tuple[float, float]
    displacements_t: tuple[float, float]
    curves: dict[str, Curve]


@dataclass(frozen=True)
class Reference:
    state: Literal["gathering", "ready", "too_few"]
    start: float | None
    end: float | None
    periods: int
    days: int
    conditions: list[LoadingCondition] = field(default_factory=list)


def quantities(results: Frame) -> dict[str, Floats]:
    """What is fitted against speed. Each is on a scale on which 0.01 is about one per cent."""

    def log(name: str) -> Floats:
        return np.log(np.where(results[name] > 0, results[name], np.nan))

    return {
        "power": log("power_norm_kw"),
        "c_t": log("c_t"),
        "c_t_thrust": log("c_t_thrust"),
        "w_q": results["w_q"],
        "w_app": results["w_q"] - results["w_t"],
    }


def middle(results: Frame) -> Floats:
    return (results["start"] + results["end"]) / 2


def reference_start(ship: Ship, events: Iterable[Event], now: float) -> float | None:
    settings = ship.config.reference
    if settings.start:
        return settings.start.timestamp()
    until = min(now, settings.end.timestamp() - 1) if settings.end else now
    dockings = (event.date.timestamp() for event in events if event.kind == "dry_dock")
    return max((time for time in dockings if time <= until), default=None)


def fit_reference(results: Frame, ship: Ship, start: float | None, now: float, *, closed: bool = False) -> Reference:
    """`closed` says that no more data will come, so that an interval with a set end is as full as it gets."""
    settings = ship.config.reference
    rows = results.take(known(results["power_norm_kw"]) & (middle(results) >= (start or -np.inf)))
    days = np.unique(middle(rows) // DAY)
    end = settings.end.timestamp() if settings.end else None
    if end is None and len(days) >= settings.days and len(rows) >= settings.min_periods:
        enough = np.sort(middle(rows))[settings.min_periods - 1] // DAY
        end = (max(days[settings.days - 1], enough) + 1) * DAY
    if end is not None:
        rows, days = rows.take(middle(rows) < end), days[days * DAY < end]
    if start is None and len(rows):
        start = float(rows["start"].min())
    if end is None or (now < end and not (closed and settings.end)):
        return Reference("gathering", start, end, len(rows), len(days))
    conditions = [_fit(group) for group in _by_condition(rows) if len(group) >= settings.min_periods]
    return Reference("ready" if conditions else "too_few", start, end, len(rows), len(days), conditions)


def _by_condition(rows: Frame) -> Iterator[Frame]:
    for method in sorted(set(rows.text("method"))):
        same = rows.take(rows["method"] == method)
        order = np.argsort(same["displacement_t"], kind="stable")
        steps = np.diff(np.log(same["displacement_t"][order]))
        yield from (same.take(part) for part in np.split(order, np.flatnonzero(steps > _OTHER_CONDITION) + 1))


def _fit(rows: Frame) -> LoadingCondition:
    time, speed, load = middle(rows), np.log(rows["stw_knots"]), np.log(rows["displacement_t"])
    values, method = quantities(rows), rows["method"][0]
    cells = cells_of(time, speed, load, values["power"], _CUBE)
    held = slope_if_blurred(cells, _CUBE, _SPEED_ERROR["sog" in method])
    curves, sound = {}, np.ones(len(rows), dtype=bool)
    for name, value in values.items():
        have = known(value)
        if have.sum() < len(rows) / 2:
            continue
        slope = 0 if name.startswith("w_") else (held or _CUBE) - (0 if name == "power" else _CUBE)
        cells = cells_of(time[have], speed[have], load[have], value[have], slope)
        curves[name], kept = fit_curve(cells, slope, slope_sd=0, bends=False) if held else fit_curve(cells, slope)
        if name == "power":  # a wild speed or draught must not widen what the reference claims to cover
            for mine, theirs in ((speed, cells.speed[kept]), (load, cells.load[kept])):
                sound &= (mine >= theirs.min() - 0.03) & (mine <= theirs.max() + 0.03)
    speeds, loads = rows["stw_knots"][sound], rows["displacement_t"][sound]
    return LoadingCondition(method, len(rows), (speeds.min(), speeds.max()), (loads.min(), loads.max()), curves)
