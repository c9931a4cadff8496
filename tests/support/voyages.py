"""Daily reports from a ship whose extra power is planted directly: ten days at sea, then two in port."""

from datetime import UTC, datetime

import numpy as np

from drivers.block import Block
from monitor.store import Store
from tests.support.build import T0, samples

DAY = 86_400


def day(number):
    return datetime.fromtimestamp(T0 + number * DAY, UTC)


def reports(extra_power, seed=0, by_day=0.01, by_voyage=0.01, log=1, current=0, rpm=False, **channels):
    """Power goes as the cube of speed. `log` is what the speed log reads for each true knot.

    With `rpm` there is a torque meter too, and a fouled ship's shaft turns faster for the same speed.
    """
    rng, days = np.random.default_rng(seed), np.arange(len(extra_power))
    at_sea, voyage = days % 12 < 10, days // 12
    speed = rng.uniform(11.5, 14.5, len(days)) * at_sea
    errors = rng.normal(0, by_day, len(days)) + rng.normal(0, by_voyage, len(days))[voyage]
    shaft = {"main_power_kw": 4000 * (speed / 13) ** 3 * (1 + extra_power) * (1 + errors)}
    shaft |= {"main_rpm": None, "main_torque_knm": None}
    ground = (speed + current + rng.normal(0, 0.2, len(days))).clip(0) * at_sea
    if rpm:
        revs = 7.8 * speed * ((1 + extra_power) * (1 + errors)) ** 0.25
        torque = shaft["main_power_kw"] / np.maximum(2 * np.pi * revs / 60, 1) * rng.normal(1, 0.003, len(days))
        shaft = {"main_rpm": revs, "main_torque_knm": torque}
    return samples(len(days), interval=DAY, stw_knots=speed * log, sog_knots=ground, **shaft, **channels)


def codes(summary):
    return {warning["code"] for warning in summary["warnings"]}


CLEANING = "2025-04-22"


def short_runs(folder):
    """Two minutes a day for 80 days, with 12 points of fouling cleaned off before the run of day 50."""
    rng, days = np.random.default_rng(0), np.arange(80)
    extra = (1 + np.where(days < 50, np.maximum(days - 12, 0) * 0.12 / 38, 0)) * rng.normal(1, 0.004, 80)
    speed, torque = np.round(13 * extra**-0.26, 3), np.round(410 * extra**0.22, 2)  # at the same rpm
    runs = [samples(120, T0 + (d + 0.6) * DAY, stw_knots=speed[d], main_torque_knm=torque[d]) for d in days]
    with Store(folder / "hullwatch.db", recording=True) as store:
        store.samples.add(Block.join(runs))
    return {"source": [{"name": "none", "port": str(folder / "absent")}], "reference": {"days": 12}}
