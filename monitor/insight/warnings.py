"""What a reader of the verdict has to be told."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.sensors import Finding
from monitor.insight.sums.readings import daily_readings
from monitor.insight.sums.tally import tally_of
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.assess import CONDITIONS_ONLY, watched_channels
from monitor.pipeline.normalise.validity import WITHOUT
from monitor.pipeline.periods.bins import SPREADS
from monitor.pipeline.reasons import REASONS
from monitor.pipeline.times import iso_date

_RECENT_S, _MUCH = 30 * DAY, 0.3
_MOST_DATES = 5
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
    "December",
)  # fmt: skip


def warning(code: str, message: str) -> dict[str, Any]:
    """A warning as the summary lists it."""
    return {"code": code, "message": message}


def warnings_of(
    summary: dict[str, Any], results: Frame, findings: Sequence[Finding], ship: Ship
) -> list[dict[str, Any]]:
    """The warnings about the data, the findings and the latest suspected event. The daemon alerts on `present` ones."""
    return warnings_from(summary, tally_of(results), daily_readings(results), findings, ship)


def warnings_from(
    summary: dict[str, Any], tally: Frame, readings: Frame, findings: Sequence[Finding], ship: Ship
) -> list[dict[str, Any]]:
    """The same from the results' tally and daily readings."""
    suspected = [
        Finding(
            "suspected_event",
            event["kind"],
            f"p_k stepped around {event['date']}, as after {event['kind'].replace('_', ' ')}, and nothing is logged. "
            f"Say `hullwatch event confirm {event['date']}`, or `dismiss`. For files, add an [[event]] to the config.",
            True,
        )
        for event in summary["events"]
        if event["source"] == "detected"
    ]
    found = [*_about_later_events(summary), *_about_the_data(summary, tally, readings, ship)]
    return found + [finding._asdict() for finding in (*findings, *suspected[-1:])]


def events_in_words(events: Sequence[Mapping[str, str]]) -> str:
    """Such as "the hull cleaning and propeller polish of 2026-12-22". Of many dates, it names the latest."""
    days = [
        f"the {' and '.join(dict.fromkeys(each['kind'].replace('_', ' ') for each in own))} of {date}"
        for date, own in groupby(events, key=lambda event: event["date"])
    ]
    return ", ".join(days[-_MOST_DATES:]) + f", and {len(days) - _MOST_DATES} before" * (len(days) > _MOST_DATES)


def _about_later_events(summary: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if events := summary.get("events_since"):
        message = (
            f"The record ends on {summary['end'][:10]}, before {events_in_words(events)}. The levels, the costs and "
            "the forecast do not allow for that, so no advice is given. Add newer data, or correct the event's date."
        )
        yield warning("event_after_record", message)


def _why_none_is_valid(summary: dict[str, Any], tally: Frame, ship: Ship) -> str:
    reasons = list(summary["rejected"])
    if not reasons:
        return f"No period has ended yet. Each takes up to {ship.max_period / 60:.0f} minutes of samples."
    status = next((reason for reason in reasons if reason not in ("stopped", "incomplete")), reasons[0])
    kind = status.removeprefix("unsteady_")
    own = tally.take((tally["status"] == status) & known(tally["spread"]))
    if not len(own):
        rows = "steady.row_" if kind in SPREADS else "steady."
        return f"No valid period: {REASONS[status].words}. {REASONS[status].cure.replace('steady.', rows)}".strip()
    typical = np.median(np.repeat(own["spread"], own["periods"].astype(int)))
    key, unit = ("heading_deg", "°") if kind == "heading" else (f"{kind}_pct", " %")
    return (
        f"No valid period: {kind} typically varied {typical:.1f}{unit} within {ship.bin_length:g} seconds, and the "
        f"limit is {getattr(ship.config.steady, key):g}{unit}. See steady.{key}."
    )


def _about_the_data(summary: dict[str, Any], tally: Frame, readings: Frame, ship: Ship) -> list[dict[str, Any]]:
    config = ship.config
    if not summary["periods"]["valid"]:
        return [warning("no_valid_period", _why_none_is_valid(summary, tally, ship))]
    if all(method.startswith(CONDITIONS_ONLY) for method in summary["methods"]):
        shaft = config.shaft_names[0]
        message = (
            f"Nothing measures propulsion, so there are no KPIs. Every shaft needs {shaft}_torque_knm with "
            f"{shaft}_rpm, or {shaft}_power_kw, or {shaft}_fuel_supply_kgh, under its own name."
        )
        return [warning("no_propulsion_data", message)]
    found = [
        *_about_the_reference(summary, ship),
        *_about_the_settings(summary, readings, ship),
        *_about_the_unknown(tally),
    ]
    if summary["flags"].get("speed_over_ground", 0) > summary["flags"].get("current_given", 0):
        message = "Without a speed log, currents pass for fouling. Trust only a level that holds for weeks."
        found.append(warning("speed_over_ground", message))
    if len(summary["methods"]) > 1:
        message = "The ship gained or lost a sensor along the way. The trend runs on across the change, less surely."
        found.append(warning("methods_differ", message))
    return found


def month_of(date: str) -> str:
    """The month of an ISO date, such as "March 2025"."""
    return f"{_MONTHS[int(date[5:7]) - 1]} {date[:4]}"


def _about_the_reference(summary: dict[str, Any], ship: Ship) -> Iterator[dict[str, Any]]:
    settings, reference = ship.config.reference, summary["reference"]
    if not reference["start"]:
        return
    if reference["state"] == "gathering":
        until = f"until {settings.end:%Y-%m-%d}" if settings.end else f"until {settings.days} days have been measured"
        yield warning("gathering_reference", f"The clean ship is still being learned. Levels are provisional {until}.")
    if reference["state"] == "too_few":
        message = (
            f"The dates of [reference] hold fewer than {settings.min_periods} valid periods, so they are not used. "
            "Widen them, or give a [[sea_trial]]."
        )
        yield warning("reference_too_small", message)
    if not reference.get("clean", True):
        message = (
            f"Nothing says that the ship was clean in {month_of(reference['start'])}, so fouling that it had then is "
            "not counted. Log its last dry dock or cleaning, set [reference] to dates when it was clean, or give a "
            "[[sea_trial]]."
        )
        if reference.get("basis") == "unlogged_fall":
            message = (
                f"Extra power counts from {reference['start'][:10]}, when the power had just fallen, as after a "
                f"cleaning, to the least that the ship is known to have needed. {message}"
            )
        yield warning("reference_not_clean", message)


def _about_the_settings(summary: dict[str, Any], readings: Frame, ship: Ship) -> Iterator[dict[str, Any]]:
    calibrated = {each.channel for each in ship.config.calibration}
    for name in sorted(calibrated.intersection(watched_channels(ship))):
        if not (readings[f"mean.{name}.n"] > 0).any():
            yield warning("calibration_unused", f"[[calibration]] is given for {name}, which has no readings.")
    if (knots := ship.config.trend.speed_knots) and (curve := summary.get("clean_curve")):
        slowest, *_, fastest = curve["speed_knots"]
        if not slowest / 1.1 <= knots <= 1.1 * fastest:
            message = f"trend.speed_knots is {knots:g}, but the ship was measured at {slowest:.1f} to {fastest:.1f} kn."
            yield warning("quoted_speed_not_sailed", f"{message} The levels and costs there are a guess.")


def _since(tally: Frame, groups: np.ndarray) -> str:
    """The date since which every period has been in one of these groups."""
    other = tally["last"][~groups].max(initial=-np.inf)
    return iso_date(np.maximum(tally["first"][tally["last"] > other], other).min())


def _about_the_unknown(tally: Frame) -> Iterator[dict[str, Any]]:
    """Warnings of what was not measured in the recent days, on which the verdict mostly rests."""
    rows = tally.take((tally["has_kpi"] > 0) | (tally.text("status") == "draught_outdated"))
    if not len(rows):
        return
    rows = rows.take(np.argsort(rows["last"]))
    texts, place = np.unique(rows.text("flags"), return_inverse=True)
    recent = rows["periods"] * (rows["last"] >= rows["last"][-1] - _RECENT_S)

    def flagged(flag: str) -> np.ndarray:
        return np.array([flag in text.split() for text in texts])[place]

    no_load = flagged("design_displacement") | (rows["status"] == "draught_outdated")
    if no_load[-1] or np.average(no_load, weights=recent) > _MUCH:
        since = f"has not been known since {_since(rows, no_load)}" if no_load[-1] else "was often not known"
        message = (
            f"The load {'is not known' if no_load.all() else since}, and the interval is wider for it. "
            "Give the draughts after each loading, with `hullwatch enter` or as columns."
        )
        yield warning("load_unknown", message)
    kinds = {"wind": "no_wind_limit", "waves": "no_wave_limit"}
    if unknown := [kind for kind, flag in kinds.items() if np.average(flagged(flag), weights=recent) > _MUCH]:
        message = (
            f"Without a measure of the {' or the '.join(unknown)}, rough weather looks like fouling. The interval is "
            "wider for it, and rough days count for less."
        )
        yield warning("weather_unknown", message)
    for flag in (flag for flag in rows.text("flags")[-1].split() if flag.startswith(WITHOUT)):
        name, since = flag.removeprefix(WITHOUT), _since(rows, flagged(flag))
        yield warning("sensor_lost", f"{name} has fallen silent, and the verdict does without it from {since}.")
