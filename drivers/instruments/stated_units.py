"""Values whose unit comes with them in the line."""

from drivers.errors import BadLine
from drivers.raw_signals import is_volume, unit_after_conversion
from drivers.settings import Source
from drivers.units import converter


class StatedUnits:
    """Converts values from the unit that their line states to their channel's unit."""

    def __init__(self, source: Source) -> None:
        self._source, self._filled = source, source.filled
        self.by_volume: set[str] = set()
        """The fuel that last came as a volume, which is left in m³ or m³/h for `FuelMeters`."""

    def convert(self, name: str, value: float, unit: str) -> float:
        """The value in its channel's unit, or unchanged if the source's `units` name that channel.

        Raises BadLine if the unit does not suit the channel.
        """
        source = self._source
        if value != value or name in source.units:
            return value
        try:
            value = float(converter(unit, unit_after_conversion(name, unit))(value))
        except ValueError:
            raise BadLine(f"the unit {unit[:20]!a} does not suit {name}") from None
        if not is_volume(name, unit):
            self.by_volume.discard(name)
        elif source.has_density(name, self._filled):
            self.by_volume.add(name)
        else:
            raise BadLine(f"{name} comes in {unit}, which needs fuel.density_kgm3")
        return value
