"""Everything that a ship's results say, as plain data."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from drivers.units import DAY
from monitor.config import Ship
from monitor.insight import iso19030
from monitor.insight.cost import daily_cost
from monitor.insight.history import UNITS, History
from monitor.insight.outlook.outlook import Outlook
from monitor.insight.warnings import warnings_of
from monitor.pipeline.assess import VALID, watched_channels
from monitor.pipeline.bins import SPREADS
from monitor.pipeline.entries import Notes
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.reference import Reference
from monitor.pipeline.times import iso, unix

Summary = dict[str, Any]

_USELESS_HALF_WIDTH = 0.10
_OLDEST_THRUST_S = 7 * DAY


class Conclusions(NamedTuple):
    summary: Summary
    trend: Frame


def columns_needed(ship: Ship) -> list[str]:
    return [
        *("start", "end", "status", "method", "steady_rule", "flags", "no_kpi"),
        *("stw_knots", "sog_knots", "heading_deg"),
        *("displacement_t", "power_kw", "power_norm_kw", "power_clean_kw", "speed_exponent", "sfoc_g_kwh", "p_k.rough"),
        *("reference_displacement_t", "hours_underway", "fuel_kgh", "lat_deg", "water_temp_c", "salinity_psu"),
        *("r_wind_kn", "r_wave_kn", "wind_10m_ms", "wave_hs_m", "motion_deg", "c_t"),
        *SPREADS.values(),
        *UNITS,
        *(f"mean.{name}" for name in watched_channels(ship)),
    ]


def _tally(values: np.ndarray, but: str = "") -> dict[str, int]:
    return {name: count for name, count in Counter(values.tolist()).most_common() if name not in (but, "")}


def _counts(results: Frame) -> Summary:
    valid = results.only(("method", "flags", "no_kpi", "p_k")).take(results.text("status") == VALID)
    flags: Counter[str] = Counter()
    for text, count in _tally(valid.text("flags")).items():
        flags.update(dict.fromkeys(text.split(), count))
    return {
        "start": iso(results["start"].min()) if len(results) else None,
        "end": iso(results["end"].max()) if len(results) else None,
        "periods": {"total": len(results), "valid": len(valid), "with_kpi": int(known(valid["p_k"]).sum())},
        "rejected": _tally(results.text("status"), VALID),
        "no_kpi": _tally(valid.text("no_kpi")),
        "methods": _tally(valid.text("method")),
        "steady_rules": _tally(results.text("steady_rule")),
        "flags": dict(flags),
    }


def _reference(reference: Reference) -> dict[str, Any]:
    return {
        "state": reference.state,
        "start": reference.start and iso(reference.start),
        "end": reference.end and iso(reference.end),
        "periods": reference.periods,
        "days": reference.days,
        "conditions": [
            {
                "method": condition.method,
                "periods": condition.periods,
                "speeds_knots": [round(float(speed), 2) for speed in condition.speeds_knots],
                "displacements_t": [round(float(load), 1) for load in condition.displacements_t],
            }
            for condition in reference.conditions
        ],
        **{name: _reference(other) for name in ("previous", "following") if (other := getattr(reference, name))},
    }


def _why_no_split(latest: dict[str, Any], reference: Reference, ship: Ship) -> str:
    if not ship.config.split.enabled:
        return "the split is turned off"
    if hull := latest.get("p_k_hull"):
        if unix(latest.get("p_k", hull)["date"]) - unix(hull["date"]) > _OLDEST_THRUST_S:
            return f"there has been no usable thrust since {hull['date']}"
        return "the thrust readings scatter too much" if hull["high"] - hull["value"] > _USELESS_HALF_WIDTH else ""
    faults = [condition.thrust_fault for condition in reference.conditions]
    return next(filter(None, faults), "there are too few days with thrust")


def summarise(
    results: Frame,
    blocks: Frame,
    reference: Reference,
    ship: Ship,
    notes: Notes,
    interval: float = 1,
    alerts: Collection[str] = (),
    now: float | None = None,
) -> Conclusions:
    """`blocks` are ISO 19030's, from the same samples. `alerts` are the codes now raised, for hysteresis.

    The outlook starts where the results end, or at `now` if there are none.
    """
    config, end = ship.config, results["end"].max() if len(results) else 0
    past = [event for event in notes.events if event.date.timestamp() <= end]
    history = History(results, reference, ship, past, notes.dismissed, alerts)
    trend = history.table()
    latest = {name: level for name in UNITS if (level := history.latest(name))}
    if cannot_tell := _why_no_split(latest, reference, ship):
        latest = {name: level for name, level in latest.items() if name not in ("p_k_hull", "p_k_propeller")}
    so_far = {name: found for name in UNITS if "p_k" not in latest and (found := history.so_far(name))}
    summary: Summary = {
        "vessel": {"name": config.vessel.name, "id": config.vessel.key},
        **_counts(results),
        "reference": _reference(reference) | {"sea_trial": bool(config.sea_trial)},
        "speed_knots": history.speed_knots,
        "latest": latest,
        "provisional": {name: {"value": value, "days": days} for name, (value, days) in so_far.items()},
        "split": {"state": "cannot_tell", "reason": cannot_tell} if cannot_tell else {"state": "known"},
        "cost": daily_cost(latest.get("p_k_corrected"), results, history.speed_knots, ship),
        "log_drift": history.drift and float(np.expm1(history.drift.size[-1])),
        "events": history.events(),
        "iso19030": iso19030.indicators(
            iso19030.performance(blocks, results, reference, ship), past, reference, interval
        ),
        "estimates": ship.estimates,
        "settings": config.fingerprint,
    }
    if (window := trend["window_power_kw"][known(trend["window_power_kw"])]).size:
        speed, rpm = history.window_at
        summary["moving_window"] = {"speed_knots": speed, "rpm": rpm, "power_kw": float(window[-1])}
    outlook = Outlook(history, latest, ship, now)
    summary |= outlook.as_data(reference)
    summary["warnings"] = warnings_of(summary, results, history.findings, ship) + outlook.warnings
    return Conclusions(summary, trend)
