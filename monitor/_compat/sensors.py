"""Sensors that lie: frozen values, a gauge's zero, and fuel against power."""

from collections.abc import Iterator

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY, KNOT
from monitor._compat.days import daily
from monitor.config import Ship
from monitor.insight.sensors import Finding
from monitor.pipeline.frame import Frame, first_known, known
from monitor.pipeline.normalise.assess import watched_channels
from monitor.pipeline.times import iso_date

_FROZEN_PERIODS, _FROZEN_HOURS, _BY_CHANCE = 6, 3, 1e-6
_ZERO_LIMITS = {"torque_knm": 0.015, "thrust_kn": 0.03}
_FUEL_LIMIT = 0.04
_CLEARS_AT = 0.6
"""The share of its limit below which a finding is over."""


def frozen(periods: Frame, ship: Ship) -> tuple[Mask, Mask, list[Finding]]:
    """Runs of exactly one value, under way, from a sensor that is otherwise lively. A governed shaft may be still.

    Returns the periods that this spoils altogether, and those of which it spoils only the thrust.
    """
    under_way = first_known(periods["sog_knots"], periods["stw_knots"]) * KNOT >= ship.min_speed
    spoilt, no_thrust, findings = np.zeros(len(periods), dtype=bool), np.zeros(len(periods), dtype=bool), []
    for name in watched_channels(ship):
        values, is_thrust = periods[f"mean.{name}"], name.endswith("_thrust_kn")
        rows = np.flatnonzero(under_way & (values > 0 if is_thrust else known(values)))
        if len(rows) < 3 * _FROZEN_PERIODS or name.endswith("_rpm"):
            continue
        starts = np.flatnonzero(np.diff(values[rows], prepend=np.nan) != 0)
        lengths = np.diff(starts, append=len(rows))
        repeats = (np.sum(lengths > 1) + 1) / (len(lengths) + 1)
        hours = np.add.reduceat((periods["end"] - periods["start"])[rows], starts) / 3600
        stuck = (lengths >= _FROZEN_PERIODS) & (hours >= _FROZEN_HOURS) & (repeats ** (lengths - 1.0) < _BY_CHANCE)
        if repeats < 0.5 and stuck.any():
            (no_thrust if is_thrust else spoilt)[rows[np.repeat(stuck, lengths)]] = True
            last = rows[starts[stuck][-1]]
            message = (
                f"{name} was frozen for {hours[stuck].sum():.0f} h, last at {values[last]:.6g} from "
                f"{iso_date(periods['start'][last])}. The trends that depend on it leave those periods out."
            )
            findings.append(Finding("frozen_value", name, message, bool(stuck[-1])))
    return spoilt, no_thrust, findings


def _beyond(days: Frame, baseline: float, limit: float, window: int) -> tuple[float, float] | None:
    """Since when the trailing median has been past the limit, with hysteresis, and where it stands now."""
    if len(days) < window:
        return None
    offsets = np.median(np.lib.stride_tricks.sliding_window_view(days["value"], window), axis=1) - baseline
    since = None
    for time, offset in zip(days["time"][window - 1 :], np.abs(offsets), strict=True):
        since = (since or time) if offset > (_CLEARS_AT * limit if since else limit) else None
    return (since * DAY, float(offsets[-1])) if since else None


def zero_drift(periods: Frame, ship: Ship, reference_end: float) -> Iterator[Finding]:
    """What each gauge reads with the shaft stopped, against what it read up to the end of the reference."""
    for shaft in ship.config.shaft_names:
        at_rest = (np.abs(periods[f"mean.{shaft}_rpm"]) < 0.5) & (periods.text("status") == "stopped")
        for suffix, limit in _ZERO_LIMITS.items():
            name, values = f"{shaft}_{suffix}", periods[f"mean.{shaft}_{suffix}"]
            running: Floats = np.abs(values[known(periods["power_norm_kw"]) & known(values)])
            if not len(running) or not np.median(running):
                continue
            days = daily(periods, np.where(at_rest, values / np.median(running), np.nan))
            early = days["value"][days["time"] < reference_end][-10:]
            if found := _beyond(days, float(np.median(early)) if len(early) else 0, limit, 3):
                message = (
                    f"With the shaft stopped, {name} has moved by {found[1]:+.1%} of its usual reading, since "
                    f"{iso_date(found[0])}. The KPIs carry that error: set the gauge's zero."
                )
                yield Finding(f"{suffix.partition('_')[0]}_zero_drift", name, message, True)


def fuel_against_power(periods: Frame) -> Iterator[Finding]:
    usable = known(periods["power_norm_kw"]) & (periods["sfoc_g_kwh"] > 0)
    sfoc, load = (np.log(np.where(usable, periods[name], np.nan)) for name in ("sfoc_g_kwh", "power_kw"))
    days = daily(periods, sfoc, load=load)
    if len(days) < 30:
        return
    # Consumption depends on load. Neighbouring days show how, whatever has drifted over the months.
    shape = (days["load"] - days["load"].mean())[:, None] ** [1, 2]
    steps = np.vstack([np.diff(shape, axis=0), 0.05 * np.eye(2)])
    days["value"] = days["value"] - shape @ np.linalg.lstsq(steps, np.append(np.diff(days["value"]), [0, 0]))[0]
    if found := _beyond(days, float(np.median(days["value"][:20])), _FUEL_LIMIT, 11):
        message = (
            f"Fuel per kWh has moved by {np.expm1(found[1]):+.1%}, since {iso_date(found[0])}. Unless the fuel or "
            "the engine has changed, the shaft meter or a fuel meter has drifted."
        )
        yield Finding("fuel_power_mismatch", "fuel", message, True)
