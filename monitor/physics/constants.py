"""Constants, and the types that physics works on."""

from drivers.channels import Floats

__all__ = ["GRAVITY", "Floats", "Quantity"]

GRAVITY = 9.80665
"""Standard gravity [m/s²]."""

Quantity = Floats | float
"""A float, or an array of them."""
