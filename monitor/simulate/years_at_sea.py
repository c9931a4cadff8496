"""Years in a simulated tanker's life, as ten-minute means, with the truth for every day."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from drivers.block import Block
from drivers.channels import Floats
from drivers.units import DAY, KNOT
from monitor.simulate.motion import Passage, sail, true_kpis
from monitor.simulate.sensor_readings import measure
from monitor.simulate.ships import TANKER, SimulatedShip
from monitor.simulate.voyage import passage, wander

START = datetime(2024, 1, 1, tzinfo=UTC).timestamp()
INTERVAL = 600

Planted = Callable[[Floats, np.ndarray, Floats], tuple[Floats, Floats]]
"""Gives the fouling of hull and blades from the times, whether the ship is at sea, and the water temperatures."""


@dataclass(frozen=True)
class Life:
    """A simulated record: the samples, the true conditions behind them, and each cleaning's time and kind."""

    samples: Block
    passage: Passage
    at_sea: np.ndarray
    cleanings: list[tuple[float, str]]
    ship: SimulatedShip = TANKER

    def config(self) -> dict[str, Any]:
        return self.ship.config()

    def truth(self, times: Floats, knots: float) -> dict[str, Floats]:
        """The true KPIs by name at these times, for this speed and the ship's mean load."""
        rows = np.clip(self.passage.time.searchsorted(times), 0, len(self.at_sea) - 1)
        then: dict[str, Any] = {
            name: value[rows] for name, value in vars(self.passage).items() if isinstance(value, np.ndarray)
        }
        then["displacement_t"] = np.full(len(rows), self.passage.displacement_t[self.at_sea].mean())
        then["trim"] = np.broadcast_to(self.passage.trim, len(self.at_sea))[self.at_sea].mean()
        return true_kpis(self.ship, replace(self.passage, **then), np.full(len(rows), knots * KNOT))


@dataclass(frozen=True)
class Plan:
    """A record's ship, voyages, weather and fouling, before her motion is worked out.

    Arrays have a value per moment.
    """

    ship: SimulatedShip
    passage: Passage
    at_sea: np.ndarray
    voyage: np.ndarray
    leg: np.ndarray
    cleanings: list[tuple[float, str]]


def _fouling(
    rng: np.random.Generator, time: Floats, at_sea: np.ndarray, warmth: Floats, rise: float, cleaned: list[float]
) -> Floats:
    """Fouling at each time, which grows by about `rise` a year.

    It grows fastest at rest and in warm water, at a rate that varies, and a cleaning leaves some behind.
    """
    pace = np.where(at_sea, 1, 4) * warmth * np.exp(0.4 * wander(rng, time, 90 * DAY))
    total = np.cumsum(pace / pace.mean()) * rise * (time[1] - time[0]) / (365 * DAY)
    for when in cleaned:
        row = time.searchsorted(when)
        total[row:] -= total[row] * rng.uniform(0.6, 0.95)
    return total


def life(
    seed: int,
    days: int = 730,
    *,
    log_drift: float = 0,
    thrust_gain: float = 1,
    cleanings: int = 2,
    interval: float = INTERVAL,
    planted: Planted | None = None,
    replan: Callable[[Plan], Plan] | None = None,
) -> Life:
    """Simulate `days` of a tanker's service, with rows `interval` seconds apart. The same seed gives the same record.

    The speed log's gain drifts by `log_drift` over three months, starting between a quarter and two thirds of the way.
    `planted` replaces the fouling and its cleanings. `replan` may change the ship, her trade, the weather or the
    fouling before she sails.
    """
    rng = np.random.default_rng([seed, 19030])
    time = START + np.arange(0, days * DAY, interval, dtype=float)
    stays = np.where(rng.random(days) < 0.06, rng.uniform(8, 20, days), rng.uniform(1, 4, days))
    edges = START + DAY * np.cumsum(np.column_stack([rng.uniform(5, 18, days), stays]).ravel())
    voyage, at_sea = edges.searchsorted(time) // 2, edges.searchsorted(time) % 2 == 0
    leg = np.unique(voyage * 10_000 + (time - START) // (2.5 * DAY), return_inverse=True)[1]
    p = passage(TANKER, rng, time, leg, speeds=(0.74, 0.98))

    # Laden one way and in ballast back, through a current that is partly steady, and rougher in winter.
    voyages, laden = voyage.max() + 1, voyage % 2 == 0
    load = np.where(laden, rng.uniform(0.94, 1.02, voyages)[voyage], rng.uniform(0.62, 0.67, voyages)[voyage])
    heading = rng.uniform(0, 2 * np.pi) + np.pi * laden + rng.normal(0, 0.5, leg.max() + 1)[leg]
    steady = rng.uniform(0, 0.2) * np.exp(2j * np.pi * rng.random())
    eddies = 0.07 * (wander(rng, time, 6 * DAY) + 1j * wander(rng, time, 6 * DAY))
    winter = 1 - 0.025 * (p.water_temp - 19)
    ports = [(edges[n] + edges[n + 1]) / 2 for n in range(0, 2 * voyages, 2)]
    spans = np.linspace(0.3, 0.9, cleanings + 1) * days * DAY + START
    planned = [rng.uniform(a + 0.2 * (b - a), b) for a, b in pairwise(spans)]
    done = [(min(ports, key=lambda port: abs(port - when)), "hull_cleaning") for when in planned]
    done = [(when, "propeller_polish" if rng.random() < 0.25 else kind) for when, kind in done]
    warmth = np.exp(0.04 * (p.water_temp - 19))
    hull = [when for when, kind in done if kind == "hull_cleaning"]
    p = replace(
        p,
        revs=p.revs * at_sea * load**0.1,
        heading=heading,
        displacement_t=TANKER.displacement_t * load,
        current=p.current + steady + eddies,
        wind=p.wind * winter,
        wave_height=p.wave_height * winter,
        hull_fouling=_fouling(rng, time, at_sea, warmth, rng.uniform(1e-4, 3.5e-4), hull),
        blade_fouling=_fouling(rng, time, at_sea, warmth, rng.uniform(0.005, 0.025), [when for when, _ in done]),
        lift_to_drag=rng.uniform(5.5, 8),
    )
    if planted:
        hull_fouling, blade_fouling = planted(time, at_sea, p.water_temp)
        p, done = replace(p, hull_fouling=hull_fouling, blade_fouling=blade_fouling), []
    plan = Plan(TANKER, p, at_sea, voyage, leg, done)
    if replan:
        plan = replan(plan)
    ship, p, at_sea, voyage = plan.ship, plan.passage, plan.at_sea, plan.voyage
    motion = sail(ship, p)
    samples = measure(ship, p, motion._replace(speed=motion.speed * at_sea), rng, averaged=True)

    def gain_error(by_voyage: float, by_day: float) -> Floats:
        return 1 + rng.normal(0, by_voyage, voyage.max() + 1)[voyage] + by_day * wander(rng, time, DAY)

    onset = START + rng.uniform(0.25, 0.67) * days * DAY
    columns = samples.columns
    columns["stw_knots"] *= gain_error(0.0025, 0.003) * (1 + log_drift * np.clip((time - onset) / (91 * DAY), 0, 1))
    for shaft in ship.shafts:
        columns[f"{shaft}_torque_knm"] *= gain_error(0.002, 0.002)
        columns[f"{shaft}_thrust_kn"] *= gain_error(0.004, 0.004) * thrust_gain
    columns["displacement_t"] = columns["displacement_t"] * gain_error(0.006, 0)
    columns["wave_hs_m"] *= gain_error(0.05, 0.08)
    return Life(samples, p, at_sea, plan.cleanings, ship)
