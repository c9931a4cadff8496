"""Plain functions on floats or arrays, in SI units and radians unless a name or docstring says otherwise.

The surroundings are `water`, `wind` and `waves`. The ship has `friction`, `resistance` and a `propeller`. Fouling goes
from `growth` to `roughness` to `fouled_power`, and `cii` rates the carbon in the `fuels` that it costs. All share the
`constants`, curves are fitted by `minimise`, and outliers are judged by `quantiles`. Unless it says so, a function does
not check that its arguments are within its range of validity.
"""
