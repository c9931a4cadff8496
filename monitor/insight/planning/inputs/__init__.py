"""All that planning reads of a ship's periods: the `day_sums`, and a `period_sample` for the power models.

Both can be brought up to date from new periods alone.
"""
