"""Random but repeatable legs, weather and currents."""

from dataclasses import replace

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY, KNOT
from monitor.simulate.motion import Passage, revs_for
from monitor.simulate.ships import SimulatedShip


def wander(rng: np.random.Generator, time: Floats, scale_s: float) -> Floats:
    """A smooth random signal with a standard deviation near 1, and a correlation time of about `scale_s` seconds."""
    steps = (time - time[0]) / scale_s
    knots = np.unique(np.concatenate([steps // 1, steps // 1 + 1]))
    return 1.22 * np.interp(steps, knots, rng.standard_normal(len(knots)))


def passage(
    ship: SimulatedShip,
    rng: np.random.Generator,
    time: Floats,
    leg: np.ndarray,
    *,
    weather_s: float = DAY / 2,
    speeds: tuple[float, float] = (0.68, 1.0),
    loads: tuple[float, float] = (0.98, 1.02),
) -> Passage:
    """Random conditions for a clean ship at sea. Each `leg` number has its own heading, load and shaft speed.

    `speeds` and `loads` are ranges, as fractions of the design values. The weather changes over `weather_s` seconds.
    """
    legs, none = int(leg.max()) + 1, np.zeros(len(time))

    def random_vector(size: float, scale_s: float) -> np.ndarray:
        return size * (wander(rng, time, scale_s) + 1j * wander(rng, time, scale_s))

    wind = random_vector(4.5, weather_s)
    season = np.sin(2 * np.pi * time / (365.25 * DAY) + rng.uniform(0, 2 * np.pi))
    errors = 1 + rng.uniform(0.1, 0.2, 2) * rng.choice([-1, 1], 2)
    at_sea = Passage(
        time=time,
        revs=none,
        heading=rng.uniform(0, 2 * np.pi, legs)[leg],
        displacement_t=ship.displacement_t * rng.uniform(*loads, legs)[leg],
        wind=wind,
        current=random_vector(0.15, weather_s),
        wave_height=ship.usual_sea_m * np.hypot(0.5, 0.8 * np.abs(wind) / 5.6),
        wave_from=np.angle(wind) + 0.3 * wander(rng, time, weather_s),
        water_temp=np.clip(19 + 6 * season + 2.5 * wander(rng, time, 8 * weather_s), 2, 32),
        hull_fouling=none,
        blade_fouling=none,
        wind_error=errors[0],
        wave_error=errors[1],
    )
    # Stepping by the golden ratio spreads any run of legs evenly over the speeds.
    throttle = (rng.uniform() + 0.618 * np.arange(legs)) % 1
    ordered = ship.design_knots * KNOT * (speeds[0] + (speeds[1] - speeds[0]) * throttle)[leg]
    return replace(at_sea, revs=revs_for(ship, replace(at_sea, water_temp=none + 15), ordered))
