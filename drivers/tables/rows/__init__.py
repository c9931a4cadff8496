"""What is done to a table's rows once their cells are read.

`long_format` spreads tagged values into columns, `stray_dates` finds mistyped dates, `time_order` sorts, `date_line`
splits a doubled day, and `logged_on_change` fills gaps. `several_ships` and `plausibility` look for signs that the
table is not what it seems.
"""
