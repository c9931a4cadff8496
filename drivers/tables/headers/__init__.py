"""From column names to channels: the `header` row, its `stated_units`, and `suggestions` for the other columns."""
