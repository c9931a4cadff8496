"""All that the summary, the warnings and the plots read of a ship's results, in a form that grows with her days.

The `tally` counts periods that are alike, and `readings` has each day's medians. `record_sums` gathers them with what
planning and ISO 19030 read. `analyse` makes them from all the periods at once, and the store keeps them day by day.
"""
