"""Forecasts on real records: `uv run python benchmarks/real_forecasts.py FOLDER`, which holds the ships' tables.

Every 60 days the record is cut, and the level 120 days on is forecast from that day's own verdict. It is compared with
the level known in hindsight, as is "no change". Spans with a logged dock, cleaning, polish or damage are left out.
The container ships are replayed twice: alone, and with what their sisters had recorded by then.
"""

import argparse
import pickle
import sys
from functools import cache
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import Record, reported  # isort: split

import numpy as np

from benchmarks.planted import SHIPS
from benchmarks.real_ships import TANKERS, as_recorded
from drivers.units import DAY
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.observations import CHANGES_FOULING
from monitor.insight.planning.inputs.day_sums import day_sums
from monitor.insight.planning.projection import project
from monitor.insight.sisters.evidence import evidence_of
from monitor.insight.sisters.pooling import priors_from
from monitor.pipeline.times import unix

FIRST_CUT, BETWEEN_CUTS, AHEAD, OLDEST_LEVEL = 180, 60, 120, 30
COLUMNS = ("forecast", "no change", "held", "width", "rise", "no rise", "stepped")


@cache
def record_of(folder, name):
    return Record(*as_recorded(folder, name), DAY)


@cache
def evidence_by(folder, day):
    return {name: evidence_of(*record_of(folder, name).history((), day * DAY)) for name in SHIPS}


def assessed_on(folder, name, cut, as_sister):
    """Her sisters' evidence is renewed every 120 days, which saves most of the fits."""
    history = record_of(folder, name).history((), cut * DAY)
    if not as_sister:
        return assess_history(*history)
    evidence = evidence_by(folder, cut // AHEAD * AHEAD) | {name: evidence_of(*history)}
    return assess_history(*history, sisters=priors_from(evidence)[name])


def replayed(folder, name, as_sister):
    """The ship, her daily sums, her assessment alone in hindsight, and that at each cut which can be scored."""
    record = record_of(folder, name)
    sums, whole = day_sums(record.results, record.ship.config), record.assessed()
    events = np.array([e.date.timestamp() / DAY for e in record.ship.config.event if e.kind in CHANGES_FOULING])
    wanted = np.arange(sums["day"][0] + FIRST_CUT, sums["day"][-1] - AHEAD, BETWEEN_CUTS)
    cuts = [
        cut
        for cut in np.unique(sums["day"][sums["day"].searchsorted(wanted)]) + 1
        if not ((events > cut - 1) & (events < cut + AHEAD + 1)).any() and whole.level_at("p_k_corrected", cut + AHEAD)
    ]
    return record.ship, sums, whole, {cut: assessed_on(folder, name, cut, as_sister) for cut in cuts}


def cached(folder, name, kept_in, as_sister=False):
    if kept_in is None:
        return replayed(folder, name, as_sister)
    if not (path := kept_in / f"{name}{'-sister' * as_sister}.pickle").exists():
        kept_in.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(replayed(folder, name, as_sister)))
    return pickle.loads(path.read_bytes())


def in_hindsight(whole, then, times):
    """The whole record's levels, counted from the zero that the verdict of the day had. A later dock may move it."""
    days = np.arange(then.reference.start, then.reference.end, DAY) / DAY + 0.5
    moved = (1 + whole.levels("p_k_corrected", days)[0]) / (1 + then.levels("p_k_corrected", days)[0])
    return (1 + whole.levels("p_k_corrected", np.array(times))[0]) / np.nanmean(moved) - 1


def scores(ship, sums, whole, cuts):
    """A row of `COLUMNS` for each cut with a recent level.

    "rise" and "no rise" are the errors in the rise alone. "stepped" says that hindsight finds an unlogged step.
    """
    for cut, then in cuts.items():
        level = then.latest.get("p_k_corrected")
        if not level or (measured := unix(level.date) / DAY + 0.5) < cut - OLDEST_LEVEL:
            continue
        forecast = project(sums.take(sums["day"] < cut), then, ship).forecast
        value, low, high = (each[AHEAD - 1] for each in (forecast.level, forecast.low, forecast.high))
        start, truth = in_hindsight(whole, then, [measured, forecast.days["day"][AHEAD - 1] + 0.5])
        if np.isfinite(start + truth):
            rise, stepped = truth - start, any(measured < time < cut + AHEAD for time in whole.breaks)
            errors = [value - truth, level.value - truth, low <= truth <= high, high - low]
            yield np.abs([*errors, value - level.value - rise, rise, stepped])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the fits, for trying other forecasts on them")
    options = parser.parse_args()
    rows = {name: [*scores(*cached(options.folder, name, options.cache))] for name in (*SHIPS, *TANKERS)}
    sisters = {f"{name} as sister": [*scores(*cached(options.folder, name, options.cache, True))] for name in SHIPS}
    rows |= sisters
    groups = {"containers": SHIPS, "as sisters": [*sisters], "tankers": TANKERS, "all": (*SHIPS, *TANKERS)}
    rows |= {group: [row for name in names for row in rows[name]] for group, names in groups.items()}
    rows |= {f"{group}, no step": [row for row in rows[group] if not row[-1]] for group in groups}
    print(f"Mean errors and width in points; held and stepped in %\n{'':20}{'cuts':>5}", end="")
    print("".join(f"{column:>11}" for column in COLUMNS))
    means = {name: 100 * np.mean(own, axis=0) for name, own in rows.items() if own}
    for name, figures in means.items():
        print(f"{name:20}{len(rows[name]):5}" + "".join(f"{figure:11.2f}" for figure in figures))
    ratios = [(f'{name}: error over that of "no change"', means[name][0] / means[name][1], None, 1) for name in groups]
    raise SystemExit(not reported(ratios))


if __name__ == "__main__":
    main()
