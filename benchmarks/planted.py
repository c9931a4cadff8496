"""Known fouling, planted in the real noise of five container ships' noon reports.

The slow part of each ship's own speeds and power is fitted and divided out, and the planted one multiplied in.
"""

import tomllib
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from drivers.settings import TableFormat
from drivers.units import DAY
from monitor.analysis.inputs.event_table import read_events
from monitor.analysis.inputs.input_files import InputFiles
from monitor.config import parse_config

SHIPS = ("S1", "S3", "S4", "S11", "S21")
SHAPES = ("steady", "seasonal", "stepwise")
EXPONENTS = {"stw_knots": -0.25, "sog_knots": -0.25, "main_power_kw": 0.3}
RESETS = ("dry_dock", "hull_cleaning")
YEAR = 365.25 * DAY
WAVES = {"wave_hs_m": "SEA_HEIGHT", "swell_hs_m": "SWELL_HEIGHT"}


class Planted(NamedTuple):
    samples: Block
    settings: dict
    fouling: np.ndarray
    """The extra power at each report."""


def real_ship(folder, name, *, own_limits=False, waves=False):
    """The reports, and a config with the ship's events. It has no [reference], so the zero is hullwatch's to find."""
    settings = tomllib.loads((folder / "container.toml").read_text())
    events = read_events(folder / "container_events.csv", name, TableFormat())
    settings["event"] = [{"date": event.date, "kind": event.kind} for event in events]
    settings["columns"] |= WAVES if waves else {}
    for section in ("reference", *(() if own_limits else ("limits",))):
        del settings[section]
    config = parse_config(settings, folder / "container.toml")
    return Block.join(list(InputFiles([folder / f"container_{name}.csv"], config).blocks())), settings


def slow_part(samples, name, resets):
    """A broken line in time with a step at each reset, from a robust fit on rpm, draught and wind."""
    time, column = samples.time, samples.column
    with np.errstate(divide="ignore", invalid="ignore"):
        y, rpm = np.log(column(name)), np.log(column("main_rpm") / 55)
    draught = (column("draught_fwd_m") + column("draught_aft_m")) / 2
    conditions = [np.nan_to_num(v - np.nanmedian(v)) for v in (draught, column("wind_true_speed_ms") ** 2 / 100)]
    knots = np.linspace(time[0], time[-1], round((time[-1] - time[0]) / YEAR) + 1)
    slow = np.column_stack(
        [*(np.interp(time, knots, unit) for unit in np.eye(len(knots))), *(time >= t for t in resets)]
    )
    terms = np.column_stack([slow, rpm, rpm**2, *np.clip(conditions, -4, 4)])
    rows = np.isfinite(y + rpm) & (rpm > -0.6) & (column("hours_underway") >= 8)
    weights = np.ones(rows.sum())
    for _ in range(10):
        fitted = np.linalg.lstsq(terms[rows] * weights[:, None], y[rows] * weights)[0]
        off = y[rows] - terms[rows] @ fitted
        weights = 1 / np.sqrt(1 + (off / (3 * np.median(np.abs(off)))) ** 2)
    found = slow @ fitted[: slow.shape[1]]
    return found - np.median(found)


def fouling(time, resets, shape, rng):
    """It is 0 when the record begins and after each dock or cleaning, and grows by 4 to 12 points a year."""
    days = np.arange(time[0], time[-1] + DAY, DAY)
    pace = np.ones(len(days))
    if shape == "seasonal":
        pace += np.sin(2 * np.pi * (days / YEAR + rng.random()))
    if shape == "stepwise":
        gaps = np.diff(time, prepend=time[0]) / DAY
        pace = np.bincount(days.searchsorted(time), np.clip(gaps - 3, 0, 12) * rng.exponential(1, len(time)), len(days))
    total = np.cumsum(pace / pace.mean()) * rng.uniform(0.04, 0.12) / 365
    since = np.array([time[0], *resets])[np.searchsorted(resets, time, "right")]
    return np.interp(time, days, total) - np.interp(since, days, total)


def plant(folder, name, seed, **options):
    samples, settings = real_ship(folder, name, **options)
    resets = sorted(event["date"].timestamp() for event in settings["event"] if event["kind"] in RESETS)
    planted = fouling(samples.time, resets, SHAPES[seed % 3], np.random.default_rng([seed, SHIPS.index(name)]))
    changed = {
        channel: samples.column(channel) * np.exp(-slow_part(samples, channel, resets)) * (1 + planted) ** exponent
        for channel, exponent in EXPONENTS.items()
    }
    return Planted(Block(samples.time, samples.columns | changed), settings, planted)
