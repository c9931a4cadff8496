"""The verdict on real records: `uv run python benchmarks/real_ships.py FOLDER`, where FOLDER holds the ships' tables.

They have no known truth, so fouling is planted in them, or the verdict is asked of an event that never happened.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from functools import partial
from itertools import product
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import Record, held, mean, noons, pooled, reported  # isort: split

import tomllib

import numpy as np

from benchmarks.planted import SHIPS, plant, real_ship
from drivers.block import Block
from drivers.units import DAY
from hullwatch import analyse
from monitor.analysis.inputs.input_files import InputFiles
from monitor.config import Ship, load_config
from monitor.config.method import Event
from monitor.pipeline.frame import known
from monitor.pipeline.times import unix

TANKERS = ("T1", "T2", "T3", "T4", "T5", "T6")
EARLIEST_DAY, CUTS, MADE_UP = 180, 4, 6
CALM_MS, FULL_HOURS, AT_SEA_KNOTS = 7.9, 20, 8
"""A calm, full day has no wind above force 4 reported, and this many hours at this speed or more."""
ONE_MINUTE = "out_[01256].xlsx"
"""Of the two other workbooks, one misspells its time column and one has only counters."""


def planted_score(folder, name, seed):
    samples, settings, fouling = plant(folder, name, seed)
    record = Record(samples, settings, DAY)
    table = record.assessed().table()
    truth = np.interp(noons(table), samples.time, fouling)
    times = np.random.default_rng([seed, 7]).uniform(samples.time[0] + EARLIEST_DAY * DAY, samples.time[-1], CUTS)
    levels = [level for until in (*times, np.inf) if (level := record.assessed((), until).latest.get("p_k_corrected"))]
    then = np.interp([unix(level.date) + DAY / 2 for level in levels], samples.time, fouling)
    return {
        "error": np.abs(table["p_k_corrected"] - truth),
        "held": held(table, "p_k_corrected", truth),
        "width": table["p_k_corrected_high"] - table["p_k_corrected_low"],
        "day error": np.abs([level.value for level in levels] - then),
        "day held": [level.low <= true <= level.high for level, true in zip(levels, then, strict=True)],
        "day width": [level.high - level.low for level in levels],
    }


def as_recorded(folder, name):
    if name in SHIPS:
        return real_ship(folder, name)
    path = folder / "tankers_noon" / f"{name}.toml"
    samples = Block.join(list(InputFiles([path.with_suffix(".csv")], load_config(path)).blocks()))
    return samples, tomllib.loads(path.read_text())


def calm_days_with_a_kpi(samples, results):
    speed = np.fmax(samples.column("stw_knots"), samples.column("sog_knots"))
    calm = ~(samples.column("wind_true_speed_ms") > CALM_MS) & (samples.column("hours_underway") >= FULL_HOURS)
    propelled = known(samples.column("main_power_kw")) | known(samples.column("main_fuel_supply_kgh"))
    times = samples.time[calm & (speed >= AT_SEA_KNOTS) & propelled]
    with_kpi = results.take(known(results["p_k"]))
    return ((with_kpi["start"] <= times[:, None]) & (times[:, None] <= with_kpi["end"] - 1)).any(axis=1)


def unplanted_score(folder, name):
    samples, settings = as_recorded(folder, name)
    record, rng = Record(samples, settings, DAY), np.random.default_rng(list(name.encode()))
    whole = record.assessed()
    out = {"kpi": calm_days_with_a_kpi(samples, whole.reference.compare(record.results, record.ship))}
    real = np.array([-np.inf, *(event.date.timestamp() for event in record.ship.config.event)])
    days = samples.time[np.abs(samples.time[:, None] - real).min(axis=1) > 30 * DAY]
    days = days[(days > samples.time[0] + 60 * DAY) & (days < samples.time[-1] - 60 * DAY)]
    out["zero held"], out["revision held"] = [], []
    for time in rng.choice(days, MADE_UP):
        made_up = Event(date=datetime.fromtimestamp(time, UTC), kind="hull_cleaning", note="made up")
        (change,) = [event.change for event in record.assessed([made_up]).events if event.note == made_up.note]
        out["zero held"] += [change.low <= 0 <= change.high] if change else []
        then = record.assessed((), time)
        if (level := then.latest.get("p_k_corrected")) and then.reference.start == whole.reference.start:
            later = whole.level_at("p_k_corrected", unix(level.date) / DAY + 0.5)
            out["revision held"] += [level.low <= later.value <= level.high] if later else []
    return out


def one_minute_tanker(folder):
    """The least and greatest exponent of its clean curve, and its advice."""
    folder = folder / "tanker_1min"
    summary = analyse(sorted(folder.glob(ONE_MINUTE)), Ship(load_config(folder / "config.toml"))).summary
    speeds, powers = np.log([summary["clean_curve"][name] for name in ("speed_knots", "power_kw")])
    exponents = np.diff(powers) / np.diff(speeds)
    return exponents.min(), exponents.max(), summary["advice"]["action"]


def figures(planted, unplanted, tanker):
    least, most, action = tanker
    kpis = [100 * np.mean(each["kpi"]) for each in unplanted]
    return [
        ("planted fouling: mean error, points", 100 * mean(planted, "error"), None, 3.2),
        ("  median width of the interval, points", 100 * np.nanmedian(pooled(planted, "width")), None, 15),
        ("  days on which it holds the truth, %", 100 * mean(planted, "held"), None, None),
        ("  mean error on the day, points", 100 * mean(planted, "day error"), None, 5),
        ("  median width on the day, points", 100 * np.median(pooled(planted, "day width")), None, None),
        ("  it holds the truth on the day, %", 100 * mean(planted, "day held"), None, None),
        (f"calm, full days with a KPI, % of {len(pooled(unplanted, 'kpi'))}", 100 * mean(unplanted, "kpi"), 90, None),
        ("  on the worst ship, %", min(kpis), None, None),
        (
            f"made-up events whose gain holds zero, % of {len(pooled(unplanted, 'zero held'))}",
            100 * mean(unplanted, "zero held"),
            90,
            None,
        ),
        (
            f"levels later revised within their interval, % of {len(pooled(unplanted, 'revision held'))}",
            100 * mean(unplanted, "revision held"),
            None,
            None,
        ),
        ("the one-minute tanker: least exponent", least, 2, None),
        ("  greatest exponent", most, None, 5),
        (f"  its advice, {action}, spends nothing", action in ("wait", "too_uncertain"), 1, None),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plantings", type=int, default=6, help="in each ship")
    parser.add_argument("--first-seed", type=int, default=30)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.plantings)
    with ProcessPoolExecutor() as pool:
        tanker = pool.submit(one_minute_tanker, options.folder)
        planted = pool.map(partial(planted_score, options.folder), *zip(*product(SHIPS, seeds), strict=True))
        unplanted = pool.map(partial(unplanted_score, options.folder), (*SHIPS, *TANKERS))
        raise SystemExit(not reported(figures(list(planted), list(unplanted), tanker.result())))


if __name__ == "__main__":
    main()
