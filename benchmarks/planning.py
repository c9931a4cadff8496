"""Forecasts and cleaning advice on simulated ships: `uv run python benchmarks/planning.py`.

Their fouling does not follow the growth model's curves: it is linear, seasonal, or a step after each long stay.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import Record, logged  # isort: split

import numpy as np

from drivers.units import DAY, KNOT
from monitor.insight.planning.advice import advice_of
from monitor.insight.planning.inputs.day_sums import day_sums
from monitor.insight.planning.projection import project
from monitor.simulate.motion import sail
from monitor.simulate.ships import TANKER
from monitor.simulate.years_at_sea import START, life

PATTERNS = ("linear", "seasonal", "stepwise")
DAYS, INTERVAL, AHEAD = 1095, DAY / 4, 120
FUEL, COSTS = 600, {"hull_cleaning": 30_000, "propeller_polish": 5000}
JOBS = {"clean": ["hull_cleaning"], "polish": ["propeller_polish"], "both": list(COSTS)}


class Career:
    """One ship from dock to dock. How much a cleaning really removes is not what the advice assumes."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 5])
        self.seed, self.pattern = seed, PATTERNS[seed % 3]
        self.yearly = {"hull_cleaning": rng.uniform(0.6e-4, 2.6e-4), "propeller_polish": rng.uniform(0.004, 0.02)}
        self.removes = {kind: rng.uniform(0.75, 0.95) for kind in COSTS}
        clean = self.sailed([])
        self.time, at_sea = clean.passage.time, clean.at_sea
        self.ports = self.time[1:][np.diff(at_sea.astype(int)) < 0] + DAY / 2

    def _growth(self, time, at_sea, celsius):
        pace = np.ones(len(time))
        if self.pattern == "seasonal":
            pace = np.maximum(celsius - 12, 0)
        if self.pattern == "stepwise":
            rested = np.arange(len(time)) - np.maximum.accumulate(np.where(at_sea, np.arange(len(time)), 0))
            pace = np.maximum(np.append(0, rested[:-1]) * INTERVAL / DAY - 2, 0) * at_sea
        return np.cumsum(pace / pace.mean()) * INTERVAL / (365 * DAY)

    def fouling(self, kind, jobs, time, at_sea, celsius):
        level = self.yearly[kind] * self._growth(time, at_sea, celsius)
        for when in sorted(when for when, done in jobs if done == kind):
            row = time.searchsorted(when)
            level[row:] -= self.removes[kind] * level[row]
        return level

    def sailed(self, jobs):
        def planted(*state):
            return tuple(self.fouling(kind, jobs, *state) for kind in COSTS)

        return life(self.seed, DAYS, interval=INTERVAL, planted=planted)

    def outlook(self, ship_life, jobs, now):
        """The projection and the advice, from what had been recorded by then and nothing later."""
        dock = datetime.fromtimestamp(START + DAYS * DAY, UTC)
        more = {
            "cleaning": {"next_dry_dock": dock},
            "prices": {"fuel_per_t": FUEL} | COSTS,
        }
        record = Record(ship_life.samples[self.time < now], ship_life.config() | more, INTERVAL)
        assessment = record.assessed(logged(job for job in jobs if job[0] < now))
        projection = project(day_sums(record.results, record.ship.config), assessment, record.ship)
        return projection, advice_of(projection, assessment, record.ship.config)

    def costs(self):
        """For each job, what its fouling costs in fuel in each row if it is never done. Every plan sails alike."""
        dirty = self.sailed([])
        p, motion = dirty.passage, sail(TANKER, dirty.passage)
        knots = float(np.median(motion.speed[dirty.at_sea])) / KNOT
        truth = dirty.truth(self.time, knots)
        power = np.median(
            (
                2
                * np.pi
                * p.revs
                * motion.torque
                / 1000
                * (knots * KNOT / np.maximum(motion.speed, 1)) ** 3
                / (1 + truth["p_k"])
            )[dirty.at_sea]
        )
        worth = dirty.at_sea * power * 185e-6 * INTERVAL / 3600 * FUEL
        return worth, {"hull_cleaning": truth["p_k_hull"], "propeller_polish": truth["p_k_propeller"]}


def saving(career, worth, levels, jobs):
    total = 0.0
    for kind, level in levels.items():
        removed = 0.0
        for when in sorted(when for when, done in jobs if done == kind):
            row = career.time.searchsorted(when)
            taken = career.removes[kind] * (level[row] - removed)
            total, removed = total + taken * worth[row:].sum() - COSTS[kind], removed + taken
    return total


def best_in_hindsight(career, worth, levels):
    """Exactly, over every choice of port calls: a plan is dropped only when another is better whatever follows."""
    total, ahead = 0.0, np.cumsum(worth[::-1])[::-1]
    for kind, level in levels.items():
        saved, removed = np.zeros(1), np.zeros(1)
        for row in career.time.searchsorted(career.ports[career.ports < career.time[-1]]):
            taken = career.removes[kind] * (level[row] - removed)
            saved, removed = (
                np.append(saved, saved + taken * ahead[row] - COSTS[kind]),
                np.append(removed, removed + taken),
            )
            # What is taken off now is worth between nothing and all the days ahead to a plan that has not taken it.
            order = np.lexsort((-saved, removed))
            keep = order[saved[order] >= np.maximum.accumulate(saved[order])]
            saved, removed = saved[keep], removed[keep]
        total += saved.max()
    return total


def score(seed):
    career = Career(seed)
    jobs = [(career.ports[career.ports.searchsorted(START + 500 * DAY)], kind) for kind in COSTS]
    ship_life, out = career.sailed(jobs), {"pattern": career.pattern, "error": [], "unchanged": [], "held": []}
    for day in (150, 250, 350, 600, 720, 840, 960):
        projection, _ = career.outlook(ship_life, jobs, START + day * DAY)
        forecast, then = projection.forecast, AHEAD - 1
        (truth,) = ship_life.truth(np.array([START + (day + AHEAD - 0.5) * DAY]), projection.running.knots)["p_k"]
        out["error"].append(abs(forecast.level[then] - truth))
        out["unchanged"].append(abs(forecast.level[0] - truth))
        out["held"].append(forecast.low[then] <= truth <= forecast.high[then])

    followed, ship_life = [], career.sailed([])
    for port in career.ports[(career.ports > START + 60 * DAY) & (career.ports < career.time[-1])]:
        if kinds := JOBS.get(career.outlook(ship_life, followed, port - DAY / 4)[1]["action"]):
            followed += [(port, kind) for kind in kinds]
            ship_life = career.sailed(followed)
    half_years = career.ports[career.ports.searchsorted(START + DAY * np.arange(182.5, DAYS - 90, 182.5))]
    costs = career.costs()
    return out | {
        "advice": saving(career, *costs, followed),
        "six months": saving(career, *costs, [(when, kind) for when in half_years for kind in COSTS]),
        "six months, hull": saving(career, *costs, [(when, "hull_cleaning") for when in half_years]),
        "hindsight": best_in_hindsight(career, *costs),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ships", type=int, default=24)
    parser.add_argument("--first-seed", type=int, default=3000)
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        scores = list(pool.map(score, range(options.first_seed, options.first_seed + options.ships)))
    print(f"{options.ships} SIMULATED three-year ships, from seed {options.first_seed}; savings as of hindsight's")
    print(f"{'':10}{'error':>7}{'no change':>11}{'held':>7}{'advice':>9}{'six-monthly':>13}{'hull only':>11}")
    for name in (*PATTERNS, "all"):
        some = [each for each in scores if name in ("all", each["pattern"])]
        error, unchanged, held = (100 * np.mean([each[key] for each in some]) for key in ("error", "unchanged", "held"))
        best = sum(each["hindsight"] for each in some)
        advice, both, hull = (
            100 * sum(each[key] for each in some) / best for key in ("advice", "six months", "six months, hull")
        )
        print(f"{name:10}{error:7.2f}{unchanged:11.2f}{held:6.0f}%{advice:8.1f}%{both:12.1f}%{hull:10.1f}%")
    met = error <= min(3, unchanged) and 85 <= held <= 99 and advice >= max(85, both, hull)
    print(
        "Targets for all: error <= 3 and under no change, held 85-99 %, advice >= 85 % and over six-monthly:",
        "met" if met else "MISSED",
    )
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
