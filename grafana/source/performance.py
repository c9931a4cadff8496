"""One ship's hull and propeller."""

from grafana.source import panels as p
from grafana.source.dashboard import dashboard
from grafana.source.queries import IN_VIEW, SILENT_DAYS, current, daily, over_time, select, verdict
from grafana.source.wording import ADVICE, LEVELS, NO_LEVEL

_NOW = f"Empty while the level is provisional or stale, and after {SILENT_DAYS} days without a verdict."
_BAND = "The band is the 95 % interval."
_FIGURE = p.FRACTION | {"noValue": NO_LEVEL}
_VALID = "\"status\" = 'valid'"


def _level(title: str, about: str, kpi: str, unit: p.Json = p.FRACTION, *, by_thrust: bool = False) -> p.Json:
    query = daily(p.banded(kpi, kpi), by_thrust=by_thrust)
    return p.chart(title, f"{about} {_BAND}", [query], unit, *p.band(kpi, "blue"))


def _periods(title: str, about: str, columns: dict[str, str], unit: p.Json) -> p.Json:
    query = over_time(select(columns, "median"), "period", _VALID)
    return p.chart(title, about, [query], unit | {"custom": {"drawStyle": "points", "pointSize": 3}})


_VERDICT = p.table(
    "Verdict",
    "The latest that the ship has sent, whatever the time range. It held when it was reported.",
    verdict({"level": "Level", "level_date": "Measured on"}),
    "No verdict yet",
    p.when("Reported"),
    p.field("vessel", p.HIDDEN),
    p.field("Verdict", p.WRAPPED),
    p.field("Level", LEVELS | {"custom.width": 130}),
    p.field("Measured on", {"custom.width": 130}),
)

_FIGURES = [
    p.stat(
        "Extra power",
        f"Against the clean ship, allowing for the speed log's drift, with its 95 % interval. {_NOW}",
        current({"p_k_corrected": "Level", "p_k_corrected_low": "At least", "p_k_corrected_high": "At most"}),
        _FIGURE,
    ),
    p.stat(
        "Of which",
        f"Needs a sound thrust gauge. Not corrected for the speed log's drift. {_NOW}",
        current({"p_k_hull": "Hull", "p_k_propeller": "Propeller"}, by_thrust=True),
        p.FRACTION | {"noValue": "Cannot tell"},
    ),
    p.stat(
        "Each day at sea",
        f"What the fouling costs in 24 hours at the speed shown. {_NOW}",
        current({"extra_fuel_t_day": "Fuel", "extra_money_day": "Cost", "currency": "In", "speed_knots": "At"}),
        {"noValue": NO_LEVEL},
        p.field("Fuel", p.suffix("t", 2)),
        p.field("Cost", {"unit": "none", "decimals": 0}),
        p.field("At", {"unit": "velocityknot", "decimals": 1}),
    ),
    p.stat(
        "Advice",
        f"`hullwatch forecast` gives its dates and assumptions. {_NOW}",
        current({"advice": "Now"}),
        ADVICE | {"noValue": NO_LEVEL},
    ),
]

_POWER = p.chart(
    "Extra power, measured and forecast",
    "The level allows for sensor faults, and has gaps where nothing was measured. Periods are daily medians at "
    "their own speeds, as the log has them. The forecast is for no cleaning; with no level it is a growth model alone. "
    "Bands are the 95 % interval and the forecast's range.",
    [
        daily(p.banded("p_k_corrected", "Level")),
        f'SELECT median("p_k") AS "Periods" FROM "period" WHERE {IN_VIEW} AND {_VALID} GROUP BY time(1d) fill(none)',
        # Each day's forecast leaves its predecessor's first day behind.
        select({"p_k": "Forecast", "low": "Forecast, low", "high": "Forecast, high"})
        + f' FROM "forecast" WHERE {IN_VIEW} AND time > now()',
    ],
    p.FRACTION,
    *p.band("Level", "blue"),
    *p.band("Forecast", "purple"),
    p.field("Forecast", p.DASHED | {"custom.showPoints": "never"}),
    p.field("Periods", p.POINTS | p.colour("gray")),
)

_SPLIT = p.chart(
    "Hull and propeller",
    f"The extra power that each causes. Needs a sound thrust gauge. {_BAND}",
    [daily(p.banded("p_k_hull", "Hull") | p.banded("p_k_propeller", "Propeller"), by_thrust=True)],
    p.FRACTION,
    *p.band("Hull", "green"),
    *p.band("Propeller", "orange"),
)

_COUNTS = p.chart(
    "Periods a day",
    "Only valid periods give KPIs. `hullwatch export` gives the reason for each of the others.",
    [
        f'SELECT count("samples") AS "{name}" FROM "period" WHERE {IN_VIEW} AND {which} GROUP BY time(1d) fill(none)'
        for name, which in (("Valid", _VALID), ("Rejected or at rest", "\"status\" != 'valid'"))
    ],
    {"unit": "none", "decimals": 0, "custom": {"drawStyle": "bars", "fillOpacity": 70, "stacking": {"mode": "normal"}}},
    p.field("Valid", p.colour("green")),
    p.field("Rejected or at rest", p.colour("gray")),
)

_EVENTS = p.table(
    "Events",
    "With the change in extra power across each, and its 95 % interval.",
    select({"kind": "Event", "state": "State", "change": "Change", "change_low": "From", "change_high": "To"})
    + f', "note" AS "Note" FROM "event" WHERE {IN_VIEW} AND "state" != \'withdrawn\' ORDER BY time DESC',
    "No events",
    p.field("Time", {"displayName": "Date", "unit": "time:YYYY-MM-DD"}),
    p.field("State", p.coloured_words({"logged": ("Logged", "text"), "detected": ("Suspected", "orange")})),
    *(p.field(name, p.FRACTION) for name in ("Change", "From", "To")),
)

DASHBOARD = dashboard(
    "performance",
    "Hull and propeller",
    [
        (4, [_VERDICT]),
        (4, _FIGURES),
        (11, [_POWER]),
        (8, [_SPLIT, _level("Speed loss", "At equal power.", "speed_loss")]),
        (
            8,
            [
                _level("Rise in wake", "From hull and propeller.", "w_k"),
                _level("Rise in apparent wake", "From the propeller. Needs thrust.", "w_app_k", by_thrust=True),
                _level("Rise in viscous drag", "From the hull, inflated by a fouled propeller.", "phi"),
                _level("Rise in friction", "Needs thrust.", "delta_cf", {"unit": "sci", "decimals": 2}, by_thrust=True),
            ],
        ),
        (
            8,
            [
                _periods(
                    "Power",
                    "Medians of valid periods. Normalised is without wind and waves, at the reference load and water.",
                    {"power_kw": "Delivered", "power_norm_kw": "Normalised", "power_clean_kw": "Clean"},
                    p.suffix("kW", 0),
                ),
                _periods(
                    "Speed",
                    "Medians of valid periods.",
                    {"stw_knots": "Used for the KPIs", "sog_knots": "Over the ground"},
                    {"unit": "velocityknot"},
                ),
                _COUNTS,
            ],
        ),
        (7, [_EVENTS]),
    ],
    span=("now-1y", "now+90d"),
    refresh="15m",
)
