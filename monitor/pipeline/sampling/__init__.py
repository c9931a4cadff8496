"""Readings and tables to one run of samples.

The `sampler` makes one sample a second, and the `batch_sampler` the same from a log's thousands of seconds at once.
`wave_radar` adds the sea state to a sample, and `true_wind` the true wind.
`row_intervals` finds how far apart a table's rows are, and `merge` joins several inputs, which must pass the
`same_ship_check`.
"""
