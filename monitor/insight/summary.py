"""Everything that a ship's results say, as plain data."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.config import Ship
from monitor.config.method import Event
from monitor.insight.level import latest_level
from monitor.pipeline.assess import CONDITIONS_ONLY, VALID
from monitor.pipeline.bins import SPREADS
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.kpis import KPIS
from monitor.pipeline.reasons import REASONS
from monitor.pipeline.reference import Reference, middle
from monitor.pipeline.times import iso, iso_date

Summary = dict[str, Any]

INPUTS = (
    "start", "end", "status", "method", "steady_rule", "flags", "no_kpi", "stw_knots", *SPREADS.values(), *KPIS,
)  # fmt: skip
"""The columns of the results that a summary is made from."""


def warning(code: str, message: str) -> dict[str, str]:
    return {"code": code, "message": message}


def _tally(values: np.ndarray, but: str = "") -> dict[str, int]:
    return {name: count for name, count in Counter(values.tolist()).most_common() if name not in (but, "")}


def summarise(results: Frame, reference: Reference, ship: Ship, events: Sequence[Event]) -> Summary:
    valid = results.take(results.text("status") == VALID)
    span = (results["start"].min(), results["end"].max()) if len(results) else (None, None)
    past = sorted((e for e in events if e.date.timestamp() <= (span[1] or 0)), key=lambda event: event.date)
    since = max((event.date.timestamp() for event in past if event.kind != "inspection"), default=-np.inf)
    flags: Counter[str] = Counter()
    for text, count in _tally(valid.text("flags")).items():
        flags.update(dict.fromkeys(text.split(), count))
    widen = 1.5 if flags["speed_over_ground"] > flags["current_given"] else 1
    levels = {name: latest_level(middle(valid), valid[name], since, widen) for name in KPIS}
    summary: Summary = {
        "vessel": {"name": ship.config.vessel.name, "id": ship.config.vessel.key},
        "start": span[0] and iso(span[0]),
        "end": span[1] and iso(span[1]),
        "periods": {"total": len(results), "valid": len(valid), "with_kpi": int(known(valid["p_k"]).sum())},
        "rejected": _tally(results.text("status"), VALID),
        "no_kpi": _tally(valid.text("no_kpi")),
        "methods": _tally(valid.text("method")),
        "steady_rules": _tally(results.text("steady_rule")),
        "flags": dict(flags),
        "reference": _reference(reference, ship),
        "latest": {
            name: {"value": level.value, "low": level.low, "high": level.high, "days": level.days}
            | {"date": iso_date(level.until)}
            for name, level in levels.items()
            if level
        },
        "events": [
            {"date": iso_date(event.date.timestamp()), "kind": event.kind, "source": "logged", "change": None}
            for event in past
        ],
        "estimates": ship.estimates,
        "settings": ship.config.fingerprint,
    }
    summary["warnings"] = _warnings(summary, results, ship)
    return summary


def _reference(reference: Reference, ship: Ship) -> dict[str, Any]:
    return {
        "state": reference.state,
        "start": reference.start and iso(reference.start),
        "end": reference.end and iso(reference.end),
        "periods": reference.periods,
        "days": reference.days,
        "sea_trial": bool(ship.config.sea_trial),
        "conditions": [
            {
                "method": condition.method,
                "periods": condition.periods,
                "speeds_knots": [round(float(speed), 2) for speed in condition.speeds_knots],
                "displacements_t": [round(float(load), 1) for load in condition.displacements_t],
            }
            for condition in reference.conditions
        ],
    }


def _why_none_is_valid(summary: Summary, results: Frame, ship: Ship) -> str:
    reasons = list(summary["rejected"])
    if not reasons:
        return "No period yet: there have been no samples."
    status = next((reason for reason in reasons if reason not in ("stopped", "incomplete")), reasons[0])
    kind = status.removeprefix("unsteady_")
    spreads = results[SPREADS.get(kind, "")][results["status"] == status]
    if not known(spreads).any():
        rows = "steady.row_" if kind in SPREADS else "steady."
        return f"No valid period: {REASONS[status].words}. {REASONS[status].cure.replace('steady.', rows)}".strip()
    key, unit = ("heading_deg", "°") if kind == "heading" else (f"{kind}_pct", " %")
    return (
        f"No valid period: {kind} varied {np.nanmedian(spreads):.1f}{unit} in a typical bin, and the limit is "
        f"{getattr(ship.config.steady, key):g}{unit}. See steady.{key}."
    )


def _warnings(summary: Summary, results: Frame, ship: Ship) -> list[dict[str, str]]:
    config, reference, found = ship.config, summary["reference"], []
    if not summary["periods"]["valid"]:
        return [warning("no_valid_period", _why_none_is_valid(summary, results, ship))]
    if all(method.startswith(CONDITIONS_ONLY) for method in summary["methods"]):
        shaft = config.shaft_names[0]
        message = (
            f"Nothing measures propulsion, so there are no KPIs. Every shaft needs {shaft}_torque_knm with "
            f"{shaft}_rpm, or {shaft}_power_kw, or {shaft}_fuel_supply_kgh, under its own name."
        )
        return [warning("no_propulsion_data", message)]
    if reference["state"] == "gathering" and not config.sea_trial:
        until = f"until {reference['end'][:10]}" if reference["end"] else f"of {config.reference.days} needed"
        message = (
            f"The reference is still being gathered: {reference['periods']} valid periods on {reference['days']} "
            f"days, {until}. Their KPIs are filled in once it is complete."
        )
        found.append(warning("gathering_reference", message))
    if reference["state"] == "too_few" and not config.sea_trial:
        message = (
            f"The reference has {reference['periods']} valid periods, and needs {config.reference.min_periods} "
            "in one loading condition. Widen [reference], or give a [[sea_trial]]."
        )
        found.append(warning("reference_too_small", message))
    if summary["flags"].get("speed_over_ground"):
        message = "There is no speed log, so currents pass for fouling. Trust only a level that holds for weeks."
        found.append(warning("speed_over_ground", message))
    if len(summary["methods"]) > 1:
        message = "The sensors changed along the way. Each method is compared only with a reference of its own."
        found.append(warning("methods_differ", message))
    return found
