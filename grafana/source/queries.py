"""InfluxQL that versions 1, 2 and 3 all have."""

from collections.abc import Mapping

VESSEL = '"vessel" =~ /^$vessel$/'
IN_VIEW = f"{VESSEL} AND $timeFilter"
MEASURED = "\"level\" = 'measured'"
SILENT_DAYS = 7
"""A ship that is recording gives a verdict every day. After this long without one, its level is not shown."""

Columns = Mapping[str, str]
"""The name to show for each field."""


def select(columns: Columns, function: str = "") -> str:
    terms = (f'{function}("{field}")' if function else f'"{field}"' for field in columns)
    return "SELECT " + ", ".join(f'{term} AS "{name}"' for term, name in zip(terms, columns.values(), strict=True))


def verdict(columns: Columns) -> str:
    """From each vessel's latest verdict, however old. Only verdicts have a message: a recomputed day has none."""
    others = select(columns).removeprefix("SELECT ")
    return f'SELECT last("message") AS "Verdict", {others} FROM "kpi" WHERE {VESSEL} GROUP BY "vessel"'


def current(columns: Columns, *, by_thrust: bool = False) -> str:
    """From each vessel's latest verdict, if that is recent and has a measured level.

    The verdict is picked first and judged afterwards. The other way round would bring back the level before a cleaning.
    """
    ages = ["level_age_days", "thrust_age_days"] * by_thrust
    fields = ", ".join(f'"{field}"' for field in dict.fromkeys(["level", *ages, *columns]))
    latest = f'SELECT last("message"), {fields} FROM "kpi" WHERE {VESSEL} AND time > now() - {SILENT_DAYS}d'
    sound = MEASURED + ' AND "thrust_age_days" - "level_age_days" < 7' * by_thrust
    return f'{select(columns)} FROM ({latest} GROUP BY "vessel") WHERE {sound} GROUP BY "vessel"'


def daily(columns: Columns, *, by_thrust: bool = False, group: str = "") -> str:
    """Levels on the days that they were measured for, with gaps where one was only carried on."""
    fresh = f'{MEASURED} AND "{"thrust" if by_thrust else "level"}_age_days" < 2'
    return f'{select(columns, "last")} FROM "kpi" WHERE {IN_VIEW} AND {fresh} GROUP BY time(1d){group} fill(null)'


def over_time(selection: str, measurement: str, where: str = "", group: str = "") -> str:
    condition = f"{IN_VIEW} AND {where}" if where else IN_VIEW
    return f'{selection} FROM "{measurement}" WHERE {condition} GROUP BY time($__interval){group} fill(null)'
