"""Raw signals: what an instrument may send in place of a channel, and a driver turns into one."""

from collections.abc import Sequence
from functools import cache

from drivers.channels import channel, require_channel
from drivers.units import converter

_SIGNALS = {
    **{f"fuel_{line}_total": "kg" for line in ("supply", "return")},
    **{f"fuel_{line}_density": "kg/m3" for line in ("supply", "return")},
    "torque_signal": "",
    "thrust_signal": "",
}
_BY_VOLUME = {"kg/h": "m3/h", "kg": "m3"}


def require_input(name: str, shafts: Sequence[str]) -> None:
    """Raise ValueError unless a source may fill this name."""
    if name not in [f"{shaft}_{suffix}" for shaft in shafts for suffix in _SIGNALS]:
        require_channel(name, shafts)


@cache
def own_unit(name: str) -> str:
    """The unit of a channel or raw signal. Raises KeyError for any other name."""
    found = [unit for suffix, unit in _SIGNALS.items() if name.endswith(f"_{suffix}")]
    return found[0] if found else channel(name).unit


def unit_after_conversion(name: str, given: str) -> str:
    """The unit to which a value in `given` is converted: the name's own, or m3 or m3/h for a volume of fuel.

    Raises ValueError if `given` converts to neither.
    """
    unit = own_unit(name)
    try:
        converter(given, unit)
    except ValueError as error:
        try:
            converter(given, unit := _BY_VOLUME[unit])
        except (KeyError, ValueError):
            raise error from None
    return unit


def is_volume(name: str, given: str) -> bool:
    """Whether a value in the unit `given` is fuel metered by volume."""
    return unit_after_conversion(name, given) in _BY_VOLUME.values()
