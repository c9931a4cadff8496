"""Each ship's line in the fleet, and their order."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from drivers.units import DAY
from monitor.insight.assessment import Estimate
from monitor.insight.standing import standing_of
from monitor.insight.summary import Summary
from monitor.outputs.text.verdict import headline
from monitor.pipeline.frame import Frame
from monitor.pipeline.times import iso_date, unix

Status = Literal["ok", "provisional", "stale", "no_level", "failed"]

STALE_DAYS = 90
"""A level this much older than the fleet's newest is not ranked."""
TREND_DAYS = 1095
_TREND_POINTS = 48
_STATUSES: list[Status] = ["ok", "provisional", "stale", "no_level", "failed"]


class FleetRow(NamedTuple):
    """One ship in the fleet. Intervals are 95 % intervals, and money is in her `currency`."""

    name: str
    id: str
    """The name of her folder."""
    status: Status
    """Only a ship that is `ok` has a `rank`."""
    message: str
    """Her verdict in a sentence, or why there is none."""
    rank: int | None = None
    """Among the ships of her currency, by `saving`."""
    date: str | None = None
    """The last day on which her level was measured."""
    p_k: Estimate | None = None
    """Extra power as a fraction, corrected for sensor faults."""
    from_clean: bool = True
    """False if that counts from a state that is not known to have been clean."""
    cost_per_day: Estimate | None = None
    currency: str | None = None
    advice: str | None = None
    """The action that is advised, as in her summary.json."""
    job: str | None = None
    """The job that is advised, or else the one that saves most. None if nothing pays."""
    job_date: str | None = None
    saving: Estimate | None = None
    """What that job saves on its date, after its own cost."""
    sensor_faults: tuple[tuple[str, str, str, float], ...] = ()
    """Each one's sensor, shape, date and size."""
    doubts: tuple[str, ...] = ()
    """The codes of her report's warnings."""
    trend: bytes = b""
    """Internal: what her small plot shows."""

    def trend_points(self) -> np.ndarray:
        """Rows of the day since 1970, and the level with its interval. Those are NaN where it is not known."""
        return np.frombuffer(self.trend, np.float32).reshape(-1, 4)


class Ranking(NamedTuple):
    """The ships in order, and the dates against which their ages count."""

    rows: list[FleetRow]
    newest: str | None
    """The date of the fleet's newest level."""
    today: str

    def age_days(self, date: str | None) -> int | None:
        """The days from this date to today."""
        return None if date is None else round((unix(self.today) - unix(date)) / DAY)

    def ranked_by_currency(self) -> dict[str, list[FleetRow]]:
        groups: dict[str, list[FleetRow]] = {}
        for row in self.with_status("ok"):
            groups.setdefault(row.currency or "", []).append(row)
        return groups

    def with_status(self, *statuses: Status) -> list[FleetRow]:
        return [row for row in self.rows if row.status in statuses]


def _estimate(ends: Mapping[str, float]) -> Estimate:
    return Estimate(ends["value"], ends["low"], ends["high"])


def _best_job(advice: Mapping[str, Any]) -> dict[str, Any]:
    options = {name: option for name, option in advice["options"].items() if option["date"]}
    if not options:
        return {}
    job = advice["action"] if advice["action"] in options else max(options, key=lambda n: options[n]["saving"]["value"])
    return {"job": job, "job_date": options[job]["date"], "saving": _estimate(options[job]["saving"])}


def _thinned(trend: Frame) -> bytes:
    first = max(len(trend) - TREND_DAYS, 0)
    rows = np.unique(np.linspace(first, len(trend) - 1, _TREND_POINTS).astype(int))
    levels = [trend[f"p_k_corrected{end}"][rows] for end in ("", "_low", "_high")]
    return np.column_stack([unix(trend["date"][0]) / DAY + rows, *levels]).astype(np.float32).tobytes()


def row_of(summary: Summary, trend: Frame) -> FleetRow:
    """A ship's line, before she is compared with the others."""
    row = FleetRow(
        summary["vessel"]["name"],
        summary["vessel"]["id"],
        "no_level",
        headline(summary),
        currency=summary["advice"]["currency"],
        sensor_faults=tuple((f["sensor"], f["shape"], f["date"], f["size"]) for f in summary["sensor_faults"]),
        doubts=tuple(dict.fromkeys(each["code"] for each in summary["warnings"])),
    )
    if not (standing := standing_of(summary)):
        return row
    level = summary["latest"]["p_k_corrected"]
    return row._replace(
        status="stale" if standing.is_stale else "provisional" if summary["provisional"] else "ok",
        date=level["date"],
        p_k=_estimate(level),
        from_clean=bool(summary["reference"]["clean"]),
        cost_per_day=summary["cost"] and _estimate(summary["cost"]["money"]),
        advice=summary["advice"]["action"],
        trend=_thinned(trend) if len(trend) else b"",
        **_best_job(summary["advice"]),
    )


def failed_row(name: str, id_: str, message: str) -> FleetRow:
    """The line of a ship that could not be analysed."""
    return FleetRow(name, id_, "failed", message)


def unadvised(row: FleetRow, status: Status, message: str) -> FleetRow:
    """The line of a ship whose level cannot be acted on, and so without a job or a saving."""
    return row._replace(status=status, message=message, advice="too_uncertain", job=None, job_date=None, saving=None)


def ranked(rows: Iterable[FleetRow], now: float) -> Ranking:
    """The ships by saving within each currency, the commonest currency first, and then those that cannot be ranked.

    `now` is a Unix time. A date after it, as from a wrong clock, makes no other ship stale.
    """
    rows, today = list(rows), iso_date(now)
    dates = [row.date for row in rows if row.date]
    newest = max([date for date in dates if date <= today] or dates, default=None)
    for place, row in enumerate(rows):
        if newest and row.date and row.status != "stale" and unix(newest) - unix(row.date) > STALE_DAYS * DAY:
            message = f"Not measured since {row.date}, long before the fleet's newest data. Then: {row.message}"
            rows[place] = unadvised(row, "stale", message)
    ships = Counter(row.currency for row in rows if row.status == "ok")

    def order(row: FleetRow) -> tuple[Any, ...]:
        sums = [-each.value if each else 0 for each in (row.saving, row.cost_per_day)]
        return _STATUSES.index(row.status), -ships[row.currency], row.currency or "", *sums, row.id

    rows.sort(key=order)
    places: Counter[str | None] = Counter()
    for place, row in enumerate(rows[: ships.total()]):
        places[row.currency] += 1
        rows[place] = row._replace(rank=places[row.currency])
    return Ranking(rows, newest, today)
