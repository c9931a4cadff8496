"""A propeller's thrust and torque.

`open_water` has the curves and the torque identity. The curves may come from the `wageningen` series, go from model to
ship by `ittc78_scaling`, or be refitted as `exponential_curves`.
"""
