"""The reference: the clean ship as her sensors read her at the zero, and each period's KPIs against it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import KNOT
from monitor.config import Ship
from monitor.config.ship import power_law_through
from monitor.insight.model.clean_ship import CleanShip
from monitor.insight.model.clean_state import Basis
from monitor.insight.model.inputs import covariates
from monitor.physics.water import REFERENCE_DENSITY, REFERENCE_VISCOSITY
from monitor.pipeline.frame import Frame, first_that_holds, known
from monitor.pipeline.normalise.assess import VALID, trial_displacements
from monitor.pipeline.normalise.power import TorqueIdentity
from monitor.pipeline.reasons import OUTSIDE_LOADS

_LEAST_WAKE = 0.02
"""Below this, a KPI that divides by the reference wake says nothing."""
_STEP = 0.025
_LATEST_CELLS = 10
_ROWS_AT_ONCE = 5000


@dataclass(frozen=True)
class Coverage:
    """The speeds and loads of the reference's own days. They limit the periods only where the config says so."""

    speeds_knots: list[float]
    displacements_t: list[list[float]]
    """The lightest and heaviest of each loading condition."""

    def beyond(self, rows: Frame, ship: Ship) -> tuple[Mask, Mask]:
        """Masks of the rows outside limits.displacement_pct, and of those outside reference.speed_margin_pct."""
        limits, settings = ship.config.limits, ship.config.reference

        def outside(name: str, spans: list[list[float]], percent: float) -> Mask:
            off = np.min([np.maximum(1 - rows[name] / low, rows[name] / high - 1) for low, high in spans], axis=0)
            return np.asarray(off > percent / 100 + 1e-9)

        load = outside("displacement_t", self.displacements_t, limits.displacement_pct)
        speed = outside("stw_knots", [self.speeds_knots], settings.speed_margin_pct)
        return (
            load & ("displacement_pct" in limits.model_fields_set),
            speed & ("speed_margin_pct" in settings.model_fields_set),
        )


@dataclass(frozen=True)
class Reference:
    """The clean ship that periods are compared with, and the days that it stands for. Times are Unix times."""

    state: Literal["gathering", "ready", "too_few"] = "gathering"
    start: float | None = None
    end: float | None = None
    periods: int = 0
    days: int = 0
    basis: Basis = "first_days"
    is_clean: bool = False
    clean: CleanShip | None = None
    coverage: Coverage | None = None
    previous: dict[str, float] = field(default_factory=dict)
    """The `start` and `end` of the one that this replaced, and how far `above` it this one's power lies."""

    def as_data(self) -> dict[str, Any]:
        """Plain data for JSON, which `from_data` reads back."""
        return asdict(self)

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Reference":
        clean, coverage = (
            data["clean"] and CleanShip(**data["clean"]),
            data["coverage"] and Coverage(**data["coverage"]),
        )
        return replace(Reference(**data), clean=clean, coverage=coverage)

    def distance_from(self, other: "Reference", sums: Frame, ship: Ship) -> float:
        """About how far the periods' KPIs differ between two references, as a fraction. Infinite if not comparable.

        It is a root mean square, over all days or the latest ones.
        """
        if not self.clean or not other.clean:
            return 0 if self.clean is other.clean else np.inf
        if self.clean.levels.keys() != other.clean.levels.keys() or self.previous.keys() != other.previous.keys():
            return np.inf
        cells = sums.take(known(sums["stw_knots"]))
        limited = [each.beyond(cells, ship) for each in (self.coverage, other.coverage) if each]
        if not np.array_equal(limited[0], limited[-1]):
            return np.inf
        new, old = (each.readings(np.log(cells["stw_knots"]), cells) for each in (self.clean, other.clean))
        squares = np.max([(new[name] - old[name]) ** 2 for name in new.keys() - {"log", "ground"}], axis=0)
        moved = abs(self.previous.get("above", 0) - other.previous.get("above", 0))
        return float(max(np.sqrt(squares.mean()), np.sqrt(squares[-_LATEST_CELLS:].mean()) / 2, moved))

    def power(self, speed: Floats, conditions: Frame, ship: Ship) -> dict[str, Floats]:
        """The logarithms of the clean ship's readings at `speed`, which is ln(knots).

        With sea trials the power is theirs, and only the effects of the conditions are learned.
        """
        assert self.clean
        found = self.clean.readings(speed, conditions)
        if ship.config.sea_trial:
            load = np.where(known(conditions["load"]), conditions["load"], self.clean.load)
            at_trial, of_trial = nearest_trial(speed, load, ship)
            above = self.clean.readings(speed, at_trial)[self.clean.main_power] - of_trial
            found |= {name: found[name] - above for name in found.keys() & {"power", "fuel"}}
        return found

    def exponent(self, speed: Floats, conditions: Frame, ship: Ship) -> Floats:
        """The clean ship's d ln(power) / d ln(speed), kept within its physical range. `speed` is ln(knots)."""
        assert self.clean
        slower, faster = (self.power(speed + step, conditions, ship)[self.clean.main_power] for step in (-_STEP, _STEP))
        return np.clip((faster - slower) / (2 * _STEP), *self.clean.exponent_range)

    def clean_power_kw(self, speed_knots: Floats, ship: Ship, displacement_t: float | None = None) -> Floats:
        """The clean ship's delivered power in calm reference water, at this displacement or else her mean one."""
        assert self.clean
        load = np.log(displacement_t / ship.config.vessel.displacement_t) if displacement_t else np.nan
        conditions = Frame({"load": np.full(len(speed_knots), load)})
        return np.exp(self.power(np.log(speed_knots), conditions, ship)[self.clean.main_power])

    def compare(self, results: Frame, ship: Ship) -> Frame:
        """The results with their KPIs, and in `no_kpi` the reason wherever a valid period has none."""
        if not len(results):
            return results
        out, usable = Frame(results.columns), known(results["power_norm_kw"])
        nowhere = np.zeros(len(results), dtype=bool)
        off_load, off_speed = self.coverage.beyond(results, ship) if self.coverage else (nowhere, nowhere)
        rows = np.flatnonzero(usable & ~off_load & ~off_speed)
        for start in range(0, len(rows) if self.clean else 0, _ROWS_AT_ONCE):
            some = rows[start : start + _ROWS_AT_ONCE]
            for name, values in self._kpis(results.take(some), ship).items():
                out[name] = out[name].copy() if name in results.columns and not start else out[name]
                out[name][some] = values
        out["status"] = np.where(usable & off_load, OUTSIDE_LOADS, results["status"])
        lacking = (out["status"] == VALID) & np.isnan(out["p_k"])
        reasons = {"no_propulsion_data": ~usable, "speed_outside_reference": off_speed, "gathering_reference": lacking}
        out["no_kpi"] = first_that_holds(len(out), ((name, lacking & mask) for name, mask in reasons.items()), "")
        return out

    def _kpis(self, now: Frame, ship: Ship) -> dict[str, Floats]:
        assert self.clean
        speed, read, conditions = (
            np.log(now["stw_knots"]),
            covariates.readings(now, ship),
            covariates.conditions(now, ship),
        )
        expected = Frame(self.power(speed, conditions, ship))
        extra = np.where(known(read["power"]), read["power"] - expected["power"], read["fuel"] - expected["fuel"])
        exponent = self.exponent(speed, conditions, ship)
        kpis = {
            "p_k": np.expm1(extra),
            "speed_loss": -np.expm1(-extra / exponent),
            "power_clean_kw": now["power_norm_kw"] * np.exp(-extra),
            "speed_exponent": exponent,
        }
        if self.previous:
            kpis["p_k_previous"] = np.expm1(extra + self.previous["above"])
        if ship.propellers and {"rpm", "power"} <= self.clean.levels.keys():
            then = by_torque_identity(now, Frame(self.clean.readings(speed, conditions)), ship)
            kpis |= wake_and_drag(now, then, ship)
            if ship.config.split.enabled and "thrust" in self.clean.levels:
                gains = np.array([then[f"{name}.gauge"] for name in ship.config.shaft_names])
                hull = TorqueIdentity(now, ship).hull_power(gains, ship.config.split.lift_to_drag) / 1000
                kpis["p_k_hull"] = hull / kpis["power_clean_kw"] - 1
                kpis["p_k_propeller"] = kpis["p_k"] - kpis["p_k_hull"]
        return kpis


def nearest_trial(speed: Floats, load: Floats, ship: Ship) -> tuple[Frame, Floats]:
    """The conditions of the sea trial that is nearest to each load, and the logarithm of its power at each speed."""
    trials, vessel = ship.config.sea_trial, ship.config.vessel
    loads = np.log(trial_displacements(ship) / vessel.displacement_t)
    trims = np.array([np.nan if each.trim_m is None else 100 * each.trim_m / vessel.length_pp_m for each in trials])
    nearest = np.abs(load[:, None] - loads).argmin(axis=1)
    powers = np.array([power_law_through(np.exp(speed), *ship.trial_curve(trial)) for trial in trials])
    return Frame({"load": loads[nearest], "trim": trims[nearest]}), np.log(powers[nearest, np.arange(len(speed))])


def by_torque_identity(like: Frame, readings: Frame, ship: Ship) -> Frame:
    """The torque identity's results for these readings, in calm reference water at the speeds and loads of `like`."""
    out, shafts = like.only(("stw_knots", "displacement_t", "reference_displacement_t")), len(ship.propellers)
    out["water.density"], out["water.viscosity"] = (
        np.full(len(out), v) for v in (REFERENCE_DENSITY, REFERENCE_VISCOSITY)
    )
    revs, efficiency = np.exp(readings["rpm"]) / 60, ship.config.vessel.relative_rotative_efficiency
    for shaft, diameter, _ in ship.propellers:
        force = shafts * REFERENCE_DENSITY * revs**2 * diameter**4 / 1000
        out[f"{shaft.name}.revs"], out[f"{shaft.name}.kt"] = revs, np.exp(readings["thrust"]) / force
        out[f"{shaft.name}.kq"] = efficiency * np.exp(readings["power"]) / (2 * np.pi * revs * force * diameter)
    return Frame(out.columns | TorqueIdentity(out, ship).results().columns)


def wake_and_drag(now: Frame, then: Frame, ship: Ship) -> dict[str, Floats]:
    """The KPIs that need the torque identity, from its results for the ship as she is and for the clean ship."""
    wake = np.where(then["w_q"] > _LEAST_WAKE, then["w_q"], np.nan)
    return {
        "w_k": now["w_q"] / wake - 1,
        "w_app_k": (now["w_q"] - now["w_t"] - then["w_q"] + then["w_t"]) / wake,
        "phi": (now["c_t"] - then["c_t"]) / ship.hull.viscous(now["stw_knots"] * KNOT),
        "delta_cf": now["c_t_thrust"] - then["c_t_thrust"],
    }
