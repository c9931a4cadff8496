"""Many ships at once: what `hullwatch.fleet` and `hullwatch fleet` both do.

`run` leads. `finding` tells which ships the input holds, and `defaults` gives each her settings, events and sisters.
The `workers` then do each `ship_job`, in two passes for sisters, and what they send back makes the `result`.
`mistyped_names` points out two ships that are probably one.
"""
