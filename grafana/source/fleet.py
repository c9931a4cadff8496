"""The vessels side by side."""

from grafana.source import panels as p
from grafana.source.dashboard import dashboard
from grafana.source.queries import SILENT_DAYS, current, daily, verdict
from grafana.source.wording import ADVICE, LEVELS

_RANKED = f"Only vessels with a measured level, and a verdict in the last {SILENT_DAYS} days, are ranked."
_NONE = "No vessel has a current level"
_LINK = "/d/hullwatch-performance?var-vessel=${__value.raw}&${datasource:queryparam}"
_VESSEL = p.field("vessel", {"displayName": "Vessel", "links": [{"title": "Hull and propeller", "url": _LINK}]})
_BAR = {"custom.cellOptions": {"type": "gauge", "mode": "basic"}, "min": 0, "fieldMinMax": True} | p.colour("orange")

_BY_FOULING = p.table(
    "Ranked by fouling",
    f"Extra power against each ship's own reference, with its 95 % interval. {_RANKED}",
    current(
        {"p_k_corrected": "Extra power", "p_k_corrected_low": "At least", "p_k_corrected_high": "At most"}
        | {"p_k_corrected_rate": "Rise a month", "level_date": "Measured on", "advice": "Advice"}
    ),
    _NONE,
    p.field("Time", p.HIDDEN),
    _VESSEL,
    p.field("Extra power", p.FRACTION | _BAR),
    *(p.field(name, p.FRACTION) for name in ("At least", "At most", "Rise a month")),
    p.field("Advice", ADVICE),
    highest_first="Extra power",
)

_BY_COST = p.table(
    "Ranked by cost",
    f"For 24 hours at sea, at each ship's own speed and fuel price. Currencies are not converted: where they differ, "
    f"sort by fuel. {_RANKED}",
    current(
        {"extra_money_day": "Cost a day", "extra_money_day_low": "At least", "extra_money_day_high": "At most"}
        | {"currency": "Currency", "extra_fuel_t_day": "Fuel a day", "extra_co2_t_day": "CO2 a day"}
        | {"speed_knots": "At", "level_date": "Measured on"}
    ),
    _NONE,
    p.field("Time", p.HIDDEN),
    _VESSEL,
    p.field("Cost a day", _BAR),
    *(p.field(name, {"unit": "none", "decimals": 0}) for name in ("Cost a day", "At least", "At most")),
    *(p.field(name, p.suffix("t", 2)) for name in ("Fuel a day", "CO2 a day")),
    p.field("At", {"unit": "velocityknot", "decimals": 1}),
    highest_first="Cost a day",
)

_VERDICTS = p.table(
    "Every vessel's latest verdict",
    "Also those that are not ranked. A verdict held when it was reported.",
    verdict({"level": "Level"}),
    "No verdict yet",
    p.when("Reported"),
    _VESSEL,
    p.field("vessel", {"custom.width": 180}),
    p.field("Verdict", p.WRAPPED),
    p.field("Level", LEVELS | {"custom.width": 130}),
)

_HISTORY = p.chart(
    "Extra power",
    "Each vessel's level, with gaps where nothing was measured.",
    [daily({"p_k_corrected": "Level"}, group=', "vessel"')],
    p.FRACTION,
    alias="$tag_vessel",
)

DASHBOARD = dashboard(
    "fleet",
    "Fleet",
    [(8, [_BY_FOULING]), (8, [_BY_COST]), (9, [_VERDICTS]), (10, [_HISTORY])],
    span=("now-1y", "now"),
    refresh="15m",
    fleet=True,
)
