"""Plain functions on floats or arrays, in SI units and radians.

The surroundings are `water`, `wind` and `waves`. The ship has `friction`, `resistance` and a `propeller`. Fouling goes
from `growth` to `roughness` to `fouled_power`, and `cii` rates the carbon that it costs.
"""
