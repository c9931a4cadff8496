"""One ship's instruments, and the daemon's own health."""

from grafana.source import panels as p
from grafana.source.dashboard import dashboard
from grafana.source.queries import VESSEL, over_time, select

_RECENT = f"{VESSEL} AND time > now() - 2m"
_SILENT = "Nothing heard for 2 minutes"
_SOURCES, _OUTPUTS = "\"part\" = 'source'", "\"part\" = 'output'"
_BY_NAME = ', "name"'
_STATES = p.coloured_words(
    {
        "ok": ("OK", "green"),
        "connecting": ("Connecting", "orange"),
        "down": ("Down", "red"),
        "silent": ("Silent", "red"),
        "no_usable_data": ("No usable data", "red"),
        "flooding": ("Flooding", "red"),
    }
)


def _sensors(title: str, columns: dict[str, str], unit: p.Json) -> p.Json:
    query = over_time(select(columns, "mean"), "sample")
    return p.chart(title, "The mean of each interval.", [query], unit) | {"interval": "2s"}


def _bearings(title: str, columns: dict[str, str]) -> p.Json:
    query = over_time(select(columns, "last"), "sample")
    dial = {"unit": "degree", "min": 0, "max": 360, "custom": {"drawStyle": "points", "pointSize": 3}}
    about = "The last of each interval, since the mean of 359° and 1° would be 180°."
    return p.chart(title, about, [query], dial) | {"interval": "2s"}


def _shafts(title: str, ending: str, unit: p.Json) -> p.Json:
    """Finds the channels by their ending, since they begin with the names of the ship's own shafts."""
    query = over_time(f"SELECT mean(/_{ending}$/)", "sample")
    rename = {"id": "renameByRegex", "options": {"regex": "mean_(.*)_[a-z]+$", "renamePattern": "$1"}}
    panel = p.chart(title, "The mean of each interval, for each shaft that has this channel.", [query], unit)
    return panel | {"interval": "2s", "transformations": [rename]}


def _parts(title: str, about: str, which: str, columns: dict[str, str]) -> p.Json:
    others = select(columns).removeprefix("SELECT ")
    query = f'SELECT last("state") AS "State", {others} FROM "health" WHERE {_RECENT} AND {which} GROUP BY "name"'
    names = p.field("name", {"displayName": "Name"})
    return p.table(title, about, query, _SILENT, p.field("Time", p.HIDDEN), names, p.field("State", _STATES))


def _health(title: str, about: str, selection: str, which: str) -> p.Json:
    query = over_time(selection, "health", which, _BY_NAME)
    return p.chart(title, about, [query], {"unit": "short", "min": 0}, alias="$tag_name") | {"interval": "20s"}


_NOW = p.stat(
    "Now",
    "Each is empty once its instrument has given nothing for 2 minutes.",
    select({"stw_knots": "Through the water", "sog_knots": "Over the ground", "heading_deg": "Heading"}, "last")
    + f' FROM "sample" WHERE {_RECENT}',
    {"unit": "velocityknot", "decimals": 1, "noValue": _SILENT},
    p.field("Heading", {"unit": "degree", "decimals": 0}),
)

_ALERTS = p.stat(
    "Daemon",
    "`hullwatch status` and the MQTT topic `alert` say what the alerts are.",
    f'SELECT last("alerts") AS "Open alerts" FROM "health" WHERE {_RECENT} AND "part" = \'daemon\'',
    {"unit": "none", "decimals": 0, "noValue": _SILENT}
    | {"mappings": [{"type": "range", "options": {"from": 1, "to": 1000, "result": {"color": "red"}}}]},
)

_UP = p.timeline(
    "Up and down",
    "A gap is a time when the daemon was not running, or could not reach InfluxDB.",
    over_time('SELECT min("up")', "health", group=', "part", "name"'),
    p.words({"1": ("Up", "green"), "0": ("Down", "red")}),
    alias="$tag_part $tag_name",
) | {"interval": "20s"}

_KNOTS, _METRES = {"unit": "velocityknot"}, p.suffix("m")

DASHBOARD = dashboard(
    "live",
    "Live sensors and health",
    [
        (4, [_NOW, _ALERTS]),
        (
            6,
            [
                _parts(
                    "Sources",
                    "Lines and values since the daemon started.",
                    _SOURCES,
                    {"good": "Good", "bad": "Bad", "impossible": "Impossible", "outages": "Outages", "error": "Error"},
                ),
                _parts(
                    "Outputs",
                    "What waits is kept in the store until the server takes it.",
                    _OUTPUTS,
                    {"waiting_results": "Results waiting", "waiting_samples": "Samples waiting"}
                    | {"refused": "Refused", "error": "Error"},
                ),
            ],
        ),
        (
            7,
            [
                _sensors("Speed", {"stw_knots": "Through the water", "sog_knots": "Over the ground"}, _KNOTS),
                _shafts("Shaft speed", "rpm", {"unit": "rotrpm"}),
                _shafts("Torque", "torque_knm", p.suffix("kNm")),
            ],
        ),
        (
            7,
            [
                _shafts("Thrust", "thrust_kn", p.suffix("kN")),
                _shafts("Shaft power", "power_kw", p.suffix("kW")),
                _shafts("Fuel flow", "fuel_(supply|return)_kgh", p.suffix("kg/h")),
            ],
        ),
        (
            7,
            [
                _sensors(
                    "Wind", {"wind_rel_speed_ms": "Relative", "wind_true_speed_ms": "True"}, {"unit": "velocityms"}
                ),
                _bearings("Directions", {"heading_deg": "Heading", "cog_deg": "Course", "wind_true_dir_deg": "Wind"}),
                _sensors("Rudder", {"rudder_deg": "Angle"}, {"unit": "degree"}),
            ],
        ),
        (
            7,
            [
                _sensors("Waves", {"wave_hs_m": "Significant height"}, _METRES),
                _sensors("Depth", {"depth_m": "Depth"}, _METRES),
                _sensors("Draught", {"draught_fwd_m": "Forward", "draught_aft_m": "Aft"}, _METRES),
                _sensors("Temperature", {"water_temp_c": "Water", "air_temp_c": "Air"}, {"unit": "celsius"}),
            ],
        ),
        (
            7,
            [
                _UP,
                _health(
                    "Bad lines a minute",
                    "A steady rate points to a cable, the baud rate or the protocol.",
                    'SELECT non_negative_derivative(last("bad"), 1m)',
                    _SOURCES,
                ),
                _health("Samples waiting", "For each output.", 'SELECT max("waiting_samples")', _OUTPUTS),
            ],
        ),
    ],
    span=("now-1h", "now"),
    refresh="10s",
    vessels_in="health",
    heard_days=1,
)
