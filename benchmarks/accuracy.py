"""How near the truth hullwatch comes on simulated two-year ships: `uv run python benchmarks/accuracy.py`."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.scoring import Record, held, invented, logged, mean, noons, pooled, reported  # isort: split

import numpy as np

from drivers.units import DAY
from monitor.insight.iso19030 import performance
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.times import unix
from monitor.simulate.years_at_sea import INTERVAL, life


def against_truth(ship_life):
    """The record, its assessment with the events logged, its trend, and the truth on those days."""
    record = Record(ship_life.samples, ship_life.config(), INTERVAL)
    assessment = record.assessed(logged(ship_life.cleanings))
    table = assessment.table()
    return record, assessment, table, ship_life.truth(noons(table), assessment.speed_knots)


def iso_levels(ship_life, record, reference, times, days):
    """ISO 19030's estimator is the plain mean. It gets a centred window that never spans a cleaning."""
    ship, blocks = record.ship, IsoBlocks(record.ship, INTERVAL)
    results = reference.compare(record.results, ship)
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
    record, assessment, table, truth = against_truth(plain)
    error = np.abs(table["p_k_corrected"] - truth["p_k"])
    out = {
        "error": error,
        "last day": error[-1:],
        "held": held(table, "p_k_corrected", truth["p_k"]),
        "width": table["p_k_corrected_high"] - table["p_k_corrected_low"],
        "given": known(error),
        "iso 30": np.abs(iso_levels(plain, record, assessment.reference, noons(table), 30) - truth["p_k"]),
        "iso 91": np.abs(iso_levels(plain, record, assessment.reference, noons(table), 91) - truth["p_k"]),
        "hull": np.abs(table["p_k_hull"] - truth["p_k_hull"]),
        "hull held": held(table, "p_k_hull", truth["p_k_hull"]),
        "false drift": [any(finding.code == "speed_log_drift" for finding in assessment.findings)],
    }

    withheld, real = record.assessed(), np.array([when for when, _ in plain.cleanings])
    detected = [unix(event.date) + DAY / 2 for event in withheld.events]
    gains = np.subtract(*(plain.truth(real + step, assessment.speed_knots)["p_k"] for step in (-INTERVAL, INTERVAL)))
    out["found"] = [any(abs(time - when) <= 7 * DAY for time in detected) for when in real[gains >= 0.05]]
    out["false events"] = [invented(withheld, real)]
    changes = [event.change for event in assessment.events if event.source == "logged"]
    out["gain held"] = [each.low <= -gain <= each.high for each, gain in zip(changes, gains, strict=True) if each]

    _, _, table, truth = against_truth(life(seed, days, thrust_gain=1 + 0.04 * sign))
    out["hull, gauge off"] = np.abs(table["p_k_hull"] - truth["p_k_hull"])

    _, assessment, table, truth = against_truth(life(seed, days, log_drift=0.02 * sign))
    out["drift flagged"] = [any(finding.code == "speed_log_drift" for finding in assessment.findings)]
    out["corrected"] = np.abs(table["p_k_corrected"] - truth["p_k"])[-180:]
    out["uncorrected"] = np.abs(table["p_k"] - truth["p_k"])[-180:]
    return out


def figures(scores):
    """Each as its name, its value, and the least and most that its target allows."""

    def percent(name):
        return 100 * mean(scores, name)

    def ships_within(name, points):
        return 100 * np.mean([np.nanmean(each[name]) <= points / 100 for each in scores])

    return [
        ("mean error of the daily p_k_corrected, points", percent("error"), None, 0.5),
        ("the same on the last day", percent("last day"), None, None),
        ("days on which the 95 % interval holds the truth, %", percent("held"), 90, 99),
        ("median width of that interval, points", 100 * np.nanmedian(pooled(scores, "width")), None, 5),
        ("days that have a level, %", percent("given"), None, None),
        ("mean error of ISO 19030 as power, 30-day means, points", percent("iso 30"), None, None),
        ("mean error of ISO 19030 as power, 3-month means, points", percent("iso 91"), None, None),
        ("our error over the better of those", percent("error") / min(percent("iso 30"), percent("iso 91")), None, 0.5),
        ("mean error of the hull share, points", percent("hull"), None, 2),
        ("the same with a thrust gauge 4 % off, points", percent("hull, gauge off"), None, 2),
        ("days on which the hull share's interval holds, %", percent("hull held"), None, None),
        ("logged events whose gain's interval holds, %", percent("gain held"), None, None),
        (
            f"unlogged cleanings of 5 points dated within a week, % of {len(pooled(scores, 'found'))}",
            percent("found"),
            90,
            None,
        ),
        ("false events in two ship-years", mean(scores, "false events"), None, 1),
        ("ships whose 2 % log drift is flagged, %", percent("drift flagged"), 90, None),
        ("their mean error in the last 180 days: p_k, points", percent("uncorrected"), None, None),
        ("their mean error in the last 180 days: p_k_corrected, points", percent("corrected"), None, 2),
        ("ships on which that is within 2 points, %", ships_within("corrected", 2), None, None),
        ("sound ships with a drift warning, %", percent("false drift"), None, 4.99),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ships", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(score, range(options.first_seed, options.first_seed + options.ships)))
    print(f"{options.ships} SIMULATED two-year ships, from seed {options.first_seed}")
    raise SystemExit(not reported(figures(scores)))


if __name__ == "__main__":
    main()
