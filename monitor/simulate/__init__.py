"""Simulated ships whose fouling is known, with physics that is independent of `monitor.physics`.

One of the `ships` gets legs and weather from `voyage`, and `motion` works out its speed, torque and thrust.
`sensor_readings` measures those, and `instrument_output` sends them as bytes. `demo_ship` is the demo's boat.
`years_at_sea` is a tanker's long record, which `hard_cases` varies with `trading_patterns` and `sensor_faults`.
`example_files` writes the samples for the tutorials.
"""
