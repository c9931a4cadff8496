"""What a reader of the verdict has to be told."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.config import Ship
from monitor.insight.sensors import Finding
from monitor.pipeline.assess import CONDITIONS_ONLY
from monitor.pipeline.bins import SPREADS
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.reasons import REASONS


def warning(code: str, message: str) -> dict[str, Any]:
    return {"code": code, "message": message}


def warnings_of(
    summary: dict[str, Any], results: Frame, findings: Sequence[Finding], ship: Ship
) -> list[dict[str, Any]]:
    """Those that are `present` are alerts in the daemon."""
    suspected = [
        Finding(
            "suspected_event",
            event["kind"],
            f"p_k stepped around {event['date']}, as after {event['kind'].replace('_', ' ')}, and nothing is logged. "
            f"Say `hullwatch event confirm {event['date']}`, or `dismiss`.",
            True,
        )
        for event in summary["events"]
        if event["source"] == "detected"
    ]
    return _about_the_data(summary, results, ship) + [finding._asdict() for finding in (*findings, *suspected[-1:])]


def _why_none_is_valid(summary: dict[str, Any], results: Frame, ship: Ship) -> str:
    reasons = list(summary["rejected"])
    if not reasons:
        return f"No period has ended yet. Each takes up to {ship.max_period / 60:.0f} minutes of samples."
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


def _about_the_data(summary: dict[str, Any], results: Frame, ship: Ship) -> list[dict[str, Any]]:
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
    if following := reference.get("following"):
        message = (
            f"A new reference from {following['start'][:10]} is not ready: it has {following['periods']} valid "
            f"periods on {following['days']} days. Until it is, the one before it serves."
        )
        found.append(warning("gathering_next_reference", message))
    if summary["flags"].get("speed_over_ground", 0) > summary["flags"].get("current_given", 0):
        message = "Without a speed log, currents pass for fouling. Trust only a level that holds for weeks."
        found.append(warning("speed_over_ground", message))
    if len(summary["methods"]) > 1:
        message = (
            "The ship gained a sensor along the way, and each method is compared only with a reference of its own. "
            "To keep to the earlier method, list the new sensor's channels in sensors.ignore."
        )
        found.append(warning("methods_differ", message))
    return found
