"""From daily sums and the logbook to the assessment."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from drivers.units import DAY
from monitor.config import Ship
from monitor.config.method import Event
from monitor.insight.assessment import AssessedEvent, Assessment, Estimate, Level
from monitor.insight.model.fit import Fit, fit_ship
from monitor.insight.model.inputs.observations import CHANGES_FOULING, Observations, observations
from monitor.insight.model.outcome.fit_to_reference import clean_curve, coverage_of, reference_of
from monitor.insight.model.outcome.hull_and_propeller import differences
from monitor.insight.model.outcome.levels import Levels
from monitor.insight.model.outcome.reference import Coverage, Reference
from monitor.insight.model.outcome.step_causes import FEWEST_DAYS, Step, explain
from monitor.insight.model.unlogged_changes import CLEANS, MISDATED_DAYS, SENSORS
from monitor.insight.sensors import Finding
from monitor.insight.sensors.faults import fault_findings
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.times import iso_date

_LEAST_EVENT = 0.025
_USELESS_HALF_WIDTH, _OLDEST_THRUST_DAYS = 0.10, 7
_NEAR = timedelta(days=3)
_SPLIT = ("p_k_hull", "p_k_propeller")


def assess_history(sums: Frame, ship: Ship, notes: LogbookNotes, alerts: Collection[str] = ()) -> Assessment:
    """`alerts` are the codes now raised, for hysteresis."""
    now = float(sums["until"].max()) if len(sums) else 0
    logged = sorted((e for e in notes.events if e.date.timestamp() < np.ceil(now) * DAY), key=lambda e: e.date)
    seen, coverage = observations(sums, ship, logged), None
    if len(seen):
        coverage = coverage_of(seen, ship)
        seen = observations(sums := _within_limits(sums, coverage, ship), ship, logged)
    if not coverage or not len(seen):
        events = [_logged(event, None) for event in logged]
        return Assessment(Reference(coverage=coverage), logged, events, seen.findings, seen.thrust_fault)

    knots, dismissed = ship.config.trend.speed_knots or _usual_speed(seen), [time / DAY for time in notes.dismissed]
    fit, open_minded = fit_ship(seen, ship, knots, dismissed)
    dated = [_redated(event, open_minded, explain(fit).steps) for event in logged]
    if dated != logged:
        fit, open_minded = fit_ship(seen := observations(sums, ship, dated), ship, knots, dismissed)
    explained = explain(fit)
    reference = reference_of(fit, explained.faults, coverage, ship, knots, now)
    levels = Levels(fit, reference, explained, ship, knots)

    latest = {} if _has_event_since(seen, dated) else levels.latest()
    cannot_split = _why_no_split(latest, seen, ship)
    placed = _rows_around_events(seen)
    changes = dict(zip(placed, levels.changes(open_minded, [*placed.values()]), strict=True))
    events = [_logged(event, changes.get(id(used))) for event, used in zip(logged, dated, strict=True)]
    events += _suspected(levels, fit, explained.steps) if ship.config.trend.detect_events else []
    findings = [
        *seen.findings,
        *fault_findings(explained.faults, _recalibrated(seen), ship, seen.channels, alerts),
        *explained.doubts,
    ]
    findings += [
        _misdated(event, used) for event, used in zip(logged, dated, strict=True) if abs(event.date - used.date) > _NEAR
    ]
    days = seen.rows["day"][seen.measured].astype(int)
    return Assessment(
        reference=reference,
        logged=logged,
        events=sorted(events, key=lambda event: event.date),
        findings=findings,
        cannot_split=cannot_split,
        speed_knots=knots,
        displacement_t=float(ship.config.vessel.displacement_t * np.exp(fit.clean.load)),
        clean_curve=clean_curve(seen, reference, ship),
        clean_power_kw=float(reference.clean_power_kw(np.array([knots]), ship)[0]),
        latest={name: level for name, level in latest.items() if not (cannot_split and name in _SPLIT)},
        provisional=bool(latest) and (reference.state == "gathering" or latest["p_k"].days < FEWEST_DAYS),
        faults=explained.faults,
        steps=explained.steps,
        breaks=levels.breaks,
        time=seen.time[levels.rows],
        stretch=levels.stretch[levels.rows],
        series=levels.series(),
        log_error=error[levels.rows] if (error := levels.error("speed_log")).any() else None,
        meter_error=float(levels.error("torque_gain")[-1] + levels.error("torque_zero")[-1]),
        periods_a_day=np.bincount(days - days[0], seen.rows["periods"][seen.measured]).astype(float),
    )


def _within_limits(sums: Frame, coverage: Coverage, ship: Ship) -> Frame:
    beyond = np.logical_or(*coverage.beyond(sums, ship))
    return Frame(sums.columns | {name: np.where(beyond, np.nan, sums[name]) for name in ("power", "fuel")})


def _usual_speed(seen: Observations) -> float:
    """The median over the hours, to half a knot."""
    rows = seen.rows.take(seen.measured)
    order = np.argsort(rows["stw_knots"])
    hours = np.cumsum(rows["hours"][order])
    return max(round(2 * float(rows["stw_knots"][order][hours.searchsorted(hours[-1] / 2)])) / 2, 0.5)


def _rows_around_events(seen: Observations) -> dict[int, tuple[int, int]]:
    """By each event's `id`. Those with no measurement between them share one change."""
    rows = {id(event): row for event, row in seen.events if event.kind in CHANGES_FOULING}
    gap = np.cumsum(seen.measured)
    together = {key: [other for other in rows.values() if gap[other] == gap[row]] for key, row in rows.items()}
    return {key: (min(each) - 1, max(each)) for key, each in together.items()}


def _redated(event: Event, fit: Fit, steps: Sequence[Step]) -> Event:
    """A dock or cleaning that did little on its own day, when there was a clear fall nearby, was done then."""
    row = next((row for placed, row in fit.seen.events if placed is event and event.kind in CLEANS), None)
    for step in steps if row is not None else ():
        assert row is not None
        off = abs(np.clip(fit.seen.time[row], *fit.seen.time[list(step.rows)]) - fit.seen.time[row])
        if step.suspected and step.kind == "hull_cleaning" and off < MISDATED_DAYS:
            own, nearby = differences(fit, [(row - 1, row), step.rows]).total()[0]
            if own > nearby / 2:
                return event.model_copy(update={"date": datetime.fromtimestamp(step.time * DAY, UTC)})
    return event


def _misdated(logged: Event, used: Event) -> Finding:
    message = (
        f"The {logged.kind.replace('_', ' ')} is logged on {logged.date:%Y-%m-%d}, but the ship improved around "
        f"{used.date:%Y-%m-%d}, and the trend takes that date. Check the logbook."
    )
    return Finding("event_misdated", f"{logged.date:%Y-%m-%d}", message, False)


def _has_event_since(seen: Observations, logged: Sequence[Event]) -> bool:
    """Whether the ship has been worked on since she was last measured."""
    placed, first = [each.event for each in seen.events], seen.time[seen.measured][0]
    return any(e.kind in CHANGES_FOULING and e not in placed and e.date.timestamp() / DAY >= first - 1 for e in logged)


def _recalibrated(seen: Observations) -> dict[str, float]:
    """For each kind of fault, when its sensor was last recalibrated."""
    return {
        kind: float(seen.time[row])
        for event, row in seen.events
        for kind, sensor in SENSORS.items()
        if event.sensor == sensor
    }


def _logged(event: Event, change: Estimate | None) -> AssessedEvent:
    return AssessedEvent(f"{event.date:%Y-%m-%d}", event.kind, "logged", change, event.note, event.sensor)


def _suspected(levels: Levels, fit: Fit, steps: Sequence[Step]) -> list[AssessedEvent]:
    found, offered = [], {step.rows: step for step in steps if step.suspected}
    for step, change in zip(offered.values(), levels.changes(fit, [*offered]), strict=True):
        if change and abs(change.value) >= _LEAST_EVENT:
            hull, blades = np.diff(levels.parts.mean[list(step.rows)], axis=0)[0]
            kind = "damage" if change.value > 0 else "propeller_polish" if blades < 2 * hull else "hull_cleaning"
            found.append(AssessedEvent(iso_date(step.time * DAY), kind, "detected", change))
    return found


def _why_no_split(latest: dict[str, Level], seen: Observations, ship: Ship) -> str:
    if not ship.config.split.enabled:
        return "the split is turned off"
    if not (hull := latest.get("p_k_hull")):
        return seen.thrust_fault or "there are too few days with thrust"
    if seen.time[seen.measured][-1] - seen.time[known(seen.rows["thrust"])][-1] > _OLDEST_THRUST_DAYS:
        return f"there has been no usable thrust since {hull.date}"
    return "the readings scatter too much" if hull.high - hull.value > _USELESS_HALF_WIDTH else ""
