"""The verdict on simulated ships with real troubles: `uv run python benchmarks/hard_cases.py [CASE ...]`.

Each is scored in hindsight, and on the last day of the record as it stood at its end and on earlier days.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import Record, held, invented, logged, mean, noons, pooled  # isort: split

import numpy as np

from drivers.units import DAY
from monitor.pipeline.times import unix
from monitor.simulate.hard_cases import CASES, sail_case
from monitor.simulate.years_at_sea import INTERVAL, START

DAYS, EARLIEST_DAY = 730, 60
TARGETS = {
    **dict.fromkeys(("log step", "torque zero", "ballast trading", "dock", "cleaning in the first month"), (1, 2)),
    **dict.fromkeys(("no propeller curves", "controllable-pitch ferry"), (1, 2)),
    "slow steaming": (1.5, 2.5),
    "erratic log": (2, 3),
    "no wave sensor": (2.5, 5),
    "no wave sensor, calm start": (3, 6),
}
"""The largest mean error in points, in hindsight and on the day."""


def sailed(name, seed, days=DAYS):
    case = sail_case(name, seed, days)
    return case, Record(case.life.samples, case.config, INTERVAL)


def soon_after(case):
    """33 days after a sensor's fault began, or 30 after a dock or an early cleaning."""
    times = [fault.time + 33 * DAY for fault in case.faults]
    times += [t + 30 * DAY for t, kind in case.life.cleanings if kind == "dry_dock" or t < START + 30 * DAY]
    return times[:1]


def on_the_day(case, assessment):
    """The error of the latest level, and whether its interval holds the truth."""
    if not (level := assessment.latest.get("p_k_corrected")):
        return np.nan, np.nan
    first, truth = case.life.truth(np.array([START, unix(level.date) + DAY / 2]), assessment.speed_knots)["p_k"]
    if not assessment.reference.is_clean:  # the verdict then says "more power than in January"
        truth = (1 + truth) / (1 + first) - 1
    return abs(level.value - truth), level.low <= truth <= level.high


def is_named(planted, fault):
    """The right sensor and way, and for a step the right fortnight."""
    near = fault.start - 14 <= planted.time / DAY <= fault.end + 14 or fault.shape == "drift"
    return fault.sensor == planted.sensor and near and fault.size * planted.size > 0


def score(name, seed, days=DAYS):
    case, record = sailed(name, seed, days)
    life, events = case.life, logged(case.life.cleanings)
    whole = record.assessed(events)
    table = whole.table()
    truth = life.truth(noons(table), whole.speed_knots)
    sea_days = np.unique(life.samples.time[life.at_sea] // DAY)
    anytime = START + DAY * np.random.default_rng([seed, 7]).integers(EARLIEST_DAY, days, 2)
    earlier = [record.assessed(events, until) for until in anytime]
    soon = [record.assessed(events, until) for until in soon_after(case)]
    errors, holds = np.array([on_the_day(case, each) for each in (whole, *earlier, *soon)]).T
    ever = [invented(each, [when for when, _ in life.cleanings]) for each in (whole, *earlier, *soon)]
    faulty = [planted.sensor for planted in case.faults] + ["speed_log"] * (name == "erratic log")
    return {
        "error": np.abs(table["p_k_corrected"] - truth["p_k"]),
        "bias": table["p_k_corrected"] - truth["p_k"],
        "held": held(table, "p_k_corrected", truth["p_k"]),
        "width": table["p_k_corrected_high"] - table["p_k_corrected_low"],
        "given": np.isin(sea_days, (noons(table) // DAY)[~np.isnan(table["p_k_corrected"])]),
        "hull held": held(table, "p_k_hull", truth["p_k_hull"]),
        "day error": errors[:3],
        "soon error": errors[3:],
        "day held": holds,
        "invented": ever[:1],
        "invented on the day": ever[1:],
        "named": [any(is_named(planted, fault) for fault in whole.faults) for planted in case.faults],
        "false faults": [sum(fault.sensor not in faulty for fault in whole.faults)],
    }


def misses(name, scores):
    in_hindsight, on_day = TARGETS.get(name, (np.inf, np.inf))
    missed = {
        "mean error": 100 * mean(scores, "error") > in_hindsight,
        "on the day": 100 * np.fmax(mean(scores, "day error"), mean(scores, "soon error")) > on_day,
        "interval": mean(scores, "held") < 0.9,
        "days with a level": mean(scores, "given") < 0.95,
        "hull's interval": name == "thrust drift" and mean(scores, "hull held") < 0.9,
    }
    return [what for what, is_missed in missed.items() if is_missed]


def row(name, scores):
    errors = "".join(f"{100 * mean(scores, key):7.2f}" for key in ("error", "bias", "day error", "soon error"))
    shares = "".join(f"{100 * mean(scores, key):7.0f}" for key in ("held", "day held", "hull held", "given", "named"))
    counts = "".join(f"{pooled(scores, key).sum():7.0f}" for key in ("invented", "invented on the day", "false faults"))
    missed = f"  MISSED: {', '.join(what)}" if (what := misses(name, scores)) else ""
    return f"{name:<28}{errors}{100 * np.nanmedian(pooled(scores, 'width')):7.1f}{shares}{counts}{missed}"


HEADER = (
    f"{'':28}      error in points   soon           interval holds, %  level  fault      invented  false\n"
    f"{'':28}   mean   bias on day  after  width    all on day   hull      %  named at end on day faults"
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"by default all of: {'; '.join(CASES)}")
    parser.add_argument("--ships", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=2000)
    options = parser.parse_args()
    if unknown := set(options.cases) - CASES.keys():
        parser.error(f"no such case: {', '.join(unknown)}")
    seeds, every, met = range(options.first_seed, options.first_seed + options.ships), [], True
    print(f"{options.ships} SIMULATED two-year ships in each case, from seed {options.first_seed}\n{HEADER}")
    with ProcessPoolExecutor() as pool:
        for name in options.cases or CASES:
            scores = list(pool.map(score, [name] * len(seeds), seeds))
            print(row(name, scores).replace("    nan", " " * 7), flush=True)
            every, met = every + scores, met and not misses(name, scores)
    rate = 20 * mean(every, "invented") / (DAYS / 365)
    print(f"Invented events in twenty ship-years: {rate:.2f}, and the target is under 1{'  MISSED' * (rate >= 1)}")
    raise SystemExit(not met or rate >= 1)


if __name__ == "__main__":
    main()
