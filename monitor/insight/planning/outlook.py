"""Everything that looks ahead, as the summary has it."""

from typing import Any

import numpy as np

from drivers.units import DAY
from monitor.config import Config, Ship
from monitor.insight.assessment import Z95, Assessment
from monitor.insight.cost import consumption_warnings, cost_of
from monitor.insight.planning.advice import advice_of
from monitor.insight.planning.carbon_intensity import cii_outlook
from monitor.insight.planning.forecast import Forecast
from monitor.insight.planning.measured_roughness import inspections_of, roughness_of, roughness_warnings
from monitor.insight.planning.operating_days import present_stay, range_warnings
from monitor.insight.planning.power_models import compared_models
from monitor.insight.planning.projection import YEAR_DAYS, Projection, project
from monitor.insight.sensors import Finding
from monitor.insight.warnings import warning
from monitor.physics.roughness import class_of
from monitor.pipeline.frame import Frame
from monitor.pipeline.times import iso_date

_IDLE_ALERT_DAYS = 7
_CLEARLY_CLEANER = 0.05
_PRICES = ("fuel_per_t", "hull_cleaning", "propeller_polish", "inspection")


def outlook_of(
    sums: Frame, sample: Frame, assessment: Assessment, ship: Ship, now: float | None = None
) -> dict[str, Any]:
    """The summary's entries for the cost and for all that looks ahead, with the `warnings` that they give.

    Of the periods it reads only their `day_sums`, and a `period_sample` that has its KPIs.
    """
    config, projection = ship.config, project(sums, assessment, ship, now)
    running, level = projection.running, assessment.latest.get("p_k_corrected")
    roughness = roughness_of(assessment.latest, assessment, projection.hull_cost, ship)
    return {
        "cost": level and cost_of(level._asdict(), running.clean_kw, running.sfoc, ship, projection.fuel),
        "roughness": roughness,
        "inspections": inspections_of(assessment, projection.hull_cost, ship),
        "growth": growth_of(projection, assessment),
        "forecast": daily(projection.forecast),
        "advice": advice_of(projection, assessment, config),
        "cii": cii_outlook(sums, projection, config),
        "power_models": compared_models(sample, projection.past, running.knots, assessment, ship),
        "warnings": [
            *reference_warnings(assessment),
            *growth_warnings(projection, assessment, config),
            *roughness_warnings(roughness),
            *consumption_warnings(sums, config, assessment),
            *price_warnings(config),
        ],
    }


def daily(forecast: Forecast) -> list[dict[str, Any]]:
    """The forecast p_k and its range for each day of the coming year."""
    year = forecast.take(slice(YEAR_DAYS))
    rows = zip(year.days["day"], *(np.round(v, 5).tolist() for v in (year.level, year.low, year.high)), strict=True)
    return [{"date": iso_date(day * DAY), "p_k": level, "low": low, "high": high} for day, level, low, high in rows]


def _days_at_rest(past: Frame) -> float:
    return round(float(past["stopped"][present_stay(past) :].sum()), 3)


def _today(unmeasured: Forecast) -> dict[str, float]:
    return {"value": float(unmeasured.level[-1]), "low": float(unmeasured.low[-1]), "high": float(unmeasured.high[-1])}


def _rise_over(days: int, projection: Projection, assessment: Assessment) -> float:
    """The modelled rise over the record's last `days`, or since the last measurement if that is later."""
    level = assessment.latest.get("p_k_corrected")
    levels = np.append(level.value if level else 0, projection.unmeasured.level)
    return float(levels[-1] - levels[-days - 1 :][0])


def growth_of(projection: Projection, assessment: Assessment) -> dict[str, Any]:
    """The rate and pace that the forecast goes by, the modelled roughness, and today's p_k if none was measured."""
    past, f, model = projection.past, projection.forecast, projection.growth
    out: dict[str, Any] = {"pace": model.pace, "pace_from": model.basis, "weight": f.growth_weight}
    out |= {"measured_rate": f.rate, "own_rate_weight": f.own_weight, "has_sisters": bool(assessment.sisters_rate)}
    out["passing_error"] = f.passing_error
    if not len(past):
        return out
    ks, resting = float(model.roughness(past)[-1]), _days_at_rest(past)
    out |= {"ks_um": ks, "class": class_of(ks), "days_at_rest": resting}
    if not len(projection.unmeasured.level) or not (projection.is_measured or resting >= _IDLE_ALERT_DAYS):
        return out
    days = len(past) if projection.is_measured else len(past) - present_stay(past)
    return out | {"p_k_now": _today(projection.unmeasured), "unmeasured_rise": _rise_over(days, projection, assessment)}


def reference_warnings(assessment: Assessment) -> list[dict[str, Any]]:
    """A warning if the ship began her record, or left an event, clearly cleaner than what counts as clean."""
    if not assessment.reference.is_clean or not assessment.latest:
        return []
    value, deviation, measured = assessment.series["p_k_corrected"]
    starts = np.flatnonzero(measured)[np.unique(assessment.stretch[measured], return_index=True)[1]]
    lower = starts[value[starts] < -np.maximum(Z95 * deviation[starts], _CLEARLY_CLEANER)]
    if not len(lower):
        return []
    row = lower[value[lower].argmin()]
    message = (
        f"On {iso_date(assessment.time[row] * DAY)} the ship needed {-100 * value[row]:.0f} % less power than what "
        "counts as clean, so the level and the advice may understate her fouling. Check the dates of her docks and "
        "cleanings, and whether a sensor was changed."
    )
    return [warning("cleaner_than_reference", message)]


def growth_warnings(projection: Projection, assessment: Assessment, config: Config) -> list[dict[str, Any]]:
    """Warnings of the present stay and of the plan. What grew in earlier stays has been measured, or is not counted."""
    past = projection.past
    stay = past.take(slice(present_stay(past), None))
    found = range_warnings([Frame(stay.columns | {"idle": stay["stopped"]})], config)
    resting, rise = _days_at_rest(past), _rise_over(len(stay), projection, assessment)
    if resting >= _IDLE_ALERT_DAYS and 100 * rise >= config.fouling.idle_alert_points:
        today = _today(projection.unmeasured)
        message = (
            f"After {resting:.0f} days at rest, p_k is estimated at {today['value']:.0%} ({today['low']:.0%} to "
            f"{today['high']:.0%}), {100 * rise:.0f} points up. That is modelled, not measured."
        )
        found.append(Finding("idle_fouling", "hull", message, True)._asdict())
    return found


def price_warnings(config: Config) -> list[dict[str, Any]]:
    """A warning if a default price, which is a sum in US dollars, is being taken for one in another currency."""
    prices = config.prices
    given = prices.model_fields_set | ({"fuel_per_t"} if config.fuel.grade in prices.grades else set())
    assumed = [f"{key} = {getattr(prices, key):g}" for key in _PRICES if key not in given]
    if not assumed or prices.currency.upper() in ("USD", "$", "US$"):
        return []
    message = (
        f"These prices are defaults in US dollars, and were taken as {prices.currency} without conversion: "
        f"{', '.join(assumed)}. The costs and the advice rest on them. Give them in [prices]."
    )
    return [warning("prices_assumed", message)]
