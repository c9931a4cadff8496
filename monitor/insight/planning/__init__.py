"""From measuring to deciding: roughness, growth, the forecast, when to clean, and CII.

Periods are first reduced to the `inputs`. From these, `projection` takes the ship's `operating_days`, the `hull_cost`
of roughness and its `growth` to the `forecast`. `outlook` then adds the `measured_roughness`, the `advice` on
`cleaning`, the `carbon_intensity`, and the `power_models`, which are built with `regressors`. `surface_cost` prices a
given surface. Nothing here imports scipy, so that the daemon stays small.
"""
