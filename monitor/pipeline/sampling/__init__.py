"""Readings and tables to one run of samples.

The `sampler` makes one a second, helped by `wave_radar`, and `true_wind` adds what follows from the others.
`row_intervals` follows a table's pace, and `merge` joins several inputs once they pass the `same_ship_check`.
"""
