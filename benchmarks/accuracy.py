"""How near the truth hullwatch comes on simulated two-year ships: `uv run python benchmarks/accuracy.py`."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from drivers.units import DAY
from monitor.config import Ship, parse_config
from monitor.config.method import Event
from monitor.insight.history import History
from monitor.insight.iso19030 import performance
from monitor.pipeline.batch import conclude, results_of
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.iso_blocks import IsoBlocks
from monitor.pipeline.times import unix
from monitor.simulate.years import INTERVAL, life


def analysed(ship_life):
    ship = Ship(parse_config(ship_life.config()))
    return (*conclude(results_of([ship_life.samples], ship, INTERVAL), ship), ship)


def against_truth(ship_life, history):
    table = history.table()
    times = np.array([unix(date) for date in table["date"]]) + DAY / 2
    return table, times, ship_life.truth(times, history.speed_knots)


def iso_levels(ship_life, results, reference, ship, times, days):
    """ISO 19030's estimator is the plain mean. It gets a centred window that never spans a cleaning."""
    blocks = IsoBlocks(ship, INTERVAL)
    found = performance(Frame.join([blocks.push(ship_life.samples), blocks.finish()]), results, reference, ship)
    found = found.take(known(found["extra_power"]))
    edges = np.array([0, *sorted(when for when, _ in ship_life.cleanings), np.inf])
    after = edges.searchsorted(times)
    first = found["start"].searchsorted(np.maximum(times - days * DAY / 2, edges[after - 1]))
    last = found["start"].searchsorted(np.minimum(times + days * DAY / 2, edges[after]))
    total = np.append(0, np.cumsum(found["extra_power"]))
    return (total[last] - total[first]) / np.where(last > first, last - first, np.nan)


def score(seed, days=730):
    """One ship: with its events logged and withheld, with a gauge 4 % off, and with a drifting log."""
    sign = 1 if seed % 2 else -1
    plain = life(seed, days)
    logged = [Event(date=datetime.fromtimestamp(when, UTC), kind=kind) for when, kind in plain.cleanings]
    run = analysed(plain)
    history = History(*run, logged)
    table, times, truth = against_truth(plain, history)
    given = known(table["p_k"])
    out = {
        "error": np.abs(table["p_k"] - truth["p_k"])[given],
        "held": ((table["p_k_low"] <= truth["p_k"]) & (truth["p_k"] <= table["p_k_high"]))[given],
        "width": (table["p_k_high"] - table["p_k_low"])[given],
        "given": given,
        "iso 30": np.abs(iso_levels(plain, *run, times, 30) - truth["p_k"]),
        "iso 91": np.abs(iso_levels(plain, *run, times, 91) - truth["p_k"]),
        "hull": np.abs(table["p_k_hull"] - truth["p_k_hull"]),
        "hull held": ((table["p_k_hull_low"] <= truth["p_k_hull"]) & (truth["p_k_hull"] <= table["p_k_hull_high"]))[
            given
        ],
        "false drift": [history.drift is not None],
    }

    detected = [unix(event["date"]) + DAY / 2 for event in History(*run).events()]
    real = np.array([when for when, _ in plain.cleanings])
    gains = np.subtract(*(plain.truth(real + step, history.speed_knots)["p_k"] for step in (-INTERVAL, INTERVAL)))
    out["found"] = [any(abs(time - when) <= 7 * DAY for time in detected) for when in real[gains >= 0.05]]
    out["false events"] = [sum(np.abs(real - time).min() > 7 * DAY for time in detected)]
    changes = [event for event in history.events() if event["source"] == "logged"]
    out["gain held"] = [
        e["change_low"] <= -gain <= e["change_high"] for e, gain in zip(changes, gains, strict=True) if e["change"]
    ]

    off = life(seed, days, thrust_gain=1 + 0.04 * sign)
    table, _, truth = against_truth(off, History(*analysed(off), logged))
    out["hull, gauge off"] = np.abs(table["p_k_hull"] - truth["p_k_hull"])

    drifting = life(seed, days, log_drift=0.02 * sign)
    history = History(*analysed(drifting), logged)
    table, _, truth = against_truth(drifting, history)
    out["drift flagged"] = [any(finding.code == "speed_log_drift" for finding in history.findings)]
    out["corrected"] = np.abs(table["p_k_corrected"] - truth["p_k"])[-180:]
    out["uncorrected"] = np.abs(table["p_k"] - truth["p_k"])[-180:]
    return out


def figures(scores):
    """Each as its name, its value, and the least and most that its target allows."""

    def pooled(name):
        return np.concatenate([np.asarray(each[name], dtype=float) for each in scores])

    def mean(name):
        return float(np.nanmean(pooled(name)))

    def ships_within(name, points):
        return 100 * np.mean([np.nanmean(each[name]) <= points / 100 for each in scores])

    return [
        ("mean error of the daily p_k level, points", 100 * mean("error"), None, 1),
        ("days on which the 95 % interval holds the truth, %", 100 * mean("held"), 90, 99),
        ("median width of that interval, points", 100 * np.median(pooled("width")), None, 5),
        ("days that have a level, %", 100 * mean("given"), None, None),
        ("mean error of ISO 19030 as power, 30-day means, points", 100 * mean("iso 30"), None, None),
        ("mean error of ISO 19030 as power, 3-month means, points", 100 * mean("iso 91"), None, None),
        ("our error over the better of those", mean("error") / min(mean("iso 30"), mean("iso 91")), None, 0.5),
        ("mean error of the hull share, points", 100 * mean("hull"), None, 2),
        ("the same with a thrust gauge 4 % off, points", 100 * mean("hull, gauge off"), None, 2),
        ("days on which the hull share's interval holds, %", 100 * mean("hull held"), None, None),
        ("logged events whose gain's interval holds, %", 100 * mean("gain held"), None, None),
        (
            f"unlogged cleanings of 5 points dated within a week, % of {len(pooled('found'))}",
            100 * mean("found"),
            90,
            None,
        ),
        ("false events in two ship-years", mean("false events"), None, 1),
        ("ships whose 2 % log drift is flagged, %", 100 * mean("drift flagged"), 90, None),
        ("their mean error in the last 180 days: p_k, points", 100 * mean("uncorrected"), None, None),
        ("their mean error in the last 180 days: p_k_corrected, points", 100 * mean("corrected"), None, 2),
        ("ships on which that is within 2 points, %", ships_within("corrected", 2), None, None),
        ("sound ships with a drift warning, %", 100 * mean("false drift"), None, 4.99),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ships", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(score, range(options.first_seed, options.first_seed + options.ships)))
    print(f"{options.ships} SIMULATED two-year ships, from seed {options.first_seed}")
    missed = False
    for name, value, least, most in figures(scores):
        met = (least is None or value >= least) and (most is None or value <= most)
        target = " and ".join(f"{sign} {limit:g}" for sign, limit in ((">=", least), ("<=", most)) if limit)
        print(f"{name:<66}{value:>7.2f}  {target}{'' if met else '  MISSED'}")
        missed = missed or not met
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
