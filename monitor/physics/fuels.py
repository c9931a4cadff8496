"""The energy and the carbon in marine fuels (IMO resolution MEPC.364(79), section 2.2.1)."""

from typing import NamedTuple


class Grade(NamedTuple):
    """A kind of fuel."""

    lcv_mj_kg: float
    """The lower calorific value [MJ/kg]."""
    co2_per_t_fuel: float
    """The carbon factor C_F [t of CO₂ for each t burnt]."""


_HEAVY, _LIGHT, _DISTILLATE = Grade(40.2, 3.114), Grade(41.2, 3.151), Grade(42.7, 3.206)

GRADES = {
    "hfo": _HEAVY,
    "lfo": _LIGHT,
    "mgo": _DISTILLATE,
    "mdo": _DISTILLATE,
    "vlsfo": _HEAVY,
    "ulsfo": _LIGHT,
    "lng": Grade(48.0, 2.750),
    "propane": Grade(46.3, 3.000),
    "butane": Grade(45.7, 3.030),
    "ethane": Grade(46.4, 2.927),
    "methanol": Grade(19.9, 1.375),
    "ethanol": Grade(26.8, 1.913),
}
"""The IMO classes oils by viscosity, not sulphur. VLSFO is taken as heavy fuel oil here, and ULSFO as light."""
