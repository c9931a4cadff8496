"""A ship's main particulars, estimated from how deep she floats, how fast she goes and what power that takes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from drivers.block import Block
from drivers.channels import Floats
from drivers.units import KNOT
from monitor.analysis.guessing.selection import Selection

KEYS = ("length_pp_m", "beam_m", "draught_m", "displacement_t", "design_speed_knots", "design_power_kw")

_ADMIRALTY = 550
"""Δ^(2/3) V³ / P in t, kn and kW, of a usual merchant ship in service."""
_LENGTH_OVER_BEAM, _BEAM_OVER_DRAUGHT, _BLOCK = 6.0, 2.75, 0.78
_KW_PER_KGH = 1000 / 185
_LADEN = 0.95


class Particulars(NamedTuple):
    """The estimated keys of `[vessel]`, what each rests on, and `[hydrostatics]` if the data gives it."""

    values: dict[str, float]
    bases: dict[str, str]
    hydrostatics: dict[str, list[float]] | None


def _mean_draught(fore: Floats, middle: Floats, aft: Floats) -> Floats:
    return np.where(np.isnan(fore + aft), middle, (fore + aft) / 2)


def _displacement_at(draught: float, block: float = _BLOCK) -> float:
    return 1.025 * block * _LENGTH_OVER_BEAM * _BEAM_OVER_DRAUGHT**2 * draught**3


def _high(values: Floats) -> float | None:
    """What the values reach, slips of the pen apart."""
    given = values[values > 0]
    return float(np.quantile(given, _LADEN, method="lower")) if len(given) else None


def _rounded(value: float) -> float:
    rounded = float(f"{value:.3g}")
    return int(rounded) if rounded >= 100 else rounded


def usual_power(selection: Selection) -> Floats:
    """Each row's power [kW] for a usual ship of this size, good to a factor of three. NaN if the size is not known."""
    draught = _high(_mean_draught(*(selection.values(f"draught_{end}_m") for end in ("fwd", "mid", "aft"))))
    weight = _high(selection.values("displacement_t")) or (_displacement_at(draught) if draught else np.nan)
    return weight ** (2 / 3) * selection.speed**3 / _ADMIRALTY


def _power(samples: Block, shafts: list[str]) -> Floats:
    total = np.zeros(len(samples))
    for shaft in shafts:
        rpm, torque, power, supply, back = (
            samples.column(f"{shaft}_{each}")
            for each in ("rpm", "torque_knm", "power_kw", "fuel_supply_kgh", "fuel_return_kgh")
        )
        graded = [v for name, v in samples.columns.items() if name.startswith(f"{shaft}_fuel_supply_")]
        supply = np.where(supply > 0, supply, np.nansum(graded, axis=0))
        for other in (np.abs(rpm * torque) * np.pi / 30, (supply - np.nan_to_num(back)) * _KW_PER_KGH):
            power = np.where(power > 0, power, other)
        total += power
    return total


def estimate_particulars(
    samples: Block, shafts: list[str], given: Mapping[str, Any], weighed: tuple[Floats, Floats] | None
) -> Particulars | None:
    """Estimates for the particulars that `given` lacks. None if the ship is never seen under way.

    `weighed` has draughts [m] and the displacements [t] that were reported with them.
    """
    speed = np.where(samples.column("stw_knots") > 0, samples.column("stw_knots"), samples.column("sog_knots"))
    moving = speed > max(2, 0.5 * (_high(speed) or 0))
    if not moving.any():
        return None
    samples, speed = samples[moving], speed[moving]
    found = {key: float(given[key]) for key in KEYS if type(given.get(key)) in (int, float) and given[key] > 0}
    bases: dict[str, str] = {}

    def estimate(key: str, value: float | None, basis: str) -> None:
        if key not in found and value:
            found[key], bases[key] = _rounded(value), basis

    estimate("design_speed_knots", _high(speed), "the fastest usual speed")
    knots, power = found["design_speed_knots"], _power(samples, shafts)
    at_design = power[power > 0] * (knots / speed[power > 0]) ** 3
    estimate("design_power_kw", float(np.median(at_design)) if len(at_design) else None, "the power at that speed")
    draughts = _mean_draught(*(samples.column(f"draught_{end}_m") for end in ("fwd", "mid", "aft")))
    estimate("draught_m", _high(draughts), "the deepest usual draught")
    curve = _hydrostatic_curve(*weighed) if weighed else None
    if curve and "draught_m" in found:
        estimate("displacement_t", curve[0] * found["draught_m"] ** curve[1], "as reported at that draught")
    estimate("displacement_t", _high(samples.column("displacement_t")), "the greatest usual displacement")

    def block(length: float) -> float:
        """Alexander's rule, by which a faster ship is finer."""
        return float(np.clip(1.08 - 1.68 * knots * KNOT / np.sqrt(9.81 * length), 0.5, 0.84))

    if "beam_m" in found or "length_pp_m" in found:
        estimate("length_pp_m", _LENGTH_OVER_BEAM * found.get("beam_m", 0), "usual for this beam")
        estimate("beam_m", found["length_pp_m"] / _LENGTH_OVER_BEAM, "usual for this length")
        if "displacement_t" not in found:
            estimate("draught_m", found["beam_m"] / _BEAM_OVER_DRAUGHT, "usual for this beam")
            box = 1.025 * found["length_pp_m"] * found["beam_m"] * found["draught_m"]
            estimate("displacement_t", block(found["length_pp_m"]) * box, "usual for these dimensions")
    if draught := found.get("draught_m"):
        fullness = block(_LENGTH_OVER_BEAM * _BEAM_OVER_DRAUGHT * draught)
        estimate("displacement_t", _displacement_at(draught, fullness), "usual for this draught")
    by_power = (_ADMIRALTY * found.get("design_power_kw", 0) / knots**3) ** 1.5
    estimate("displacement_t", by_power and float(np.clip(by_power, 20, 400_000)), "usual for this speed and power")
    if not (weight := found.get("displacement_t")):
        return None
    estimate("design_power_kw", weight ** (2 / 3) * knots**3 / _ADMIRALTY, "usual for this size and speed")
    usual_draught = (weight / _displacement_at(1)) ** (1 / 3)
    fullness = block(found.get("length_pp_m", _LENGTH_OVER_BEAM * _BEAM_OVER_DRAUGHT * usual_draught))
    if "beam_m" in found:
        estimate("draught_m", weight / (1.025 * fullness * found["length_pp_m"] * found["beam_m"]), "to float her")
    estimate("draught_m", (weight / _displacement_at(1, fullness)) ** (1 / 3), "usual for this displacement")
    beam = np.sqrt(weight / (1.025 * fullness * found["draught_m"] * _LENGTH_OVER_BEAM))
    estimate("length_pp_m", min(_LENGTH_OVER_BEAM * beam, 450), "usual for this displacement and draught")
    estimate("beam_m", beam, "usual for this displacement and draught")
    table = None
    if curve and "displacement_t" in bases:
        ends = [_rounded(found["draught_m"] / 2), found["draught_m"]]
        table = {"draught_m": ends, "displacement_t": [_rounded(curve[0] * each ** curve[1]) for each in ends]}
    return Particulars({key: found[key] for key in KEYS if key in bases}, bases, table)


def _hydrostatic_curve(draught: Floats, displacement: Floats) -> tuple[float, float] | None:
    """Factor and exponent of displacement [t] as a power of draught [m], from the lightest and deepest thirds."""
    both = (draught > 0) & (displacement > 0)
    if both.sum() < 12:
        return None
    logs = np.log([draught[both], displacement[both]])
    light, _, deep = (np.median(part, axis=1) for part in np.array_split(logs[:, np.argsort(logs[0])], 3, axis=1))
    if deep[0] - light[0] < 0.05 or not 1 <= (exponent := (deep[1] - light[1]) / (deep[0] - light[0])) <= 1.5:
        return None
    return float(np.exp(deep[1] - exponent * deep[0])), float(exponent)


def weighed_draughts(selection: Selection) -> tuple[Floats, Floats]:
    """Each surveyed row's mean draught [m] and reported displacement [t]."""
    ends = (selection.values(f"draught_{end}_m") for end in ("fwd", "mid", "aft"))
    return _mean_draught(*ends), selection.values("displacement_t")
