"""From measuring to deciding: roughness, growth, the forecast, when to clean, and CII.

`outlook` runs the steps: the ship's `operating_days`, the `hull_cost` of roughness, `growth`, the `forecast`, the
`advice` and the `carbon_intensity`. `power_models` compares models built with `regressors`. `surface_cost` prices a
given surface.
"""
