"""The key performance indicators (KPIs): the one table from which files, servers, text and pages take them."""

from typing import NamedTuple

from drivers.errors import UnknownNameError, did_you_mean


class Kpi(NamedTuple):
    """Every KPI is a fraction, so that 0.12 is 12 %, and is 0 for the clean ship."""

    meaning: str
    rank: int
    """Its place in a list that people read."""
    decimals: int = 5
    needs_thrust: bool = False
    is_percentage: bool = True


KPIS = {
    "p_k": Kpi("extra power, as the sensors read it", 0),
    "p_k_corrected": Kpi("extra power, allowing for their faults", 1),
    "p_k_hull": Kpi("of which from the hull", 2, needs_thrust=True),
    "p_k_propeller": Kpi("of which from the propeller", 3, needs_thrust=True),
    "speed_loss": Kpi("speed lost at the same power", 5),
    "w_k": Kpi("rise in wake, from hull and propeller", 6),
    "w_app_k": Kpi("rise in apparent wake, from the propeller", 7, needs_thrust=True),
    "phi": Kpi("rise in viscous drag", 8),
    "delta_cf": Kpi("rise in the hull's friction coefficient", 9, 8, needs_thrust=True, is_percentage=False),
    "p_k_previous": Kpi("extra power against the previous reference", 4),
}
"""In the order of trend.csv's columns. The levels of all but `p_k` allow for the sensors' faults."""

NEED_THRUST = tuple(name for name, kpi in KPIS.items() if kpi.needs_thrust)
BY_RANK = dict(sorted(KPIS.items(), key=lambda item: item[1].rank))


def require_kpi(name: str) -> None:
    """Raises UnknownNameError unless a KPI has this name."""
    if name not in KPIS:
        raise UnknownNameError(f'"{name}" is not a KPI.{did_you_mean(name, KPIS)} The KPIs are {", ".join(KPIS)}.')
