"""What a given surface costs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.units import KNOT
from monitor.config import Ship
from monitor.insight.cost import specific_consumption
from monitor.insight.planning.hull_cost import clean_ship, delivered_kw
from monitor.insight.warnings import warning
from monitor.physics import roughness
from monitor.physics.water import REFERENCE_VISCOSITY
from monitor.pipeline.frame import Frame

_MEASURED_UM = {"ks": (30, 10_000), "kg": (24, 489), "paint": (30, 230)}
_LARGEST_UM = 100_000


class Surface(NamedTuple):
    """A rough surface, as patches on one scale of roughness."""

    scale: str
    """ks, kg or paint."""
    patches: Sequence[tuple[float, float, float]]
    """Each as its share of the wetted area, its roughness in µm, and its flow speed over the ship's."""

    @property
    def function(self) -> roughness.RoughnessFunction:
        return roughness.barnacles if self.scale == "kg" else roughness.schultz

    @property
    def all_over(self) -> float | None:
        """The roughness [µm] if one patch covers everything, and otherwise None."""
        return self.patches[0][1] if len(self.patches) == 1 and self.patches[0][0] == 1 else None

    def friction(self, length: float, speed: float) -> float:
        """The added friction coefficient at this length [m] and speed [m/s]."""
        if self.scale == "paint":
            return max(roughness.townsin(self.patches[0][1] * 1e-6, length, speed, REFERENCE_VISCOSITY), 0)
        patches = [(share, size * 1e-6, ratio) for share, size, ratio in self.patches]
        return roughness.patchy_friction(patches, self.function, length, speed, REFERENCE_VISCOSITY)


def _checked(surface: Surface, length: float, knots: float) -> Iterator[dict[str, Any]]:
    if not (1 <= length <= 500 and 0.5 <= knots <= 60):
        raise InputError(
            f"The length must be 1 to 500 m and the speed 0.5 to 60 kn, but they are {length:g} and {knots:g}."
        )
    if sum(share for share, _, _ in surface.patches) > 1.001:
        raise InputError("The patches cover more than 100 % of the hull.")
    (low, high), most = _MEASURED_UM[surface.scale], min(_LARGEST_UM, 5000 * length)
    for _, size, _ in surface.patches:
        if not 0 <= size <= most:
            raise InputError(f"A roughness of {size:g} µm is impossible. It must be 0 to {most:,.0f} µm.")
        if size and not low <= size <= high:
            yield warning(
                "roughness_out_of_range",
                f"{size:g} µm is outside the range of {low} to {high:,} µm that this law rests on.",
            )


def _extra_power(surface: Surface, ship: Ship, knots: float, where: str) -> float:
    clean = clean_ship(ship, knots)
    hull = surface.friction(ship.hull.length, clean.speed) if where != "propeller" else 0
    blades = clean.blade_friction((surface.all_over or 0) * 1e-6, surface.function) if where != "hull" else 0
    return float(clean.extra_power(hull, blades))


def _on_ship(surface: Surface, ship: Ship, knots: float, where: str) -> dict[str, float]:
    power, extra, slower = delivered_kw(ship, knots), _extra_power(surface, ship, knots, where), knots
    if extra != extra:
        raise InputError("The propeller cannot drive this ship with that surface. Check design_power_kw and the shaft.")
    for _ in range(6):
        slower *= (power / (delivered_kw(ship, slower) * (1 + _extra_power(surface, ship, slower, where)))) ** (1 / 3)
    sfoc = specific_consumption(Frame(), power * (1 + extra), ship)
    fuel = extra * power / ship.config.vessel.shaft_efficiency * sfoc * 24 / 1e6
    return {"p_k": extra, "power_kw": power * (1 + extra), "speed_loss": 1 - slower / knots, "extra_fuel_t_day": fuel}


def surface_cost(surface: Surface, length: float, knots: float, ship: Ship | None = None) -> dict[str, Any]:
    """The friction that a surface adds to a smooth one of this length [m], and with a `ship` its power, speed and fuel.

    Paint and patches apply to the hull alone.
    """
    warnings = list(_checked(surface, length, knots))
    added, smooth = (
        surface.friction(length, knots * KNOT),
        float(roughness.schoenherr(knots * KNOT * length / REFERENCE_VISCOSITY)),
    )
    size = surface.all_over
    out = {
        "length_m": length,
        "speed_knots": knots,
        "delta_cf": added,
        "cf_smooth": smooth,
        "friction_rise": added / smooth,
    }
    found: dict[str, Any] = out | {"class": roughness.class_of(size) if size and surface.scale == "ks" else None}
    if ship:
        found["clean_power_kw"] = delivered_kw(ship, knots)
        places = ("hull", "propeller", "both") if size is not None and surface.scale != "paint" else ("hull",)
        found |= {where: _on_ship(surface, ship, knots, where) for where in places}
        if not np.isfinite([value for where in places for value in found[where].values()]).all():
            raise InputError("The propeller's curves do not reach that far. Give open_water over a wider range of J.")
    return found | {"warnings": warnings}
