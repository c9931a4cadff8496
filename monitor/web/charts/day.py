"""One day's periods, and why each that did not count was refused."""

from collections import Counter

from drivers.units import DAY
from monitor.insight.plot_data import PlotData, without_faults
from monitor.outputs.records import Record
from monitor.pipeline.normalise.assess import VALID
from monitor.pipeline.periods.bins import SPREADS
from monitor.pipeline.times import iso_date
from monitor.web.history.reading import History, Span

_MOST_PERIODS = 720
_COLUMNS = ("start", "end", "status", "no_kpi", "stw_knots", "power_kw", "wind_10m_ms", "wave_hs_m", "p_k")


def day_of_periods(picture: PlotData | None, history: History, time: float) -> Record:
    """The `periods` that overlap this time's UTC day, and the `counts` of their reasons.

    A period's `reason` is empty if it counted. One that was not steady has the `spread` that was too large.
    """
    midnight = time // DAY * DAY
    rows, thinned = history.periods(Span(midnight, midnight + DAY), (*_COLUMNS, *SPREADS.values()), _MOST_PERIODS)
    if picture and picture["trend"] and len(rows):
        rows["p_k"] = without_faults(picture, rows)
    periods = list(rows.rows())
    for period in periods:
        status = period["status"]
        period["reason"] = period.get("no_kpi", "") if status == VALID else status
        period["spread"] = period.get(SPREADS.get(status.removeprefix("unsteady_"), "")) if "_" in status else None
    counts = dict(Counter(period["reason"] for period in periods).most_common())
    return {"date": iso_date(midnight), "periods": periods, "counts": counts, "thinned": thinned}
