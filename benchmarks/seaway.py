"""How much steady running at 1 Hz stays valid while waves swing the shaft: `uv run python benchmarks/seaway.py`."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import reported  # isort: split

import numpy as np

from drivers.block import Block
from monitor.config import Ship, parse_config
from monitor.pipeline.whole_record import results_of
from monitor.simulate.ships import TANKER
from tests.support.trials import START, voyage

SEEDS = range(5)
SWINGS = {"main_torque_knm": 1, "main_thrust_kn": 1, "main_rpm": -1}


def irregular_sea(rng, time):
    """It has the energy of a sine of amplitude 1, around an encounter period of 5 to 14 s."""
    periods = rng.uniform(5, 14) * rng.lognormal(0, 0.2, 40)
    return sum(np.sin(2 * np.pi * (time / period + rng.random())) for period in periods) / np.sqrt(len(periods))


def valid_seconds(seed, size):
    """Of a simulated tanker's 56 hours at sea, with the default limits."""
    rng = np.random.default_rng(seed)
    samples = voyage("tanker", rng, START)[2]
    swing = size * irregular_sea(rng, samples.time - START)
    swung = {name: samples.columns[name] * (1 + way * swing) for name, way in SWINGS.items()}
    results = results_of([Block(samples.time, samples.columns | swung)], Ship(parse_config(TANKER.config())))
    return (results["end"] - results["start"])[results["status"] == "valid"].sum()


if __name__ == "__main__":
    calm, *rough = (sum(valid_seconds(seed, size) for seed in SEEDS) for size in (0, 0.03, 0.08))
    figures = [
        (f"valid time that stays so under ±{size} % of torque and rpm, %", 100 * seconds / calm, 85, None)
        for size, seconds in zip((3, 8), rough, strict=True)
    ]
    raise SystemExit(not reported(figures))
