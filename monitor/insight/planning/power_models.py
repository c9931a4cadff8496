"""White-, black- and grey-box models of delivered power (de Haas), scored on data later than their training."""

from typing import Any

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY, KNOT
from monitor.config import Ship
from monitor.insight.assessment import Assessment
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.planning import regressors
from monitor.insight.planning.growth import PACES, GrowthModel
from monitor.insight.planning.hull_cost import HullCost
from monitor.insight.planning.projection import cleaning_days
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.normalise.power import weather_resistance_kn
from monitor.pipeline.robust_curve import group_medians

_FEWEST_ROWS = 100
_TRAINED, _VALIDATED = 0.6, 0.8
_TOWARDS_THE_CUBE = 0.01
_MEASURED = ("displacement_t", "wind_10m_ms", "r_wind_kn", "wave_hs_m", "motion_deg", "water_temp_c")


def _clean_kw(rows: Frame, reference: Reference) -> Floats:
    """A curve through the reference's days, with the shape of the rows before the test.

    The whole ship's model has seen the test's days too, so its curve would flatter the white box.
    """
    x, y = np.log(rows["stw_knots"] / rows["stw_knots"][0]), np.log(rows["power_norm_kw"])
    early = np.arange(len(rows)) < max(int(_VALIDATED * len(rows)), 1)
    month = np.unique(rows["time"][early] // 30, return_inverse=True)[1]
    terms = np.column_stack([x - x[early].mean(), (x - x[early].mean()) ** 2])
    *columns, rest = (v[early] - group_medians(month, v[early])[month] for v in (*terms.T, y - 3 * x))
    within = np.column_stack(columns)
    shape = 3 * x + terms @ np.linalg.solve(within.T @ within + _TOWARDS_THE_CUBE * np.eye(2), within.T @ rest)
    at_zero = early & (rows["time"] * DAY >= (reference.start or 0)) & (rows["time"] * DAY < (reference.end or 0))
    return np.exp(shape + np.median((y - shape)[at_zero if at_zero.any() else early]))


def examples(
    periods: Frame, days: Frame, growth: GrowthModel, ship: Ship, reference: Reference | None = None
) -> tuple[Frame, Floats]:
    """The periods with KPIs as rows to learn from, and the published white box's power [kW] for each.

    The rows' own `white_kw` grows at the pace that best suits the rows before the test.
    """
    rows = periods.take(known(periods["p_k"]))
    day = np.clip(days["day"].searchsorted(rows["time"] // 1), 0, len(days) - 1)

    def since_cleaning(values: Floats) -> Floats:
        return np.concatenate([np.cumsum(values[part]) for part in growth.stretches(days)])[day]

    idle, sea = since_cleaning(days["idle"]), since_cleaning(days["sea"])
    clean = _clean_kw(rows, reference) if reference and not ship.config.sea_trial else rows["power_clean_kw"]
    clean = clean * (rows["displacement_t"] / rows["reference_displacement_t"]) ** (2 / 3)
    weather = weather_resistance_kn(rows) * rows["stw_knots"] * KNOT / ship.config.vessel.propulsive_efficiency

    grown = growth.extra_power(days, np.append(growth.pace, PACES[::2]))[:, day]
    published, *candidates = np.maximum(clean * (1 + grown) + weather, 0.2 * clean)

    def scatter(white: Floats) -> float:
        ratios = np.log(rows["power_kw"] / white)[: max(int(_VALIDATED * len(rows)), 1)]
        return float(np.mean(np.abs(ratios - np.median(ratios))))

    out = rows.only(["time", "power_kw", *(name for name in _MEASURED if known(rows[name]).mean() > 0.5)])
    out.columns |= {
        "white_kw": min(candidates, key=scatter),
        "log_speed": np.log(rows["stw_knots"]),
        "idle_days": idle,
        "sea_days": sea,
        "mean_idle_temp_c": (since_cleaning(days["idle"] * days["celsius"]) + days["celsius"][day]) / (idle + 1),
        "mean_speed_knots": (since_cleaning(days["sea"] * np.nan_to_num(days["knots"])) + rows["stw_knots"])
        / (sea + 1),
    }
    return out, published


def _inputs(model: dict[str, Any], rows: Frame) -> Floats:
    columns = [np.log(rows[name]) if name == "white_kw" else rows[name] for name in model["inputs"]]
    return np.column_stack([np.where(known(v), v, usual) for v, usual in zip(columns, model["usual"], strict=True)])


def train(box: str, kind: str, rows: Frame) -> dict[str, Any]:
    """A "grey" or "black" box model, as plain data.

    The grey learns the white box's error, and the black never sees it.
    """
    names = [
        name for name in rows.columns if name not in ("time", "power_kw") and (box == "grey" or name != "white_kw")
    ]
    model: dict[str, Any] = {
        "box": box,
        "inputs": names,
        "margin": float(np.median(rows["power_kw"] / rows["white_kw"])),
    }
    model["usual"] = [float(np.median(v)) if len(v := rows[name][known(rows[name])]) else 0.0 for name in names]
    targets = np.log(rows["power_kw"] / (rows["white_kw"] if box == "grey" else 1))
    return model | {"learner": regressors.train(kind, _inputs(model, rows), targets)}


def predict(model: dict[str, Any], rows: Frame) -> tuple[Floats, np.ndarray]:
    """Power [kW], and where the learner gave it. Outside its range it is the white box's, with its margin."""
    found, inside = regressors.predict(model["learner"], _inputs(model, rows))
    learnt = np.exp(np.where(inside, found, 0)) * (rows["white_kw"] if model["box"] == "grey" else 1)
    return np.where(inside, learnt, rows["white_kw"] * model["margin"]), inside


def _error(power: Floats, rows: Frame) -> float:
    return float(np.mean(np.abs(power / rows["power_kw"] - 1)))


def power_models(rows: Frame, published: Floats, reference: Reference) -> dict[str, Any]:
    """The trained models and their mean relative errors, or what it `needs`.

    The first 60 % trains, the next 20 % chooses the learner, and the last 20 % scores it, retrained on the rest.
    """
    first, second = (int(share * len(rows)) for share in (_TRAINED, _VALIDATED))
    if len(rows) < _FEWEST_ROWS or rows["time"][second] * DAY < (reference.end or 0):
        return {"needs": f"{_FEWEST_ROWS} periods with KPIs, the last fifth of them after the reference"}
    early, choosing, known_rows, later = (
        rows.take(slice(a, b)) for a, b in ((0, first), (first, second), (0, second), (second, None))
    )
    errors, models = {"white": _error(published[second:], later)}, {}
    for box in ("black", "grey"):
        kind = min(regressors.LAYERS, key=lambda each: _error(predict(train(box, each, early), choosing)[0], choosing))
        models[box] = train(box, kind, known_rows)
        power, inside = predict(models[box], later)
        errors["white_fitted"] = _error(later["white_kw"] * models[box]["margin"], later)
        errors[box], models[box]["fell_back"] = _error(power, later), float(1 - inside.mean())
    return {"errors": errors, "scored_periods": len(later), "models": models}


def compared_models(sample: Frame, days: Frame, knots: float, assessment: Assessment, ship: Ship) -> dict[str, Any]:
    """`power_models` for a `period_sample` with its KPIs, on the ship's past `days`.

    Only logged events count here, since detected ones are found with the help of the test's own days.
    """
    reference = assessment.reference
    if known(sample["p_k"]).sum() < _FEWEST_ROWS:
        return power_models(Frame(), np.zeros(0), reference)
    growth = GrowthModel(ship.config.fouling, HullCost(ship, knots), cleaning_days(assessment.logged))
    periods = Frame(sample.columns | {"time": middle(sample) / DAY})
    return power_models(*examples(periods, days, growth, ship, reference), reference)
