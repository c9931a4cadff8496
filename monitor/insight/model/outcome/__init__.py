"""What a fit says.

`step_causes` names the faults and events. `fit_to_reference` makes the `reference`. `hull_and_propeller` turns the
fitted fouling into KPIs, and `levels` gives their trends and latest values. `event_effects` are for a fleet to pool.
"""

Z95 = 1.96
"""The half-width of a 95 % interval, in standard deviations of a normal distribution."""
