"""From the fit to the reference: the clean ship is moved to the zero, as her sensors read her then."""

from collections.abc import Sequence

import numpy as np

from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.model.clean_ship import CleanShip
from monitor.insight.model.clean_state import Zero, periods_in_dates, zeros
from monitor.insight.model.fit import Fit
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.outcome.hull_and_propeller import Kpis
from monitor.insight.model.outcome.reference import Coverage, Reference
from monitor.insight.sensors.faults import SensorFault, error_at
from monitor.pipeline.frame import Frame, first_known, known
from monitor.pipeline.normalise.assess import trial_displacements

_OTHER_CONDITION = 0.12
"""A step in displacement this large, with no day inside it, divides two loading conditions."""
_FAULTS_OF = {"power": ("torque_gain", "torque_zero"), "thrust": ("thrust_gain", "thrust_zero"), "fuel": ("fuel",)}
_CURVE_POINTS = 16
_WILD = 5
"""Times the median distance from the median."""


def _inside(seen: Observations, zero: Zero) -> Frame:
    return seen.rows.take(seen.measured & (seen.time >= zero.start) & (seen.time < zero.end))


def coverage_of(seen: Observations, ship: Ship) -> Coverage:
    if trials := ship.config.sea_trial:
        speeds = [min(each.speed_knots[0] for each in trials), max(each.speed_knots[-1] for each in trials)]
        return Coverage(speeds, [[load, load] for load in trial_displacements(ship).tolist()])
    rows = _inside(seen, zeros(seen, ship, np.zeros(len(seen)))[0])
    loads = np.sort(rows["displacement_t"])
    conditions = np.split(loads, np.flatnonzero(np.diff(np.log(loads)) > _OTHER_CONDITION) + 1)
    return Coverage(np.quantile(rows["stw_knots"], [0, 1]).tolist(), [each[[0, -1]].tolist() for each in conditions])


def _at_the_zero(fit: Fit, faults: Sequence[SensorFault], ship: Ship, knots: float) -> CleanShip:
    weights, slopes = fit.zeros[0].weights, fit.clean.slopes(np.log([knots]))

    def error(*sensors: str) -> float:
        return sum(float(weights @ error_at(faults, sensor, fit.seen.time)) for sensor in sensors)

    fouling = Kpis(fit, ship, knots).moved((weights @ fit.parts[:, :, 0])[None], learned=False)
    return fit.clean.shifted(
        {
            name: fouling[name][0] + error(*_FAULTS_OF.get(name, ())) - slope[0] * error("speed_log")
            for name, slope in slopes.items()
        }
    )


def _through(rows: Frame, clean: CleanShip) -> CleanShip:
    """Days that the user has named as clean must themselves read zero, whatever their errors were."""
    shifts = {}
    for name, expected in clean.readings(first_known(rows["log"], rows["ground"]), rows).items():
        if (have := known(off := rows[name] - expected)).any():
            apart = np.abs(off[have] - np.median(off[have]))
            tame = apart <= _WILD * np.median(apart)
            shifts[name] = np.average(off[have][tame], weights=rows["hours"][have][tame])
    return clean.shifted(shifts)


def reference_of(
    fit: Fit, faults: Sequence[SensorFault], coverage: Coverage, ship: Ship, knots: float, now: float
) -> Reference:
    """`now` is the end of the record, in days."""
    seen, (zero, *earlier), settings = fit.seen, fit.zeros, ship.config.reference
    clean, inside = _at_the_zero(fit, faults, ship, knots), _inside(seen, zero)
    if zero.basis == "dates" or "days" in settings.model_fields_set:
        clean = _through(inside, clean)
    if settings.end and zero.basis == "dates":
        complete = now >= zero.end
    else:
        complete = seen.days(seen.measured) >= settings.days and np.nansum(seen.rows["periods"]) >= settings.min_periods
    dates, level = periods_in_dates(seen, ship), fit.parts[:, :, 0].sum(axis=1)
    too_few = dates and dates[1] <= now and dates[2] < settings.min_periods and zero.basis != "dates"
    previous = [
        {"start": each.start * DAY, "end": each.end * DAY, "above": float((zero.weights - each.weights) @ level)}
        for each in earlier
        if not ship.config.sea_trial
    ]
    return Reference(
        state="gathering" if not complete else "too_few" if too_few else "ready",
        start=zero.start * DAY,
        end=zero.end * DAY,
        periods=int(inside["periods"].sum()),
        days=len(np.unique(inside["day"])),
        basis=zero.basis,
        is_clean=zero.clean or bool(ship.config.sea_trial),
        clean=clean,
        coverage=coverage,
        previous=next(iter(previous), {}),
    )


def clean_curve(seen: Observations, reference: Reference, ship: Ship) -> dict[str, list[float]]:
    """Over the speeds sailed, but for the wildest, and over a tenth at least."""
    slowest, fastest = np.quantile(seen.rows["stw_knots"][seen.measured], [0.01, 0.99], method="nearest")
    margin = max(1, np.sqrt(1.1 * slowest / fastest))
    speeds = np.linspace(slowest / margin, fastest * margin, _CURVE_POINTS).round(3).astype(float)
    return {"speed_knots": speeds.tolist(), "power_kw": np.round(reference.clean_power_kw(speeds, ship), 2).tolist()}
