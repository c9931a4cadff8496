"""From the text of cells to values.

`numbers` and `nautical_notation` read one cell, and `columns` whole channels. `dates` reads one date, `date_order`
tells day from month, and `time_columns` gives Unix times.
"""
