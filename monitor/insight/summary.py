"""Everything that a ship's results say, as plain data."""

from typing import Any, NamedTuple

import numpy as np

from drivers.units import DAY
from monitor.config import Ship
from monitor.insight import iso19030
from monitor.insight.assessment import Assessment
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.moving_window import window_power
from monitor.insight.planning.advice import withheld
from monitor.insight.planning.outlook import outlook_of
from monitor.insight.standing import standing_of
from monitor.insight.sums.record_sums import RecordSums, record_sums
from monitor.insight.sums.tally import counted, flag_counts
from monitor.insight.warnings import warnings_from
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.kpis import KPIS
from monitor.pipeline.normalise.assess import VALID, watched_channels
from monitor.pipeline.periods.bins import SPREADS
from monitor.pipeline.times import iso, unix

Summary = dict[str, Any]


class Conclusions(NamedTuple):
    """A ship's summary, and her trend with a row for each day."""

    summary: Summary
    trend: Frame


def columns_needed(ship: Ship) -> list[str]:
    """The columns of the results that `conclusions_of` reads."""
    return [
        *("start", "end", "status", "method", "steady_rule", "flags", "no_kpi"),
        *("stw_knots", "sog_knots", "heading_deg"),
        *("displacement_t", "power_kw", "power_norm_kw", "power_clean_kw", "speed_exponent", "sfoc_g_kwh"),
        *("reference_displacement_t", "hours_underway", "fuel_kgh", "lat_deg", "water_temp_c", "salinity_psu"),
        *("r_wind_kn", "r_wave_kn", "wind_10m_ms", "wave_hs_m", "swell_hs_m", "motion_deg"),
        *SPREADS.values(),
        *KPIS,
        *(f"mean.{name}" for name in watched_channels(ship)),
        *(f"fuel_share.{grade}" for grade in ship.config.fuel.names),
    ]


def _periods_by(name: str, tally: Frame, but: str = "") -> dict[str, int]:
    return counted(tally.text(name), tally["periods"], but)


def _counts(tally: Frame) -> Summary:
    valid = tally.take(tally.text("status") == VALID)
    periods = {"total": tally["periods"], "valid": valid["periods"], "with_kpi": valid["periods"] * valid["has_kpi"]}
    return {
        "start": iso(tally["first"].min()) if len(tally) else None,
        "end": iso(tally["until"].max()) if len(tally) else None,
        "periods": {name: int(counts.sum()) for name, counts in periods.items()},
        "rejected": _periods_by("status", tally, VALID),
        "no_kpi": _periods_by("no_kpi", valid),
        "methods": _periods_by("method", valid),
        "steady_rules": _periods_by("steady_rule", tally),
        "flags": dict(flag_counts(valid)),
    }


def _corrections(with_kpi: Frame) -> dict[str, float]:
    """For each correction that was made at all, the share of the periods with KPIs that had it."""
    flags, total = flag_counts(with_kpi), with_kpi["periods"].sum()
    counts = {name: with_kpi["periods"] @ with_kpi[f"has_{name}"] for name in ("wind", "waves", "swell")}
    counts |= {"load": total - flags["design_displacement"], "water": total - flags["reference_water"]}
    return {name: round(float(count / total), 3) for name, count in counts.items() if count}


def _reference(reference: Reference, with_kpi: Frame, ship: Ship) -> dict[str, Any]:
    """The summary's entry for the reference. Its `conditions` are what the clean ship was learned from, by method."""
    conditions = [
        {
            "method": method,
            "periods": count,
            "speeds_knots": np.round([own["slowest"].min(), own["fastest"].max()], 2).tolist(),
            "displacements_t": np.round([own["lightest"].min(), own["heaviest"].max()], 1).tolist(),
        }
        for method, count in _periods_by("method", with_kpi).items()
        for own in [with_kpi.take(with_kpi["method"] == method)]
    ]
    previous = {name: iso(reference.previous[name] // 1) for name in ("start", "end") if reference.previous}
    return {
        "state": reference.state,
        "start": reference.start and iso(reference.start // 1),
        "end": reference.end and iso(reference.end // 1),
        "periods": reference.periods,
        "days": reference.days,
        "basis": "sea_trial" if ship.config.sea_trial else reference.basis,
        "clean": reference.is_clean or bool(ship.config.sea_trial),
        "sea_trial": bool(ship.config.sea_trial),
        "conditions": conditions,
        **({"previous": previous} if previous else {}),
    }


def trend_table(assessment: Assessment, periods: Frame, ship: Ship) -> tuple[Frame, dict[str, float] | None]:
    """A row for each day, and the moving window's latest figure if it is turned on."""
    trend = assessment.table()
    if not (len(trend) and ship.config.moving_window.enabled and ship.propellers):
        return trend, None
    times = np.arange(len(trend), dtype=float) + (unix(trend["date"][0]) / DAY + 0.5)
    trend["window_power_kw"], speed, rpm = window_power(periods, ship, times, assessment.breaks)
    powers = trend["window_power_kw"][known(trend["window_power_kw"])]
    return trend, {"speed_knots": speed, "rpm": rpm, "power_kw": float(powers[-1])} if len(powers) else None


def conclusions_of(
    assessment: Assessment, results: Frame, blocks: Frame, ship: Ship, interval: float = 1, now: float | None = None
) -> Conclusions:
    """The summary and the trend. `results` have their KPIs, and `blocks` are ISO 19030's, from the same samples.

    The outlook starts where the results end, or at the Unix time `now` if there are none. Events after their end
    have taken place if they are dated before `now`, and are plans otherwise.
    """
    sums = record_sums(results, iso19030.performance(blocks, results, assessment.reference, ship), ship)
    return conclusions_from(assessment, sums, ship, interval, now)


def conclusions_from(
    assessment: Assessment, sums: RecordSums, ship: Ship, interval: float = 1, now: float | None = None
) -> Conclusions:
    """The same from the sums of those results and blocks, as the store keeps them."""
    config, reference, with_kpi = ship.config, assessment.reference, sums.tally.take(sums.tally["has_kpi"] > 0)
    periods = Frame(sums.points.columns | {"time": middle(sums.points) / DAY})
    trend, window = trend_table(assessment, periods, ship)
    latest = {name: level._asdict() for name, level in assessment.latest.items()}
    outlook = outlook_of(sums.planning, sums.sample, assessment, ship, now)
    cannot_tell, log_error = assessment.cannot_split, assessment.log_error
    so_far = {name: {key: level[key] for key in ("value", "low", "high", "days")} for name, level in latest.items()}
    summary: Summary = {
        "vessel": {"name": config.vessel.name, "id": config.vessel.key},
        **_counts(sums.tally),
        "corrections": _corrections(with_kpi),
        "reference": _reference(reference, with_kpi, ship),
        "speed_knots": assessment.speed_knots,
        "displacement_t": assessment.displacement_t and round(assessment.displacement_t, 1),
        "clean_curve": assessment.clean_curve,
        "latest": latest,
        "provisional": so_far if assessment.provisional else {},
        "split": {"state": "cannot_tell", "reason": cannot_tell} if cannot_tell else {"state": "known"},
        "cost": outlook["cost"],
        "log_drift": None if log_error is None else float(np.expm1(log_error[-1])),
        "sensor_faults": [fault.as_data() for fault in assessment.faults],
        "events": [event.as_data() for event in assessment.events],
        "iso19030": iso19030.indicators_from(
            sums.block_counts, sums.block_values, assessment.logged, reference, interval
        ),
        "estimates": ship.estimates,
        "settings": config.fingerprint,
        **({"moving_window": window} if window else {}),
        **{name: part for name, part in outlook.items() if name != "warnings"},
    }
    if done := [event for event in assessment.later if now and event.date.timestamp() <= now]:
        summary["events_since"] = [{"date": f"{event.date:%Y-%m-%d}", "kind": event.kind} for event in done]
        summary["advice"] = withheld(summary["advice"], "event_since")
        summary["growth"].pop("p_k_now", None)
        summary["cii"].pop("year_end_if_cleaned", None)
        outlook["warnings"] = [each for each in outlook["warnings"] if each["code"] != "idle_fouling"]
    elif (standing := standing_of(summary)) and standing.is_stale:
        summary["advice"] = withheld(summary["advice"], "old_level")
    found = warnings_from(summary, sums.tally, sums.readings, assessment.findings, ship)
    summary["warnings"] = found + outlook["warnings"]
    return Conclusions(summary, trend)
