"""Each valid period against the clean ship at the same speed."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import KNOT
from monitor._compat.reference import Reference, fit_reference, in_force, quantities, reference_windows
from monitor.config import Ship
from monitor.config.method import Event
from monitor.config.ship import power_law_through
from monitor.pipeline.frame import Frame, first_that_holds, known
from monitor.pipeline.normalise.assess import VALID, trial_displacements
from monitor.pipeline.normalise.power import TorqueIdentity

OUTSIDE_LOADS = "displacement"

_LEAST_WAKE = 0.02
"""Below this, a KPI that divides by the reference wake says nothing."""
_STEP = 0.05
_NEARBY = 0.12


def _outside(values: Floats, covered: tuple[float, float]) -> Floats:
    """How far beyond a range, as a fraction of its nearer end."""
    return np.maximum(np.maximum(1 - values / covered[0], values / covered[1] - 1), 0)


class _Clean:
    """The clean ship's values at each period's speed and load, where they are known."""

    def __init__(self, results: Frame, usable: Mask, ship: Ship) -> None:
        self.values = Frame({"power": np.full(len(results), np.nan), "exponent": np.full(len(results), np.nan)})
        self.has_method = np.zeros(len(results), dtype=bool)
        self.has_load = np.zeros(len(results), dtype=bool)
        self._results, self._usable, self._ship, self._config = results, usable, ship, ship.config

    def _covered(self, candidates: Mask, loads: tuple[float, float], speeds: tuple[float, float]) -> Mask:
        self.has_method |= candidates
        off_load = _outside(self._results["displacement_t"], loads)
        candidates = candidates & (off_load <= self._config.limits.displacement_pct / 100 + 1e-9)
        self.has_load |= candidates
        off_speed = _outside(self._results["stw_knots"], speeds)
        return candidates & (off_speed <= self._config.reference.speed_margin_pct / 100 + 1e-9)

    def _set(self, name: str, rows: Mask, values: Floats) -> None:
        self.values[name] = self.values[name]
        self.values[name][rows] = values

    def add_reference(self, reference: Reference) -> None:
        for condition in reference.conditions:
            mine = self._usable & (self._results["method"] == condition.method)
            rows = self._covered(mine, condition.displacements_t, condition.speeds_knots)
            speed, load = (
                np.log(self._results["stw_knots"][rows]),
                np.log(self._results["displacement_t"][rows]),
            )
            for name, curve in condition.curves.items():
                if not (condition.thrust_fault and name.endswith(".gauge")):
                    self._set(name, rows, curve(speed, load))
            power = condition.curves["power"]
            self._set("exponent", rows, (power(speed + _STEP, load) - power(speed, load)) / _STEP)

    def nearby_power(self, reference: Reference) -> Floats:
        """The clean power some way beyond what the reference covers: too rough for a KPI, but it shows a step."""
        out, r = self.values["power"].copy(), self._results
        for condition in reference.conditions if not self._config.sea_trial else ():
            beyond = np.maximum(
                _outside(r["displacement_t"], condition.displacements_t),
                _outside(r["stw_knots"], condition.speeds_knots),
            )
            rows = self._usable & np.isnan(out) & (r["method"] == condition.method) & (beyond <= _NEARBY)
            out[rows] = condition.curves["power"](np.log(r["stw_knots"][rows]), np.log(r["displacement_t"][rows]))
        return out

    def use_trials(self, displacements: Floats) -> None:
        """Power then comes from the trials alone, so that every p_k has the same baseline."""
        self.values["power"][:], self.has_load[:] = np.nan, False
        for trial, displacement in zip(self._config.sea_trial, displacements, strict=True):
            mine = self._usable & (self._results["reference_displacement_t"] == displacement)
            rows = self._covered(mine, (displacement, displacement), (trial.speed_knots[0], trial.speed_knots[-1]))
            curve = self._ship.trial_curve(trial)
            here, faster = (power_law_through(self._results["stw_knots"][rows] * np.exp(s), *curve) for s in (0, _STEP))
            self._set("power", rows, np.log(here))
            self._set("exponent", rows, np.log(faster / here) / _STEP)
        self.has_method |= self._usable


def with_kpis(results: Frame, reference: Reference, ship: Ship) -> Frame:
    """The results with their KPIs, and in `no_kpi` the reason wherever a valid period has none."""
    if not len(results):
        return results
    usable = known(results["power_norm_kw"])
    clean = _Clean(results, usable, ship)
    clean.add_reference(reference)
    if ship.config.sea_trial:
        clean.use_trials(trial_displacements(ship))
    now, then = quantities(results), clean.values
    wake = np.where(then["w_q"] > _LEAST_WAKE, then["w_q"], np.nan)
    viscous = ship.hull.viscous(np.where(usable, results["stw_knots"], np.nan) * KNOT)
    outside = clean.has_method & ~clean.has_load
    kpis = {
        "p_k": np.expm1(now["power"] - then["power"]),
        "w_k": now["w_q"] / wake - 1,
        "w_app_k": (now["w_app"] - then["w_app"]) / wake,
        "phi": (results["c_t"] - np.exp(then["c_t"])) / viscous,
        "delta_cf": results["c_t_thrust"] - np.exp(then["c_t_thrust"]),
        "speed_loss": -np.expm1((then["power"] - now["power"]) / np.clip(then["exponent"], 1.5, 6)),
        "power_clean_kw": np.exp(then["power"]),
        "speed_exponent": np.clip(then["exponent"], 1.5, 6),
    }
    if ship.propellers and ship.config.split.enabled:
        gains = np.exp([then[f"{name}.gauge"] for name in ship.config.shaft_names])
        if known(gains).any():
            hull = TorqueIdentity(results, ship).hull_power(gains, ship.config.split.lift_to_drag) / 1000
            kpis["p_k_hull"] = hull / kpis["power_clean_kw"] - 1
            kpis["p_k_propeller"] = kpis["p_k"] - kpis["p_k_hull"]
    out = Frame(results.columns | {name: np.where(outside, np.nan, values) for name, values in kpis.items()})
    out["p_k.rough"] = np.expm1(now["power"] - clean.nearby_power(reference))
    if reference.previous:
        before = _Clean(results, usable, ship)
        before.add_reference(reference.previous)
        out["p_k_previous"] = np.expm1(now["power"] - before.values["power"])
    out["status"] = np.where(outside, OUTSIDE_LOADS, results["status"])
    lacking = (out["status"] == VALID) & np.isnan(out["p_k"])
    reasons = {
        "no_propulsion_data": ~usable,
        "speed_outside_reference": clean.has_load,
        "gathering_reference": np.full(len(out), reference.state == "gathering"),
        "no_reference": lacking,
    }
    out["no_kpi"] = first_that_holds(len(out), ((name, lacking & mask) for name, mask in reasons.items()), "")
    return out


def conclude(results: Frame, ship: Ship, events: Sequence[Event] = ()) -> tuple[Frame, Reference]:
    now = float(results["end"].max()) if len(results) else 0.0
    reference = in_force(
        fit_reference(results, ship, w, now, closed=True) for w in reference_windows(ship, events, now)
    )
    return with_kpis(results, reference, ship), reference
