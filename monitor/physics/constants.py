"""Constants, and the types that physics works on."""

from drivers.channels import Floats

__all__ = ["GRAVITY", "Floats", "Quantity"]

GRAVITY = 9.80665
"""m/s²"""

Quantity = Floats | float
