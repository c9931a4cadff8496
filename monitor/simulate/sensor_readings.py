"""What a simulated ship's instruments read."""

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, channel
from drivers.units import KNOT
from monitor.simulate.motion import Motion, Passage, air_flow
from monitor.simulate.ships import SimulatedShip

SPIKES = 0.002
"""The share of 1 Hz readings of speed, torque and thrust that are wild."""


def measure(
    ship: SimulatedShip, p: Passage, motion: Motion, rng: np.random.Generator, *, averaged: bool = False
) -> Block:
    """The samples that the ship's instruments give on this passage, with noise and spikes.

    With `averaged`, each row is a logger's mean over minutes: it has less noise, and no spikes.
    """
    count, quiet = len(p.time), 0.4 if averaged else 1.0

    def noise(size: float) -> Floats:
        return rng.normal(0, size * quiet, count)

    def gauge(values: Floats, size: float) -> Floats:
        wild = np.where(rng.random(count) < SPIKES * (not averaged), rng.uniform(0.3, 1.8, count), 1)
        return values * (1 + noise(size)) * wild

    ground = motion.speed * np.exp(1j * p.heading) + p.current * (motion.speed > 0.1)
    air = air_flow(p, motion.speed, ship.anemometer_height) + noise(0.6) + 1j * noise(0.6)
    run = np.cumsum(ground * np.minimum(np.diff(p.time, prepend=p.time[0]), 600)) / 111_000
    columns = {
        "stw_knots": gauge(motion.speed / KNOT, 0.01),
        "sog_knots": np.abs(np.abs(ground) / KNOT + noise(0.05)),
        "heading_deg": np.degrees(p.heading) + noise(0.6),
        "cog_deg": np.angle(ground, deg=True) + noise(0.6),
        "lat_deg": 20 + 30 * np.sin(run.real / 30),
        "lon_deg": -35 + run.imag,
        "rudder_deg": noise(1.2),
        "depth_m": 400 + noise(2),
        "wind_rel_speed_ms": np.abs(air),
        "wind_rel_dir_deg": np.angle(air, deg=True),
        "wave_hs_m": p.wave_height * (1 + noise(0.05)),
        "wave_dir_deg": np.degrees(p.wave_from) + noise(5),
        "water_temp_c": p.water_temp + noise(0.05),
        "displacement_t": p.displacement_t,
    }
    for shaft in ship.shafts:
        columns[f"{shaft}_rpm"] = 60 * p.revs * (1 + noise(0.002))
        columns[f"{shaft}_torque_knm"] = gauge(motion.torque / 1000, 0.005)
        columns[f"{shaft}_thrust_kn"] = gauge(motion.thrust / 1000, 0.015)
    return Block(p.time, {name: channel(name).wrap(values) for name, values in columns.items()})
