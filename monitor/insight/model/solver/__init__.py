"""The statistics behind the fit.

`components` are assembled into a system, whose rows are solved in `blocks` by the `kalman` filter. `selection` chooses
among candidate changes. From the smoother's `disturbances`, `learning` estimates the variances and finds outliers.
"""
