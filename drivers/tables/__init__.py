"""Tables of measurements, from 1 Hz to noon reports, as people really save them.

A `table` is one or more `sheet`s. Each is read by one of the `formats`, its `headers` are matched to channels, its
`values` are parsed, and its `rows` are ordered and checked. `reading_notes` count all that was left out or doubted.
A `survey` gives every column as text, for guessing what each holds.
"""

from drivers.tables.rows.time_order import OutOfOrder
from drivers.tables.table import Table

__all__ = ["OutOfOrder", "Table"]
