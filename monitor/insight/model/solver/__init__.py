"""The statistics behind the fit.

`components` are assembled into a system for the `kalman` filter. `selection` chooses among candidate changes, and
`learning` estimates the variances and finds outliers.
"""
