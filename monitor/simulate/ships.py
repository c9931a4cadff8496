"""Made-up ships: how they really behave, and the config that their owner would write."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class SimulatedShip:
    """A ship's true dimensions, resistance and propellers, in SI units unless a name says otherwise."""

    name: str
    length: float
    beam: float
    draught: float
    displacement_t: float
    design_knots: float
    design_kw: float
    wetted_surface: float
    form_factor: float
    residual: tuple[tuple[float, ...], tuple[float, ...]]
    """Froude numbers, and the residual resistance coefficient at each."""
    wake: float
    thrust_deduction: float
    shafts: tuple[str, ...]
    diameter: float
    kt: tuple[float, ...]
    """Coefficients of K_T as a polynomial in J, from the constant term up. `kq` is the same for K_Q."""
    kq: tuple[float, ...]
    j_range: tuple[float, float]
    wind_area: float
    anemometer_height: float
    bow_length: float
    settling_s: float
    usual_sea_m: float
    constant_revs: float = 0
    """The constant shaft speed [rev/s] of a controllable-pitch propeller, or 0 for fixed pitch."""
    wind_angles = (0, 30, 60, 90, 120, 150, 180)
    cx = (0.85, 0.80, 0.42, 0.03, -0.35, -0.70, -0.74)
    shaft_efficiency = 0.98

    def config(self) -> dict[str, Any]:
        """The config that the ship's owner would write, as the tables of a TOML file."""
        j = np.linspace(*self.j_range, 7).round(3)
        curves = {name: np.polyval(getattr(self, name)[::-1], j).round(5).tolist() for name in ("kt", "kq")}
        blades = {"kind": "controllable_pitch"} if self.constant_revs else {"open_water": {"j": j.tolist(), **curves}}
        return {
            "vessel": {
                "name": self.name,
                "length_pp_m": self.length,
                "beam_m": self.beam,
                "draught_m": self.draught,
                "displacement_t": self.displacement_t,
                "design_speed_knots": self.design_knots,
                "design_power_kw": self.design_kw,
                "wetted_surface_m2": self.wetted_surface,
                "form_factor": self.form_factor,
                "thrust_deduction": self.thrust_deduction,
            },
            "shaft": [{"name": name, "diameter_m": self.diameter, **blades} for name in self.shafts],
            "wind": {
                "anemometer_height_m": self.anemometer_height,
                "area_m2": self.wind_area,
                "angles_deg": list(self.wind_angles),
                "cx": list(self.cx),
            },
            "waves": {"method": "stawave1", "bow_length_m": self.bow_length},
        }


TANKER = SimulatedShip(
    name="Simulated tanker", length=174, beam=32.2, draught=11, displacement_t=49_500, design_knots=14.5,
    design_kw=7200, wetted_surface=8250, form_factor=0.22,
    residual=((0, 0.10, 0.14, 0.17, 0.20, 0.25), (3.0e-4, 3.2e-4, 4.0e-4, 5.5e-4, 8.5e-4, 18e-4)),
    wake=0.35, thrust_deduction=0.19, shafts=("main",), diameter=5.8, kt=(0.32, -0.29, -0.15, 0.03),
    kq=(0.031, -0.017, -0.023, 0.003), j_range=(0.2, 0.65), wind_area=620, anemometer_height=38,
    bow_length=34.8, settling_s=180, usual_sea_m=1.1,
)  # fmt: skip

BOAT = SimulatedShip(
    name="Simulated boat", length=16.5, beam=7.3, draught=1.86, displacement_t=45.5, design_knots=18,
    design_kw=896, wetted_surface=118.5, form_factor=0.3,
    residual=((0, 0.25, 0.38, 0.50, 0.62, 0.75, 1.0), (2.0e-3, 2.6e-3, 4.2e-3, 6.6e-3, 6.2e-3, 5.2e-3, 4.0e-3)),
    wake=0.14, thrust_deduction=0.10, shafts=("port", "starboard"), diameter=0.75, kt=(0.53, -0.30, -0.19, 0.03),
    kq=(0.083, -0.042, -0.030, 0.003), j_range=(0.3, 0.95), wind_area=34, anemometer_height=9,
    bow_length=7, settling_s=5, usual_sea_m=0.3,
)  # fmt: skip

FERRY = SimulatedShip(
    name="Simulated ferry", length=140, beam=23, draught=5.8, displacement_t=11_500, design_knots=20,
    design_kw=12_000, wetted_surface=3500, form_factor=0.18,
    residual=((0, 0.15, 0.20, 0.24, 0.28, 0.33), (6e-4, 6.5e-4, 8e-4, 10.5e-4, 15e-4, 24e-4)),
    wake=0.10, thrust_deduction=0.11, shafts=("port", "starboard"), diameter=4.0, kt=(0.53, -0.30, -0.19, 0.03),
    kq=(0.083, -0.042, -0.030, 0.003), j_range=(0.3, 0.95), wind_area=560, anemometer_height=32,
    bow_length=40, settling_s=60, usual_sea_m=0.7, constant_revs=2.7,
)  # fmt: skip
