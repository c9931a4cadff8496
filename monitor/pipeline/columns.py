"""The names that a frame's columns may have, by which a misspelt one is told from one that this ship lacks."""

import re
from collections.abc import Iterable
from functools import cache

from drivers.channels import SHAFT_CHANNELS, SHIP_CHANNELS, SPECTRUM
from drivers.errors import UnknownNameError, did_you_mean
from monitor.pipeline.kpis import KPIS

_MEASURED = """
    start end time samples steady steady_rule speed_spread_pct rpm_spread_pct torque_spread_pct heading_spread_deg
    arrived departed under_way_until load_outdated wind_rel.ahead wind_rel.abeam
"""
_NORMALISED = """
    status method flags no_kpi settings power_kw power_norm_kw power_clean_kw speed_exponent r_total_kn r_wind_kn
    r_wave_kn r_displacement_kn r_water_kn w_q w_t j_q c_t c_t_thrust reference_displacement_t trim_m motion_deg
    wind_10m_ms fuel_kgh fuel_kg_nm sfoc_g_kwh water.density water.viscosity wind.angle wave.angle swell.angle
    current.along thrust.total performance_value extra_power
"""
_DAILY_SUMS = """
    day until hours periods sailed sailed_before log ground rpm power fuel thrust torque_knm j gauge load trim water
    friction_share fouling wind waves gale east north wind_abeam wind_undirected no.load no.water no.wind no.waves
    torque_at_rest thrust_at_rest torque_at_rest.lighter thrust_at_rest.lighter
"""
_DAYS = "date speed_knots log_drift window_power_kw idle sea celsius knots salinity stopped unknown"
_OF_RETIRED_FUNCTIONS = "voyage first last value weight speed exponent w_app"

_NAMES = {
    *SHIP_CHANNELS,
    *" ".join([_MEASURED, _NORMALISED, _DAILY_SUMS, _DAYS, _OF_RETIRED_FUNCTIONS]).split(),
    *(f"{kpi}{part}" for kpi in KPIS for part in ("", "_low", "_high", "_rate")),
    *(f"{sea}_{side}" for sea in ("sea", "wind_sea", "swell") for side in ("ahead", "on_bow", "abaft", "undirected")),
}
_OF_A_SHAFT = re.compile(rf".+(_({'|'.join(SHAFT_CHANNELS)})|\.(revs|kq|kt|gauge))")
_BY_GRADE = re.compile(r".+_fuel_supply_[a-z][a-z0-9]*_kgh|(fuel_share|fuel_t)\.[a-z][a-z0-9]*")
_STATISTIC = re.compile(r"^mean\.|\.(n|std|variance|low|last|at|silent_s|held|runs)$")
"""What may stand before or after a name, as in `mean.stw_knots` and `main_rpm.std`."""


@cache
def _is_column(name: str) -> bool:
    plain = _STATISTIC.sub("", name)
    return plain in _NAMES or any(each.fullmatch(plain) for each in (_OF_A_SHAFT, _BY_GRADE, SPECTRUM))


def require_column(name: str, at_hand: Iterable[str]) -> None:
    """Raises UnknownNameError unless some frame may have this column. `at_hand` are more names to suggest."""
    if not _is_column(name):
        raise UnknownNameError(f'"{name}" is not a column.{did_you_mean(name, sorted({*_NAMES, *at_hand}))}')
