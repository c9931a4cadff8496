"""The steps from daily sums and the logbook to the assessment."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from drivers.units import DAY
from monitor.config import Ship
from monitor.config.method import Event
from monitor.insight.assessment import AssessedEvent, Assessment, Estimate, EventEffects, Level
from monitor.insight.model.fit import Fit, fit_ship
from monitor.insight.model.free_fit import FreeFit
from monitor.insight.model.inputs.observations import CHANGES_FOULING, Observations, observations
from monitor.insight.model.outcome.event_effects import event_effects
from monitor.insight.model.outcome.fit_to_reference import clean_curve, coverage_of, reference_of
from monitor.insight.model.outcome.hull_and_propeller import differences
from monitor.insight.model.outcome.levels import Levels
from monitor.insight.model.outcome.reference import Coverage, Reference
from monitor.insight.model.outcome.step_causes import FEWEST_DAYS, Step, explain
from monitor.insight.model.sister_prior import SisterPrior
from monitor.insight.model.solver.kalman import AMPLE_MEMORY, LITTLE_MEMORY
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


class History(NamedTuple):
    """A ship's record as it is fitted. Times are in days."""

    now: float
    logged: list[Event]
    sums: Frame
    observed: Observations
    coverage: Coverage | None
    knots: float | None
    """The speed at which levels are quoted, or None if nothing has been measured."""
    dismissed: list[float]


def history_of(sums: Frame, ship: Ship, notes: LogbookNotes) -> History:
    """The daily sums that are within the config's limits, lined up with the events up to the record's end."""
    now = float(sums["until"].max()) if len(sums) else 0
    logged = sorted((e for e in notes.events if e.date.timestamp() < np.ceil(now) * DAY), key=lambda e: e.date)
    observed, coverage = observations(sums, ship, logged), None
    if len(observed):
        coverage = coverage_of(observed, ship)
        if (beyond := np.logical_or(*coverage.beyond(sums, ship))).any():
            sums = Frame(sums.columns | {name: np.where(beyond, np.nan, sums[name]) for name in ("power", "fuel")})
            observed = observations(sums, ship, logged)
    knots = (ship.config.trend.speed_knots or _usual_speed(observed)) if len(observed) else None
    return History(now, logged, sums, observed, coverage, knots, [time / DAY for time in notes.dismissed])


def assess_history(
    sums: Frame,
    ship: Ship,
    notes: LogbookNotes,
    alerts: Collection[str] = (),
    sisters: SisterPrior | None = None,
    *,
    in_little_memory: bool = False,
) -> Assessment:
    """The ship's reference, KPI levels, events and sensor faults, from her daily sums and logbook.

    `alerts` are the codes that are raised now. They clear at a lower limit than the one that raised them.
    `in_little_memory`, a long record takes longer, and gives the same assessment.
    """
    memory = LITTLE_MEMORY if in_little_memory else AMPLE_MEMORY
    now, logged, sums, observed, coverage, knots, dismissed = history_of(sums, ship, notes)
    if not coverage or not knots:
        events = [_logged(event, None) for event in logged]
        return Assessment(Reference(coverage=coverage), logged, events, observed.findings, observed.thrust_fault)

    fit, free_fit = fit_ship(observed, ship, knots, dismissed, sisters, memory)
    explained = explain(fit)
    # These keep the logged dates. An event that is moved to where the ship improved would be sure to show a gain.
    effects = event_effects(free_fit) if free_fit else EventEffects()
    dated = [_redated(event, free_fit, explained.steps) for event in logged] if free_fit else logged
    if moved := [used for used, event in zip(dated, logged, strict=True) if used is not event]:
        del fit, free_fit
        observed = observations(sums, ship, dated, exact=moved)
        afresh = sisters and sisters._replace(progress=None)
        fit, free_fit = fit_ship(observed, ship, knots, dismissed, afresh, memory)
        explained = explain(fit)
    reference = reference_of(fit, explained.faults, coverage, ship, knots, now)
    levels = Levels(fit, reference, explained, ship, knots)

    latest = {} if _has_event_since(observed, dated) else levels.latest()
    cannot_split = _why_no_split(latest, observed, ship)
    placed = _rows_around_events(observed)
    pairs = [*placed.values()]
    changes = (
        dict(zip(placed, levels.changes(pairs, *free_fit.steps(pairs)), strict=True)) if free_fit and pairs else {}
    )
    events = [_logged(event, changes.get(id(used))) for event, used in zip(logged, dated, strict=True)]
    events += _suspected(levels, fit, explained.steps) if ship.config.trend.detect_events else []
    findings = [
        *observed.findings,
        *fault_findings(explained.faults, _recalibrated(observed), ship, observed.channels, alerts),
        *explained.doubts,
        *_about_sisters(sisters),
    ]
    findings += [
        _misdated(event, used) for event, used in zip(logged, dated, strict=True) if abs(event.date - used.date) > _NEAR
    ]
    days = observed.rows["day"][observed.measured].astype(int)
    return Assessment(
        reference=reference,
        logged=logged,
        events=sorted(events, key=lambda event: event.date),
        findings=findings,
        cannot_split=cannot_split,
        speed_knots=knots,
        displacement_t=float(ship.config.vessel.displacement_t * np.exp(fit.clean.load)),
        clean_curve=clean_curve(observed, reference, ship),
        clean_power_kw=float(reference.clean_power_kw(np.array([knots]), ship)[0]),
        latest={name: level for name, level in latest.items() if not (cannot_split and name in _SPLIT)},
        provisional=bool(latest) and (reference.state == "gathering" or latest["p_k"].days < FEWEST_DAYS),
        faults=explained.faults,
        steps=explained.steps,
        breaks=levels.breaks,
        time=observed.time[levels.rows],
        stretch=levels.stretch[levels.rows],
        series=levels.series(),
        log_error=error[levels.rows] if (error := levels.error("speed_log")).any() else None,
        meter_error=float(levels.error("torque_gain")[-1] + levels.error("torque_zero")[-1]),
        periods_a_day=np.bincount(days - days[0], observed.rows["periods"][observed.measured]).astype(float),
        sisters_rate=sisters.rate if sisters else None,
        event_effects=effects,
        later=sorted((e for e in notes.events if e.kind in CHANGES_FOULING and e not in logged), key=lambda e: e.date),
    )


def _about_sisters(prior: SisterPrior | None) -> list[Finding]:
    if prior and prior.unlike:
        message = (
            "Her power follows speed, load or weather so differently from her sisters' that she is fitted alone, and "
            "they learn nothing from her. Check her units and particulars, and that she is of their design."
        )
        return [Finding("unlike_her_sisters", "", message, False)]
    if not prior or not prior.sisters:
        return []
    message = (
        f"The shape of her clean curve, the weather's effect and the pace of fouling were also learned from "
        f"{prior.sisters} sister{'s' * (prior.sisters > 1)}. Her sensors and her level are her own: extra power is "
        "counted from her own reference, and not from theirs."
    )
    return [Finding("learned_from_sisters", "", message, False)]


def _usual_speed(observed: Observations) -> float:
    """The median speed [kn], weighted by hours and rounded to half a knot."""
    rows = observed.rows.take(observed.measured)
    order = np.argsort(rows["stw_knots"])
    hours = np.cumsum(rows["hours"][order])
    return max(round(2 * float(rows["stw_knots"][order][hours.searchsorted(hours[-1] / 2)])) / 2, 0.5)


def _rows_around_events(observed: Observations) -> dict[int, tuple[int, int]]:
    """The rows before and after each event, by its `id`. Events with no measurement between them share a pair."""
    rows = {id(event): row for event, row in observed.events if event.kind in CHANGES_FOULING}
    gap = np.cumsum(observed.measured)
    together = {key: [other for other in rows.values() if gap[other] == gap[row]] for key, row in rows.items()}
    return {key: (min(each) - 1, max(each)) for key, each in together.items()}


def _redated(event: Event, fit: FreeFit, steps: Sequence[Step]) -> Event:
    """The event itself, or a copy at a clear fall nearby if it is a cleaning or dock that did little in its place."""
    row = next((row for placed, row in fit.observed.events if placed is event and event.kind in CLEANS), None)
    for step in steps if row is not None else ():
        assert row is not None
        off = abs(np.clip(fit.observed.time[row], *fit.observed.time[list(step.rows)]) - fit.observed.time[row])
        if step.suspected and step.kind == "hull_cleaning" and off < MISDATED_DAYS:
            own, nearby = fit.steps([(row - 1, row), step.rows])[0]
            if own > nearby / 2:
                return event.model_copy(update={"date": datetime.fromtimestamp(step.time * DAY, UTC)})
    return event


def _misdated(logged: Event, used: Event) -> Finding:
    message = (
        f"The {logged.kind.replace('_', ' ')} is logged on {logged.date:%Y-%m-%d}, but the ship improved around "
        f"{used.date:%Y-%m-%d}, and the trend takes that date. Check the logbook."
    )
    return Finding("event_misdated", f"{logged.date:%Y-%m-%d}", message, False)


def _has_event_since(observed: Observations, logged: Sequence[Event]) -> bool:
    """Whether the ship has been worked on since she was last measured."""
    placed, first = [each.event for each in observed.events], observed.time[observed.measured][0]
    return any(e.kind in CHANGES_FOULING and e not in placed and e.date.timestamp() / DAY >= first - 1 for e in logged)


def _recalibrated(observed: Observations) -> dict[str, float]:
    """For each kind of fault, the time [days] at which its sensor was last recalibrated."""
    return {
        kind: float(observed.time[row])
        for event, row in observed.events
        for kind, sensor in SENSORS.items()
        if event.sensor == sensor
    }


def _logged(event: Event, change: Estimate | None) -> AssessedEvent:
    return AssessedEvent(f"{event.date:%Y-%m-%d}", event.kind, "logged", change, event.note, event.sensor)


def _suspected(levels: Levels, fit: Fit, steps: Sequence[Step]) -> list[AssessedEvent]:
    """The unlogged steps that are sure enough and large enough to report as events."""
    found, offered = [], {step.rows: step for step in steps if step.suspected}
    changes = levels.changes([*offered], *differences(fit, [*offered]).total()) if offered else []
    for step, change in zip(offered.values(), changes, strict=True):
        if change and abs(change.value) >= _LEAST_EVENT:
            hull, propeller = np.diff(levels.parts.mean[list(step.rows)], axis=0)[0]
            kind = "damage" if change.value > 0 else "propeller_polish" if propeller < 2 * hull else "hull_cleaning"
            found.append(AssessedEvent(iso_date(step.time * DAY), kind, "detected", change))
    return found


def _why_no_split(latest: dict[str, Level], observed: Observations, ship: Ship) -> str:
    """Why the hull's fouling cannot be told from the propeller's, or "" if it can."""
    if not ship.config.split.enabled:
        return "the split is turned off"
    if not (hull := latest.get("p_k_hull")):
        return observed.thrust_fault or "there are too few days with thrust"
    if observed.time[observed.measured][-1] - observed.time[known(observed.rows["thrust"])][-1] > _OLDEST_THRUST_DAYS:
        return f"there has been no usable thrust since {hull.date}"
    return "the readings scatter too much" if hull.high - hull.value > _USELESS_HALF_WIDTH else ""
