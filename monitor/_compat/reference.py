"""The clean ship: which periods stand for it, and its curves for each loading condition."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.config.method import Event
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.robust_curve import Curve, cells_of, fit_curve, slope_if_blurred

_OTHER_CONDITION = 0.12
"""A step in displacement this large, with no period inside it, divides two loading conditions."""
_USELESS_SCATTER, _USELESS_GAIN = 0.05, 0.35
"""Of a thrust gauge against the thrust that the torque implies."""
_CUBE = 3.0
_SPEED_ERROR = {False: 0.03, True: 0.05}  # by whether it is speed over ground


@dataclass(frozen=True)
class LoadingCondition:
    method: str
    periods: int
    speeds_knots: tuple[float, float]
    displacements_t: tuple[float, float]
    curves: dict[str, Curve]
    thrust_fault: str
    """Why its thrust cannot tell hull from propeller, if it cannot."""


@dataclass(frozen=True)
class Reference:
    state: Literal["gathering", "ready", "too_few"]
    start: float | None
    end: float | None
    periods: int
    days: int
    conditions: list[LoadingCondition] = field(default_factory=list)
    previous: "Reference | None" = None
    """The one that this replaced."""
    following: "Reference | None" = None
    """One that is being gathered to replace this."""

    def compare(self, results: Frame, ship: Ship) -> Frame:
        from monitor._compat.kpis import with_kpis

        return with_kpis(results, self, ship)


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
        **{name: log(name) for name in results.columns if name.endswith(".gauge")},
    }


def middle(results: Frame) -> Floats:
    return (results["start"] + results["end"]) / 2


class Window(NamedTuple):
    """Where a reference is looked for. Without an end, it runs until it has its days."""

    start: float | None
    end: float | None = None


def reference_windows(ship: Ship, events: Iterable[Event], now: float) -> list[Window]:
    """The latest first. A dry dock starts a new one, unless [reference] sets the dates or the event says no."""
    settings = ship.config.reference
    start, end = (moment.timestamp() if moment else None for moment in (settings.start, settings.end))
    past = [(event.date.timestamp(), event) for event in events if event.date.timestamp() <= now]
    if start is None and end is not None:
        start = max((time for time, event in past if event.kind == "dry_dock" and time < end), default=None)
    by_default = start is None and end is None
    restarts = {
        time
        for time, event in past
        if (event.kind == "dry_dock" and by_default if event.new_reference is None else event.new_reference)
        and time > (start or 0)
    }
    return [*(Window(time) for time in sorted(restarts, reverse=True)), Window(start, end)]


def in_force(references: Iterable[Reference]) -> Reference:
    """Of references from the latest back, the latest that is ready. Until then the one before it serves."""
    tried: list[Reference] = []
    ready: list[Reference] = []
    for reference in references:
        if reference.state == "ready" and not (tried and (reference.end or 0) > (tried[-1].start or np.inf) + DAY):
            ready.append(reference)
        tried.append(reference)
        if len(ready) == 2:
            break
    if not ready:
        return tried[0]
    return replace(
        ready[0], previous=ready[1] if ready[1:] else None, following=None if ready[0] is tried[0] else tried[0]
    )


def fit_reference(results: Frame, ship: Ship, window: Window, now: float, *, closed: bool = False) -> Reference:
    """`closed` says that no more data will come, so that a window with a set end is as full as it gets."""
    settings, (start, end) = ship.config.reference, window
    rows = results.take(known(results["power_norm_kw"]) & (middle(results) >= (start or -np.inf)))
    days = np.unique(middle(rows) // DAY)
    if end is None and len(days) >= settings.days and len(rows) >= settings.min_periods:
        enough = np.sort(middle(rows))[settings.min_periods - 1] // DAY
        end = (max(days[settings.days - 1], enough) + 1) * DAY
    if end is not None:
        rows, days = rows.take(middle(rows) < end), days[days * DAY < end]
    if start is None and len(rows):
        start = float(rows["start"].min())
    if end is None or (now < end and not (closed and window.end)):
        return Reference("gathering", start, end, len(rows), len(days))
    conditions = [_fit(group) for group in _by_condition(rows) if len(group) >= settings.min_periods]
    return Reference("ready" if conditions else "too_few", start, end, len(rows), len(days), conditions)


def _by_condition(rows: Frame) -> Iterator[Frame]:
    for method in sorted(set(rows.text("method"))):
        same = rows.take(rows["method"] == method)
        order = np.argsort(same["displacement_t"], kind="stable")
        load = np.log(same["displacement_t"][order])
        company = load.searchsorted(load + 0.03) - load.searchsorted(load - 0.03)
        order, load = order[company >= len(load) / 100], load[company >= len(load) / 100]  # strays bridge nothing
        steps = np.diff(load)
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
        slope = 0 if name.startswith("w_") or "." in name else (held or _CUBE) - (0 if name == "power" else _CUBE)
        cells = cells_of(time[have], speed[have], load[have], value[have], slope)
        curves[name], kept = fit_curve(cells, slope, slope_sd=0, bends=False) if held else fit_curve(cells, slope)
        if name == "power":  # a wild speed or draught must not widen what the reference claims to cover
            for mine, theirs in ((speed, cells.speed[kept]), (load, cells.load[kept])):
                sound &= (mine >= theirs.min() - 0.03) & (mine <= theirs.max() + 0.03)
    speeds, loads = rows["stw_knots"][sound], rows["displacement_t"][sound]
    covered = (speeds.min(), speeds.max()), (loads.min(), loads.max())
    return LoadingCondition(method, len(rows), *covered, curves, _thrust_fault(values, curves))


def _thrust_fault(values: dict[str, Floats], curves: dict[str, Curve]) -> str:
    if "c_t_thrust" not in curves:
        return "the reference lacks thrust readings, or the rpm and torque to check them by"
    for name in (name for name in curves if name.endswith(".gauge")):
        ratios = values[name][known(values[name])]
        gain = float(np.median(ratios))
        if (scatter := 1.4826 * np.median(np.abs(ratios - gain))) > _USELESS_SCATTER:
            return f"thrust scatters by {scatter:.0%} against torque in the reference"
        if abs(gain) > _USELESS_GAIN:
            return f"thrust reads {np.exp(gain):.2f} times what the torque implies"
    return ""
