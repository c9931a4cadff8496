"""Daily reports from a ship whose extra power is planted directly: ten days at sea, then two in port."""

from datetime import UTC, datetime

import numpy as np

from drivers.block import Block
from monitor.store import Store
from tests.support.build import T0, samples

DAY = 86_400


def day(number):
    return datetime.fromtimestamp(T0 + number * DAY, UTC)


def reports(extra_power, seed=0, by_day=0.01, by_voyage=0.01, log=1, current=0):
    """Power goes as the cube of speed. `log` is what the speed log reads for each true knot."""
    rng, days = np.random.default_rng(seed), np.arange(len(extra_power))
    at_sea, voyage = days % 12 < 10, days // 12
    speed = rng.uniform(11.5, 14.5, len(days)) * at_sea
    errors = rng.normal(0, by_day, len(days)) + rng.normal(0, by_voyage, len(days))[voyage]
    return samples(
        len(days),
        interval=DAY,
        stw_knots=speed * log,
        sog_knots=(speed + current + rng.normal(0, 0.2, len(days))).clip(0) * at_sea,
        main_power_kw=4000 * (speed / 13) ** 3 * (1 + extra_power) * (1 + errors),
        main_rpm=None,
        main_torque_knm=None,
    )


def codes(summary):
    return {warning["code"] for warning in summary["warnings"]}


CLEANING = "2025-04-22"


def short_runs(folder):
    """Two minutes a day for 80 days, with 12 points of fouling cleaned off before the run of day 50."""
    rng, days = np.random.default_rng(0), np.arange(80)
    torque = 410 * (1 + np.where(days < 50, np.maximum(days - 12, 0) * 0.12 / 38, 0)) * rng.normal(1, 0.004, 80)
    with Store(folder / "hullwatch.db", recording=True) as store:
        store.samples.add(
            Block.join([samples(120, T0 + (d + 0.6) * DAY, main_torque_knm=round(torque[d], 2)) for d in days])
        )
    return {"source": [{"name": "none", "port": str(folder / "absent")}], "reference": {"days": 12}}
