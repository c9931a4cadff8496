"""What is published, the same for files, MQTT and InfluxDB."""

from collections.abc import Iterator, Mapping
from typing import Any

from drivers.block import Block, Sample
from monitor.insight.standing import standing_of
from monitor.insight.summary import Summary
from monitor.pipeline.frame import Frame
from monitor.pipeline.kpis import KPIS, NEED_THRUST
from monitor.pipeline.periods.bins import SPREADS
from monitor.pipeline.sampling.true_wind import true_wind_of, with_true_wind
from monitor.pipeline.times import iso
from monitor.store.delivery.outbox import Delivery

Record = dict[str, Any]

TEXT = None
_PERIOD_KPIS = ("p_k", "w_k", "w_app_k", "phi", "delta_cf", "p_k_hull", "p_k_propeller", "speed_loss", "p_k_previous")
PERIOD_COLUMNS: dict[str, int | None] = {
    "start": TEXT, "end": TEXT, "samples": 0, "status": TEXT, "method": TEXT, "stw_knots": 3, "power_kw": 2,
    "power_norm_kw": 2, "r_total_kn": 3, "r_wind_kn": 3, "r_wave_kn": 3, "r_displacement_kn": 3, "r_water_kn": 3,
    "w_q": 6, "w_t": 6, **{name: KPIS[name].decimals for name in _PERIOD_KPIS},
    "no_kpi": TEXT, "flags": TEXT, "steady_rule": TEXT,
    **dict.fromkeys(SPREADS.values(), 3), "power_clean_kw": 2, "j_q": 6, "c_t": 8, "c_t_thrust": 8,
    "displacement_t": 1, "sog_knots": 3, "heading_deg": 1, "lat_deg": 4, "lon_deg": 4, "wind_10m_ms": 2,
    "wave_hs_m": 2, "water_temp_c": 2, "fuel_kgh": 2, "sfoc_g_kwh": 2, "fuel_kg_nm": 2, "settings": TEXT,
    "swell_hs_m": 2, "trim_m": 2,
}  # fmt: skip
"""Each column of a period, and its decimals."""

TREND_COLUMNS: dict[str, int | None] = {
    "date": TEXT,
    **{f"{name}{part}": kpi.decimals for name, kpi in KPIS.items() for part in ("", "_low", "_high", "_rate")},
    "speed_knots": 1,
    "periods": 0,
    "log_drift": 5,
    "window_power_kw": 1,
}


def period_record(result: Record) -> Record:
    """A period as it is published: the `PERIOD_COLUMNS` that it has, rounded, with ISO times."""
    record = {
        name: result[name] if decimals is None else round(result[name], decimals) + 0.0
        for name, decimals in PERIOD_COLUMNS.items()
        if name in result
    }
    return record | {
        "start": iso(result["start"]),
        "end": iso(result["end"]),
        "samples": int(result["samples"]),
    }


def sample_records(block: Block) -> Iterator[Record]:
    """A record for each sample, with its ISO time and the true wind."""
    return ({"time": iso(time), **values} for time, values in with_true_wind(block).samples())


def sample_record(sample: Sample) -> Record:
    """As `sample_records`, for a single sample."""
    time, values = sample
    return {"time": iso(time), **dict(sorted(values.items())), **true_wind_of(values)}


def _rounded(figures: Mapping[str, Any]) -> Record:
    return {name: round(value, TREND_COLUMNS.get(name) or 5) for name, value in figures.items() if value is not None}


def _standing(summary: Summary) -> Record:
    """The level's state and age. An old level is still published, and so are those by thrust after the gauge fails."""
    if not (standing := standing_of(summary)):
        return {"level": "provisional" if summary["provisional"] else "none"}
    return {
        "level": "stale" if standing.is_stale else "provisional" if summary["provisional"] else "measured",
        "level_date": summary["latest"]["p_k_corrected"]["date"],
        "level_age_days": int(standing.age_days),
        **({} if standing.thrust_age_days is None else {"thrust_age_days": int(standing.thrust_age_days)}),
    }


def kpi_record(summary: Summary, message: str) -> Record:
    """The latest levels, cost, advice and CII as one flat record, with the verdict as its `message`."""
    figures = {"speed_knots": summary["speed_knots"], "log_drift": summary["log_drift"]}
    cost = summary["cost"] or {}
    daily = {f"extra_{name}_day": cost[name] for name in ("fuel_t", "money", "co2_t") if name in cost}
    for name, level in (summary["provisional"] | summary["latest"] | daily).items():
        figures |= {
            f"{name}_{part}".removesuffix("_value"): level.get(part) for part in ("value", "low", "high", "rate")
        }
    state = {"reference": summary["reference"]["state"], "provisional": bool(summary["provisional"])}
    state["reference_clean"] = summary["reference"].get("clean", True)
    state["advice"] = summary["advice"]["action"]
    state |= _standing(summary) | ({"currency": cost["currency"]} if cost else {})
    if rough := summary["roughness"]:
        figures |= {f"ks_um_{end}".removesuffix("_value"): round(size) for end, size in rough["ks_um"].items()}
        state["fouling_class"] = rough["class"]["value"]
    if modelled := summary["growth"].get("p_k_now"):
        figures["p_k_modelled"] = round(modelled["value"], 3)
    if rated := summary["cii"].get("so_far"):
        figures["cii"] = round(rated["attained"], 2)
        state |= {"cii_rating": rated["rating"]} if rated["rating"] else {}
    return {"time": summary["end"], **state, "message": message, "settings": summary["settings"], **_rounded(figures)}


def forecast_record(summary: Summary) -> Record:
    """The parts of the summary that look ahead, as one record."""
    parts = {key: summary[key] for key in ("speed_knots", "forecast", "advice", "growth", "roughness", "cii")}
    return {"time": summary["end"], **parts, "power_model_errors": summary["power_models"].get("errors")}


def trend_records(trend: Frame) -> Iterator[Record]:
    """A record for each day of the trend that has a level, with fields named as in `kpi_record`."""
    for row in trend.rows():
        if "p_k" in row:
            standing = {"level": "measured", "level_age_days": 0}
            standing |= {"thrust_age_days": 0} if any(name in row for name in NEED_THRUST) else {}
            yield {"time": f"{row.pop('date')}T00:00:00Z", **standing, **_rounded(row)}


def event_record(event: Record) -> Record:
    """One of the summary's events as it is published."""
    change = _rounded({name: event[name] for name in ("change", "change_low", "change_high")})
    words = {"kind": event["kind"], "state": event["source"], "note": event.get("note", "")}
    words |= {"sensor": event["sensor"]} if "sensor" in event else {}
    return {"time": f"{event['date']}T00:00:00Z", **words, **change}


def records_of(delivery: Delivery) -> list[tuple[str, Record]]:
    """The kind and the record of each result and sample in a delivery."""
    results = [(kind, period_record(body) if kind == "period" else body) for kind, body in delivery.records]
    return results + [("sample", record) for record in sample_records(delivery.samples)]
