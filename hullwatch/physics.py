"""The physics that hullwatch uses, as plain functions on floats or numpy arrays.

Units are SI and angles are radians, unless a name or a docstring says otherwise. The functions are grouped by subject,
as in `physics.waves.stawave1`.
"""

from drivers.units import KNOT
from monitor.physics import cii, friction, growth, resistance, roughness, water, waves, wind
from monitor.physics.constants import GRAVITY
from monitor.physics.propeller import open_water, wageningen

__all__ = [
    "GRAVITY",
    "KNOT",
    "cii",
    "friction",
    "growth",
    "open_water",
    "resistance",
    "roughness",
    "wageningen",
    "water",
    "waves",
    "wind",
]
