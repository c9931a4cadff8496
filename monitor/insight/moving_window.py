"""The moving-window fit of the closed-form power model, which needs no weather data."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.physics.propeller.ittc78_scaling import blade_drag
from monitor.physics.water import REFERENCE_DENSITY
from monitor.pipeline.frame import Frame, known

_FEWEST_PERIODS, _MOST_PERIODS = 10, 200
# Relative rotative efficiency, wake, and log10 of blade roughness in metres. They trade against each other, so
# only the power that they give is reported.
_START, _LOW, _HIGH = np.array([1.0, 0.3, -4.5]), np.array([0.9, 0.0, -5.0]), np.array([1.1, 0.7, -2.5])


def window_power(periods: Frame, ship: Ship, times: Floats, breaks: Sequence[float]) -> tuple[Floats, float, float]:
    """Shaft power [kW] at one nominal speed and rpm, fitted to the days before each time; and that speed and rpm."""
    from scipy.optimize import least_squares

    config, (shaft, diameter, curves) = ship.config, ship.propellers[0]
    blades = shaft.blade_form()
    rpm = np.mean([np.abs(periods[f"mean.{name}_rpm"]) for name in config.shaft_names], axis=0)
    usable = known(periods["power_norm_kw"]) & known(rpm)
    if not usable.any():
        return np.full(len(times), np.nan), np.nan, np.nan
    time, speed, rpm, power = (
        values[usable] for values in (periods["time"], periods["stw_knots"], rpm, periods["power_kw"])
    )
    nominal_speed = config.moving_window.speed_knots or round(float(np.median(speed)), 1)
    nominal_rpm = config.moving_window.rpm or round(float(np.median(rpm / speed)) * nominal_speed, 1)

    def delivered(parameters: Floats, knots: Floats, revs: Floats) -> Floats:
        efficiency, wake, roughness = parameters
        rougher = blade_drag(blades, 10**roughness) - blade_drag(blades, 10 ** _START[2])
        kq = curves.kq((1 - wake) * knots * KNOT / (revs * diameter)) + blades.torque_per_drag * rougher
        return len(config.shaft) * 2 * np.pi * REFERENCE_DENSITY * revs**3 * diameter**5 * kq / efficiency / 1000

    def misfit(parameters: Floats, rows: np.ndarray) -> Floats:
        relative = delivered(parameters, speed[rows], rpm[rows] / 60) / power[rows] - 1
        return np.append(relative, 0.002 * (parameters - _START) / (_HIGH - _LOW))

    out = np.full(len(times), np.nan)
    for place, now in enumerate(times):
        since = max([now - config.moving_window.days, *(each for each in breaks if each <= now)])
        rows = np.arange(*time.searchsorted([since, now + 0.5]))
        if len(rows) >= _FEWEST_PERIODS:
            rows = rows[:: -(-len(rows) // _MOST_PERIODS)]
            fit = least_squares(misfit, _START, bounds=(_LOW, _HIGH), args=(rows,), loss="soft_l1", f_scale=0.03)
            out[place] = delivered(fit.x, np.array([nominal_speed]), np.array([nominal_rpm / 60]))[0]
    return out / config.vessel.shaft_efficiency, nominal_speed, nominal_rpm
