"""Tables of measurements, from 1 Hz to noon reports, as people really save them."""

from drivers.tables.order import OutOfOrder
from drivers.tables.table import Table

__all__ = ["OutOfOrder", "Table"]
