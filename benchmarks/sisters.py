"""What sisters gain from each other, and what events gain: `uv run python benchmarks/sisters.py FOLDER`.

FOLDER holds the real ships' tables. The same ships are fitted alone and as sisters, and scored against a known truth.
"""

import argparse
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import Record, logged, mean, noons, pooled  # isort: split

import numpy as np

from benchmarks.planted import RESETS, SHIPS, plant
from benchmarks.real_ships import EARLIEST_DAY, TANKERS, as_recorded
from drivers.units import DAY
from monitor.insight.assess_history import assess_history
from monitor.insight.sisters.event_gains import pooled_gains
from monitor.insight.sisters.evidence import evidence_of
from monitor.insight.sisters.pooling import priors_from
from monitor.pipeline.frame import known
from monitor.pipeline.times import unix
from monitor.simulate.years_at_sea import life

WAYS = ("alone", "as sisters")
CUTS, NEW_DAYS, CURVE_DAYS = 1, (30, 90, 180), (1, 30)
CURVE_KNOTS = np.arange(12.0, 21)
SIMULATED_SHIPS, INTERVAL, INSPECTIONS = 6, 3600, 2
LEVEL = "p_k_corrected"


def priors_of(histories):
    return priors_from({name: evidence_of(*history) for name, history in histories.items()})


def both_ways(history, prior):
    return zip(WAYS, (assess_history(*history), assess_history(*history, sisters=prior)), strict=True)


class Scores(defaultdict):
    """Lists of errors, widths and whether the truth was held, by case, way and figure."""

    def add(self, case, way, value, low, high, truth):
        have = known(np.atleast_1d(value))
        figures = {"error": np.abs(value - truth), "width": high - low, "held": (low <= truth) & (truth <= high)}
        for name, values in figures.items():
            self[case, way, name] += np.atleast_1d(values)[have].tolist()

    def add_trend(self, case, way, assessment, truth_at):
        table = assessment.table()
        self.add(case, way, *(table[LEVEL + end] for end in ("", "_low", "_high")), truth_at(noons(table)))

    def add_latest(self, case, way, assessment, truth_at):
        if level := assessment.latest.get(LEVEL):
            self.add(case, way, *level[:3], truth_at(unix(level.date) + DAY / 2))


def shape_of(assessment, ship):
    curve = np.log(assessment.reference.clean_power_kw(CURVE_KNOTS, ship))
    return curve - curve.mean()


def as_a_new_sister(scores, name, record, truth_at, evidence, whole, rng):
    """Her record begins on a random day with no dock or cleaning in the half year after, and her sisters' are whole."""
    days = record.sums["day"][known(record.sums["power"])] * DAY
    resets = np.array([event.date.timestamp() for event in record.ship.config.event if event.kind in RESETS])
    ahead = np.append(resets, days[-1]) - days[:, None]
    since = rng.choice(days[~((ahead > -5 * DAY) & (ahead < (max(NEW_DAYS) + 5) * DAY)).any(axis=1)])
    for length in sorted({*NEW_DAYS, *CURVE_DAYS}):
        history = record.history((), since + length * DAY, since)
        for way, found in both_ways(history, priors_from(evidence | {name: evidence_of(*history)})[name]):
            if length in NEW_DAYS:
                case = f"a new ship, after {length} days"
                scores.add_latest(case, way, found, lambda time: (1 + truth_at(time)) / (1 + truth_at(since)) - 1)
            if length in CURVE_DAYS and found.reference.clean:
                off = shape_of(found, record.ship) - shape_of(whole, record.ship)
                scores[f"her curve's shape, after {length} days", way, "error"].append(np.abs(off).mean())


def planted_fleet(folder, seed):
    """The five container ships, with fouling planted in their real noise."""
    scores, rng = Scores(list), np.random.default_rng([seed, 11])
    ships = {name: plant(folder, name, seed) for name in SHIPS}
    records = {name: Record(each.samples, each.settings, DAY) for name, each in ships.items()}
    truths = {name: partial(np.interp, xp=each.samples.time, fp=each.fouling) for name, each in ships.items()}
    evidence = {name: evidence_of(*record.history()) for name, record in records.items()}
    for name, prior in priors_from(evidence).items():
        found = dict(both_ways(records[name].history(), prior))
        for way, assessment in found.items():
            scores.add_trend("in hindsight", way, assessment, truths[name])
            scores.add_trend(f"  {name}", way, assessment, truths[name])
            scores.add_latest("on the day", way, assessment, truths[name])
        as_a_new_sister(scores, name, records[name], truths[name], evidence, found["alone"], rng)
    time = ships[SHIPS[0]].samples.time
    for until in rng.uniform(time[0] + EARLIEST_DAY * DAY, time[-1], CUTS):
        histories = {name: record.history((), until) for name, record in records.items()}
        for name, prior in priors_of(histories).items():
            for way, assessment in both_ways(histories[name], prior):
                scores.add_latest("on the day", way, assessment, truths[name])
    return dict(scores)


def simulated_fleet(seed):
    """Two years of simulated tankers, inspected in random ports: their scores, pooled gains, and the true gains."""
    scores, rng, true_steps = Scores(list), np.random.default_rng([seed, 12]), defaultdict(list, inspection=[0])
    lives = {str(n): life(100 * seed + n, interval=INTERVAL) for n in range(SIMULATED_SHIPS)}
    histories, effects = {}, []
    for name, each in lives.items():
        inspections = [(time, "inspection") for time in rng.choice(each.passage.time[~each.at_sea], INSPECTIONS)]
        histories[name] = Record(each.samples, each.config(), INTERVAL).history(logged(each.cleanings + inspections))
    for name, prior in priors_of(histories).items():
        for way, found in both_ways(histories[name], prior):
            truth = partial(lives[name].truth, knots=found.speed_knots)
            scores.add_trend("simulated tankers", way, found, lambda times, truth=truth: truth(times)["p_k"])
        effects.append(found.event_effects)
        for when, kind in lives[name].cleanings:
            true_steps[kind].append(np.diff(np.log1p(truth(when + np.array([-INTERVAL, INTERVAL]))["p_k"]))[0])
    return dict(scores), pooled_gains(effects), {kind: -np.expm1(np.mean(steps)) for kind, steps in true_steps.items()}


def real_gains(folder, names):
    """The container ships are fitted as sisters. The tankers are of several designs, and are fitted alone."""
    histories = {name: Record(*as_recorded(folder, name), DAY).history() for name in names}
    priors = priors_of(histories) if names == SHIPS else {}
    return pooled_gains(assess_history(*histories[name], sisters=priors.get(name)).event_effects for name in names)


def print_scores(scores):
    print(
        f"{'points':<38}{'mean error':>20}{'median width':>20}{'holds, %':>20}\n{'':<38}" + "     alone   sisters" * 3
    )
    for case in dict.fromkeys(case for each in scores for case, _, _ in each):
        figures = [mean(scores, (case, way, "error")) for way in WAYS]
        if len(pooled(scores, (case, WAYS[0], "width"))):
            figures += [np.median(pooled(scores, (case, way, "width"))) for way in WAYS]
            figures += [mean(scores, (case, way, "held")) for way in WAYS]
        print(f"{case:<38}" + "".join(f"{100 * figure:>10.2f}" for figure in figures))


def print_gains(title, gains, truth=None):
    print(f"\n{title}: the power saved, with its 95 % interval")
    for kind, count, gain, lasts, ships in gains:
        days = "{:.0f} days ({:.0f} to {:.0f})".format(*lasts) if lasts else "an unknown time"
        true = f"; truly {truth[kind]:.1%}" if truth else ""
        print(
            f"  {kind:<18}{count:>3} on {ships} ships: {gain[0]:.1%} ({gain[1]:.1%} to {gain[2]:.1%}) for {days}{true}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plantings", type=int, default=6, help="in each ship")
    parser.add_argument("--simulated", type=int, default=2, help="fleets")
    parser.add_argument("--first-seed", type=int, default=200)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.processes) as pool:
        seeds = [range(options.first_seed, options.first_seed + n) for n in (options.plantings, options.simulated)]
        planted = list(pool.map(partial(planted_fleet, options.folder), seeds[0]))
        simulated = list(pool.map(simulated_fleet, seeds[1]))
        real = list(pool.map(partial(real_gains, options.folder), (SHIPS, TANKERS)))
    print_scores([*planted, *(scores for scores, _, _ in simulated)])
    for _, gains, truth in simulated:
        print_gains("A SIMULATED fleet", gains, truth)
    print_gains("Real container ships", real[0])
    print_gains("Real tankers", real[1])
    alone, sisters = (mean(planted, ("in hindsight", way, "error")) for way in WAYS)
    raise SystemExit(sisters >= alone)


if __name__ == "__main__":
    main()
