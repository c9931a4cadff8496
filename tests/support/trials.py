"""A clean voyage and a fouled one, at 1 Hz, on a ship whose truth is known."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from drivers.units import DAY
from monitor.config import Ship, parse_config
from monitor.pipeline.frame import known
from monitor.pipeline.whole_record import results_of
from monitor.simulate.motion import sail, true_kpis
from monitor.simulate.sensor_readings import measure
from monitor.simulate.ships import BOAT, TANKER
from monitor.simulate.voyage import passage
from tests.support.build import with_kpis

START = datetime(2025, 3, 3, tzinfo=UTC).timestamp()
SHIPS = {"boat": (BOAT, 600), "tanker": (TANKER, 4 * 3600)}
FOULING = {"hull": (0.35, 0.0), "propeller": (0.0, 0.04), "both": (0.35, 0.04)}
"""The rise in friction as a share of a usual C_F, and the share of K_T lost."""


def voyage(name, rng, start, hull=0.0, blades=0.0, legs=14, interval=1, like=None):
    """`like` is an earlier voyage of the same ship, whose weather loads are off by as much."""
    ship, leg_s = SHIPS[name]
    time = start + np.arange(0, legs * leg_s, interval, dtype=float)
    at_sea = passage(ship, rng, time, ((time - start) // leg_s).astype(int), weather_s=2 * leg_s)
    friction = 2.1e-3 if name == "boat" else 1.5e-3
    at_sea = replace(at_sea, hull_fouling=np.full(len(time), hull * friction), blade_fouling=np.full(len(time), blades))
    if like:
        at_sea = replace(at_sea, wind_error=like.wind_error, wave_error=like.wave_error)
    motion = sail(ship, at_sea)
    return at_sea, motion, measure(ship, at_sea, motion, rng, averaged=interval >= 60)


def settings(name, **more):
    reference = {"start": datetime.fromtimestamp(START, UTC), "end": datetime.fromtimestamp(START + 30 * DAY, UTC)}
    return SHIPS[name][0].config() | {"reference": reference} | more


def every(passage_, rows):
    arrays = {key: value[rows] for key, value in vars(passage_).items() if isinstance(value, np.ndarray)}
    return replace(passage_, **arrays)


def measured_and_true(name, fouling, seed, *, change=lambda block: block, interval=1, legs=14, **more):
    """The fouled voyage's periods that have KPIs, and the truth in the middle of each of them."""
    rng = np.random.default_rng(seed)
    clean, _, before = voyage(name, rng, START, legs=legs, interval=interval)
    fouled, motion, after = voyage(name, rng, START + 200 * DAY, *FOULING[fouling], legs, interval, like=clean)
    ship = Ship(parse_config(settings(name, **more)))
    results, _ = with_kpis(results_of([change(before), change(after)], ship, interval), ship)
    results = results.take(known(results["p_k"]) & (results["start"] >= fouled.time[0]))
    rows = fouled.time.searchsorted((results["start"] + results["end"]) / 2)
    return results, true_kpis(SHIPS[name][0], every(fouled, rows), motion.speed[rows])
