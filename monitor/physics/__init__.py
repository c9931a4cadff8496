"""Plain functions on floats or arrays, in SI units and radians."""
