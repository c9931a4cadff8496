"""How a simulated ship moves: forwards from the forces on it, where hullwatch works backwards."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.simulate.ships import SimulatedShip


@dataclass(frozen=True)
class Passage:
    """The true conditions at each moment.

    Speeds are in m/s, `revs` in rev/s, angles in radians, and vectors north + i east.
    """

    time: Floats
    revs: Floats
    heading: Floats
    displacement_t: Floats
    wind: np.ndarray
    """At 10 m, pointing to where it comes from."""
    current: np.ndarray
    wave_height: Floats
    wave_from: Floats
    water_temp: Floats
    hull_fouling: Floats
    """The rise in the friction coefficient."""
    blade_fouling: Floats
    """The share of K_T that is lost. K_Q rises by a sixth or so of that amount."""
    wind_error: float = 1
    """The true wind load over that which the config implies. `wave_error` is the same for waves."""
    wave_error: float = 1
    lift_to_drag: float = 6.5
    swell_height: Floats | float = 0
    swell_from: Floats | float = 0
    trim: Floats | float = 0
    """By the stern, in metres."""
    ballast_wake: float = 0
    """How far the wake fraction would rise if the displacement fell to nothing."""
    pitch: Floats | None = None
    """The pitch of controllable blades over their design pitch, or None for fixed blades."""


class Motion(NamedTuple):
    """Speed through the water [m/s], and torque [N m] and thrust [N], at each moment."""

    speed: Floats
    torque: Floats
    """For each shaft, as is the thrust."""
    thrust: Floats


def _density(p: Passage) -> Floats:
    warmer = p.water_temp - 15
    return 1026.0 - 0.22 * warmer - 0.0043 * warmer**2


def _friction(ship: SimulatedShip, p: Passage, speed: Floats) -> Floats:
    warmer = p.water_temp - 15
    viscosity = 1.189e-6 * np.exp(-0.0258 * warmer + 0.00019 * warmer**2)
    return 0.075 / (np.log10(np.maximum(speed, 0.01) * ship.length / viscosity) - 2) ** 2


def air_flow(p: Passage, speed: Floats, height: float) -> np.ndarray:
    """The relative wind [m/s] at a height [m], as a complex number whose angle is measured from the bow."""
    return (p.wind * (height / 10) ** (1 / 7) + p.current) * np.exp(-1j * p.heading) + speed


def _resistance(ship: SimulatedShip, p: Passage, speed: Floats) -> Floats:
    """Total resistance [N] of water, wind and waves."""
    load, density = p.displacement_t / ship.displacement_t, _density(p)
    residual = np.interp(speed / np.sqrt(9.81 * ship.length), *ship.residual) * load**0.3 * (1 + 0.08 * p.trim)
    coefficient = (1 + ship.form_factor) * _friction(ship, p, speed) + p.hull_fouling + residual
    water = density * ship.wetted_surface * load**0.6 * speed**2 * coefficient / 2
    air = air_flow(p, speed, 10)
    cx = np.interp(np.abs(np.angle(air, deg=True)), ship.wind_angles, ship.cx)
    head_sea = density * 9.81 * ship.beam**1.5 / ship.bow_length**0.5 / 16

    def off_bow(direction: Floats | float) -> Floats:
        return np.abs((np.degrees(direction - p.heading) + 180) % 360 - 180)

    squares = p.wave_height**2 * np.interp(
        off_bow(p.wave_from), [0, 30, 45, 60, 90, 180], [1, 0.95, 0.75, 0.3, 0.08, 0]
    )
    if np.any(p.swell_height):
        squares += p.swell_height**2 * np.interp(off_bow(p.swell_from), [0, 45, 90, 180], [0.7, 0.6, 0.25, 0.1])
    sea = head_sea * squares
    return water + p.wind_error * 1.225 * ship.wind_area * cx * np.abs(air) ** 2 / 2 + p.wave_error * sea


def _propeller(ship: SimulatedShip, p: Passage, speed: Floats, revs: Floats) -> tuple[Floats, Floats]:
    """One shaft's thrust [N], and its torque [N m] at the shaft meter. A rough hull has more wake."""
    wake = ship.wake + p.ballast_wake * (1 - p.displacement_t / ship.displacement_t)
    inflow = (1 - wake) * (1 - 0.065 * p.hull_fouling / _friction(ship, p, speed)) * speed
    pitch = 1 if p.pitch is None else p.pitch
    j = np.minimum(inflow / (np.maximum(revs, 1e-3) * ship.diameter * pitch), 1.5)
    lost = p.blade_fouling * np.polyval(ship.kt[::-1], np.mean(ship.j_range))
    force = _density(p) * revs**2 * ship.diameter**4
    feathered = 0.1 * ship.kq[0]  # blades that give no thrust still drag
    kt = pitch * np.polyval(ship.kt[::-1], j) - lost
    kq = feathered + pitch**2 * (np.polyval(ship.kq[::-1], j) - feathered) + lost / p.lift_to_drag
    return kt * force, kq * force * ship.diameter / ship.shaft_efficiency


def _net_thrust(ship: SimulatedShip, p: Passage, speed: Floats, revs: Floats) -> Floats:
    """Thrust after deduction, less resistance [N]."""
    return len(ship.shafts) * (1 - ship.thrust_deduction) * _propeller(ship, p, speed, revs)[0] - _resistance(
        ship, p, speed
    )


def _bisect(too_low: Callable[[Floats], np.ndarray], high: Floats) -> Floats:
    """The value between 0 and `high` at which `too_low` turns false."""
    value, step = high / 2, high / 4
    for _ in range(18):
        value, step = value + np.where(too_low(value), step, -step), step / 2
    return value


def sail(ship: SimulatedShip, p: Passage) -> Motion:
    """The speed, torque and thrust at which the forces balance. The speed lags by the ship's settling time."""
    speed = _bisect(lambda v: _net_thrust(ship, p, v, p.revs) > 0, 1.4 * p.revs * ship.diameter)
    kept = np.exp(-np.diff(p.time) / ship.settling_s)
    if len(kept) and kept.max() > 0.1:
        lagging = speed.tolist()
        for index, share in enumerate(kept.tolist(), 1):
            lagging[index] += share * (lagging[index - 1] - lagging[index])
        speed = np.array(lagging)
    thrust, torque = _propeller(ship, p, speed, p.revs)
    return Motion(speed, torque, thrust)


def _calm(p: Passage) -> Passage:
    none = np.zeros(len(p.time))
    return replace(p, wind=none, current=none, wave_height=none, swell_height=0, water_temp=none + 15)


def revs_for(ship: SimulatedShip, p: Passage, speed: Floats) -> Floats:
    """The shaft speed [rev/s] that gives this speed [m/s] in calm water."""
    calm = _calm(p)
    return _bisect(lambda n: _net_thrust(ship, calm, speed, n) < 0, 5 * speed / ship.diameter)


def pitch_for(ship: SimulatedShip, p: Passage, speed: Floats) -> Floats:
    """The pitch, over the design pitch, that gives this speed [m/s] in calm water at the passage's shaft speed."""
    calm = _calm(p)
    return _bisect(lambda pitch: _net_thrust(ship, replace(calm, pitch=pitch), speed, p.revs) < 0, 2 + 0 * speed)


def true_kpis(ship: SimulatedShip, p: Passage, speed: Floats) -> dict[str, Floats]:
    """The true KPIs by name: extra power in calm water at these speeds [m/s], its parts, and the hull's ΔC_F."""
    calm, none, speed = _calm(p), np.zeros(len(p.time)), np.maximum(speed, 0.5)

    def power(state: Passage) -> Floats:
        if state.pitch is None:
            revs = revs_for(ship, state, speed)
        else:
            revs = none + ship.constant_revs
            state = replace(state, pitch=pitch_for(ship, replace(state, revs=revs), speed))
        return revs * _propeller(ship, state, speed, revs)[1]

    clean = power(replace(calm, hull_fouling=none, blade_fouling=none))
    total, hull = power(calm) / clean - 1, power(replace(calm, blade_fouling=none)) / clean - 1
    return {"p_k": total, "p_k_hull": hull, "p_k_propeller": total - hull, "delta_cf": p.hull_fouling}
