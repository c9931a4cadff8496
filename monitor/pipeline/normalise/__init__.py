"""Measured periods to the power that each would have needed in calm water at the reference load.

`assess` runs the steps: `calibration`, `fuel_grades`, `entered_values`, the `ship_state` in SI units, `propulsion`,
`weather_resistance`, the normalised `power`, and the period's `validity`.
"""
