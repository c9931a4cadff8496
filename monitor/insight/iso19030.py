"""ISO 19030-2's performance value and its four indicators. Both are in per cent, and negative is a loss."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.config.method import Event
from monitor.config.ship import power_law_through
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.sums.tally import counted, extreme, grouped
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.normalise.assess import trial_displacements
from monitor.pipeline.robust_curve import cells_of, fit_curve, slope_if_blurred
from monitor.pipeline.times import iso_date

LABEL = "follows the ISO 19030-2 method"
_DISPLACEMENT, _TRIM = 0.05, 0.002
_YEAR, _QUARTER = 365 * DAY, 91 * DAY
_FEWEST_DAYS = 5
_SUMMED_S = 3 * 3600
"""Performance values are summed over this long, and an indicator's periods begin and end between two such sums."""


class SpeedPower(NamedTuple):
    """A reference curve of power against speed, at one displacement and trim."""

    displacement_t: float
    trim_m: float
    speeds_knots: Floats
    powers_kw: Floats

    def as_data(self) -> list[Any]:
        """Plain data for JSON, which `from_data` reads back."""
        trim = None if np.isnan(self.trim_m) else float(self.trim_m)
        return [float(self.displacement_t), trim, self.speeds_knots.tolist(), self.powers_kw.tolist()]

    @staticmethod
    def from_data(data: Sequence[Any]) -> "SpeedPower":
        return SpeedPower(data[0], np.nan if data[1] is None else data[1], np.array(data[2]), np.array(data[3]))


def _from_trials(ship: Ship) -> Iterator[SpeedPower]:
    for trial, displacement in zip(ship.config.sea_trial, trial_displacements(ship), strict=True):
        yield SpeedPower(displacement, np.nan if trial.trim_m is None else trial.trim_m, *ship.trial_curve(trial))


def _from_service(blocks: Frame, fewest: int) -> Iterator[SpeedPower]:
    """A power law for each displacement that the reference has enough blocks near, the commonest first."""
    while len(blocks) >= fewest:
        load = np.log(blocks["displacement_t"])
        ordered = np.sort(load)
        near = ordered.searchsorted(load + _DISPLACEMENT / 2) - ordered.searchsorted(load - _DISPLACEMENT / 2)
        inside = np.abs(load - load[near.argmax()]) <= _DISPLACEMENT
        if inside.sum() < fewest:
            return
        own, blocks = blocks.take(inside), blocks.take(~inside)
        displacement = float(np.median(own["displacement_t"]))
        speed = np.log(own["stw_knots"] * (own["displacement_t"] / displacement) ** (2 / 9))
        cells = cells_of(own["start"], speed, 0 * speed, np.log(own["power_kw"]), 3)
        held = slope_if_blurred(cells, 3, 0.03)
        line, _ = fit_curve(cells, held or 3, slope_sd=0 if held else 0.7, bends=False)
        ends = np.array([speed.min() - 0.05, speed.max() + 0.05])
        trims = own["trim_m"][known(own["trim_m"])]
        if (powers := np.exp(line(ends, np.zeros(2))))[1] > powers[0]:
            yield SpeedPower(displacement, float(np.median(trims)) if len(trims) else np.nan, np.exp(ends), powers)


def with_displacements(blocks: Frame, results: Frame) -> Frame:
    """The blocks, each with the displacement of the period in which its middle lies."""
    if not len(blocks) or not len(results):
        return blocks
    period = np.clip(results["start"].searchsorted(middle(blocks), "right") - 1, 0, None)
    return Frame(blocks.columns | {"displacement_t": results["displacement_t"][period]})


def service_span(reference: Reference, ship: Ship) -> tuple[float, float] | None:
    """The Unix times between which blocks give the reference curves. None with sea trials, or before it is ready."""
    if ship.config.sea_trial or reference.state != "ready" or not reference.start or not reference.end:
        return None
    return reference.start, reference.end


def reference_curves(blocks: Frame, reference: Reference, ship: Ship) -> list[SpeedPower]:
    """The sea trials' curves, or else those of the blocks in the `service_span`, which have their displacements."""
    if not (span := service_span(reference, ship)) or "displacement_t" not in blocks.columns:
        return list(_from_trials(ship))
    inside = (blocks["status"] == "valid") & (middle(blocks) >= span[0]) & (middle(blocks) < span[1])
    return list(_from_service(blocks.take(inside), ship.config.reference.min_periods))


def performance(blocks: Frame, results: Frame, reference: Reference, ship: Ship) -> Frame:
    """The blocks with their `performance_value`, and as `extra_power` the same comparison at equal speed."""
    loaded = with_displacements(blocks, results)
    return compared_with(reference_curves(loaded, reference, ship), loaded, ship)


def compared_with(curves: Sequence[SpeedPower], blocks: Frame, ship: Ship) -> Frame:
    """`performance`, for blocks that have their displacements. Each row stands alone."""
    out = Frame(blocks.columns)
    if not len(blocks) or "displacement_t" not in blocks.columns:
        return out
    valid = blocks["status"] == "valid"
    value, extra = np.full(len(out), np.nan), np.full(len(out), np.nan)
    status = np.where(valid, "displacement" if curves else "no_reference", blocks["status"])
    nearest = np.abs(
        np.log(
            out["displacement_t"][:, None] / [c.displacement_t for c in curves] if curves else np.ones((len(out), 1))
        )
    ).argmin(axis=1)
    for number, curve in enumerate(curves):
        heavier = out["displacement_t"] / curve.displacement_t
        rows = valid & (nearest == number) & (np.abs(heavier - 1) <= _DISPLACEMENT)
        trimmed = np.abs(out["trim_m"] - curve.trim_m) > _TRIM * ship.config.vessel.length_pp_m
        beyond = (out["power_kw"] < curve.powers_kw[0]) | (out["power_kw"] > curve.powers_kw[-1])
        status[rows] = np.where(trimmed, "trim", np.where(beyond, "power_range", "valid"))[rows]
        rows &= ~trimmed & ~beyond
        speed, power = out["stw_knots"][rows] * heavier[rows] ** (2 / 9), out["power_kw"][rows]
        value[rows] = 100 * (speed / power_law_through(power, curve.powers_kw, curve.speeds_knots) - 1)
        extra[rows] = power / power_law_through(speed, curve.speeds_knots, curve.powers_kw) - 1
    out["status"], out["performance_value"], out["extra_power"] = status, value, extra
    return out


def block_counts(blocks: Frame) -> Frame:
    """For each `day` and `status`, how many `blocks` of those from `performance` have it."""
    if not len(blocks):
        return Frame()
    day = middle(blocks) // DAY
    rows, group = grouped(day, blocks["status"])
    counts = Frame({"day": day[rows], "status": blocks["status"][rows], "blocks": 1.0 * np.bincount(group)})
    return counts.take(np.argsort(rows))


def block_values(blocks: Frame) -> Frame:
    """The blocks that have a performance value, joined into longer ones. Its mean is weighted by their `samples`.

    `time` is the mean of their starts.
    """
    if not len(valid := blocks.take(known(blocks["performance_value"]))):
        return Frame()
    rows, group = grouped(middle(valid) // _SUMMED_S)
    samples = np.bincount(group, valid["samples"])
    return Frame(
        {
            "day": middle(valid)[rows] // DAY,
            "start": valid["start"][rows],
            "end": extreme(np.fmax, group, valid["end"]),
            "time": np.bincount(group, valid["start"]) / np.bincount(group),
            "samples": samples,
            "performance_value": np.bincount(group, valid["samples"] * valid["performance_value"]) / samples,
        }
    )


def _indicator(blocks: Frame, reference: tuple[float, float], evaluation: tuple[float, float]) -> dict[str, Any]:
    """The mean performance value in the evaluation period less that in the reference period, or what is lacking."""
    spans, means, whole = {"reference": reference, "evaluation": evaluation}, [], True
    for start, end in spans.values():
        rows = blocks.take((blocks["time"] >= start) & (blocks["time"] < end))
        if len(np.unique(rows["start"] // DAY)) >= _FEWEST_DAYS:
            means.append(float(np.average(rows["performance_value"], weights=rows["samples"])))
        whole = whole and bool(blocks["start"][0] - _QUARTER / 3 <= start and end <= blocks["end"][-1] + _QUARTER / 3)
    dates = {name: [iso_date(start), iso_date(end)] for name, (start, end) in spans.items()}
    if len(means) < 2:
        return {"value": None, "needs": f"{_FEWEST_DAYS} days of valid blocks in each of its periods", **dates}
    return {"value": round(means[1] - means[0], 3), "whole_periods": whole, **dates}


def indicators(blocks: Frame, events: Sequence[Event], reference: Reference, interval: float) -> dict[str, Any]:
    """The four indicators [%] and the counts of blocks, as the summary lists them.

    `blocks` come from `performance`, and `interval` is the time [s] between samples.
    """
    return indicators_from(block_counts(blocks), block_values(blocks), events, reference, interval)


def indicators_from(
    tally: Frame, valid: Frame, events: Sequence[Event], reference: Reference, interval: float
) -> dict[str, Any]:
    """The `indicators`, from the `block_counts` and the `block_values`."""
    counts = counted(tally.text("status"), tally["blocks"])
    out: dict[str, Any] = {
        "label": LABEL + (", on rows too coarse for its filters" if interval > 15 else ""),
        "blocks": {"total": sum(counts.values()), "valid": counts.pop("valid", 0)},
        "rejected": counts,
        "indicators": {},
    }
    if not len(valid):
        return out
    now = float(valid["end"][-1])
    times = {kind: sorted({e.date.timestamp() for e in events if e.kind == kind}) for kind in {e.kind for e in events}}
    # A record that starts with no docking in it is taken to start at one.
    dockings = times.get("dry_dock") or [reference.start or float(valid["start"][0])]
    docked = dockings[-1]

    def unless(needs: str, possible: bool, *spans: tuple[float, float]) -> dict[str, Any]:
        return _indicator(valid, *spans) if possible else {"value": None, "needs": needs}

    previous, first_year = dockings[max(len(dockings) - 2, 0)], (docked, docked + _YEAR)
    maintenance = sorted({*times.get("hull_cleaning", ()), *times.get("propeller_polish", ())})
    effects = [_indicator(valid, (t - _QUARTER, t), (t, t + _QUARTER)) | {"date": iso_date(t)} for t in maintenance]
    out["indicators"] = {
        "dry_docking_performance": unless(
            "two logged dry docks", len(dockings) > 1, (previous, min(previous + _YEAR, docked)), first_year
        ),
        "in_service_performance": unless(
            "over a year since the dry dock", now > first_year[1], first_year, (first_year[1], now)
        ),
        "maintenance_trigger": unless(
            "six months since the dry dock",
            now >= docked + 2 * _QUARTER,
            (docked, docked + _QUARTER),
            (now - _QUARTER, now),
        ),
        "maintenance_effect": effects[-1] if effects else {"value": None, "needs": "a logged cleaning or polish"},
    }
    out["maintenance_effects"] = effects
    return out
