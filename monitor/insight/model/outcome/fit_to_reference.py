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
_OUTLIER_LIMIT = 5
"""An outlier lies further from the median than this many median absolute deviations."""


def _inside(observed: Observations, zero: Zero) -> Frame:
    return observed.rows.take(observed.measured & (observed.time >= zero.start) & (observed.time < zero.end))


def coverage_of(observed: Observations, ship: Ship) -> Coverage:
    """The speeds and displacements of the sea trials, or else of the reference's days."""
    if trials := ship.config.sea_trial:
        speeds = [min(each.speed_knots[0] for each in trials), max(each.speed_knots[-1] for each in trials)]
        return Coverage(speeds, [[load, load] for load in trial_displacements(ship).tolist()])
    rows = _inside(observed, zeros(observed, ship, np.zeros(len(observed)))[0])
    loads = np.sort(rows["displacement_t"])
    conditions = np.split(loads, np.flatnonzero(np.diff(np.log(loads)) > _OTHER_CONDITION) + 1)
    return Coverage(np.quantile(rows["stw_knots"], [0, 1]).tolist(), [each[[0, -1]].tolist() for each in conditions])


def _at_the_zero(fit: Fit, faults: Sequence[SensorFault], ship: Ship, knots: float) -> CleanShip:
    """The fitted clean ship, shifted by the fouling and the sensors' errors at the zero."""
    weights, slopes = fit.zeros[0].weights, fit.clean.slopes(np.log([knots]))

    def error(*sensors: str) -> float:
        return sum(float(weights @ error_at(faults, sensor, fit.observed.time)) for sensor in sensors)

    fouling = Kpis(fit, ship, knots).moved((weights @ fit.parts)[None], learned=False)
    return fit.clean.shifted(
        {
            name: fouling[name][0] + error(*_FAULTS_OF.get(name, ())) - slope[0] * error("speed_log")
            for name, slope in slopes.items()
        }
    )


def _shifted_through(rows: Frame, clean: CleanShip) -> CleanShip:
    """The clean ship shifted through these rows, since days that the user names as clean must themselves read zero."""
    shifts = {}
    for name, expected in clean.readings(first_known(rows["log"], rows["ground"]), rows).items():
        if (have := known(off := rows[name] - expected)).any():
            apart = np.abs(off[have] - np.median(off[have]))
            inliers = apart <= _OUTLIER_LIMIT * np.median(apart)
            shifts[name] = np.average(off[have][inliers], weights=rows["hours"][have][inliers])
    return clean.shifted(shifts)


def reference_of(
    fit: Fit, faults: Sequence[SensorFault], coverage: Coverage, ship: Ship, knots: float, now: float
) -> Reference:
    """The reference that this fit gives at the speed `knots`. `now` is the end of the record, in days."""
    observed, (zero, *earlier), settings = fit.observed, fit.zeros, ship.config.reference
    clean, inside = _at_the_zero(fit, faults, ship, knots), _inside(observed, zero)
    if zero.basis == "dates" or "days" in settings.model_fields_set:
        clean = _shifted_through(inside, clean)
    if settings.end and zero.basis == "dates":
        complete = now >= zero.end
    else:
        complete = (
            observed.days(observed.measured) >= settings.days
            and np.nansum(observed.rows["periods"]) >= settings.min_periods
        )
    dates, level = periods_in_dates(observed, ship), fit.parts.sum(axis=1)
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


def clean_curve(observed: Observations, reference: Reference, ship: Ship) -> dict[str, list[float]]:
    """The clean ship's delivered power [kW] over the speeds sailed [kn], less outliers, and spanning at least 10 %."""
    slowest, fastest = np.quantile(observed.rows["stw_knots"][observed.measured], [0.01, 0.99], method="nearest")
    margin = max(1, np.sqrt(1.1 * slowest / fastest))
    speeds = np.linspace(slowest / margin, fastest * margin, _CURVE_POINTS).round(3).astype(float)
    return {"speed_knots": speeds.tolist(), "power_kw": np.round(reference.clean_power_kw(speeds, ship), 2).tolist()}
