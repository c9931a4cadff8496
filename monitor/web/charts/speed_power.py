"""The periods of any span as speed against power, with the load and weather by which they can be filtered."""

from collections.abc import Sequence

import numpy as np

from drivers.units import DAY
from monitor.config.ship import power_law_through
from monitor.insight.plot_data import PlotData, listed, without_faults
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.pipeline.frame import known
from monitor.pipeline.times import iso, unix
from monitor.web.charts.trend import event_marks
from monitor.web.history.reading import History, Span

MOST_PERIODS = 2000
_DECIMALS = {"stw_knots": 2, "power_kw": 1, "displacement_t": 1, "wind_10m_ms": 1, "wave_hs_m": 2}


def recent_span(picture: PlotData) -> Span:
    """The whole days that the report's plot shows: the latest ones since the latest event."""
    shown = picture["speed_power"]
    return Span(unix(shown["start"]), unix(shown["end"]) + DAY) if shown else Span(0, 0)


def speed_power_chart(
    summary: Summary, picture: PlotData, events: Sequence[Record], history: History, span: Span
) -> Record:
    """The `periods` with KPIs, as columns, and the `clean` curve, which is None until the ship has one.

    As in the report, `p_k` allows for the sensors' faults, and `power_norm_kw` is at the curve's load.
    """
    if not (curve := summary.get("clean_curve")) or not picture["trend"]:
        return {"clean": None}
    rows, thinned = history.periods(span, ("start", "end", "p_k", "flags", *_DECIMALS), MOST_PERIODS)
    rows = rows.take(known(rows["p_k"]))
    assumed = np.array(["design_displacement" in flags for flags in rows.text("flags")], dtype=bool)
    rows["displacement_t"] = np.where(assumed, np.nan, rows["displacement_t"])
    p_k = without_faults(picture, rows)
    clean = power_law_through(rows["stw_knots"], np.array(curve["speed_knots"]), np.array(curve["power_kw"]))
    return {
        "start": iso(span.start),
        "end": iso(span.end),
        "thinned": thinned,
        "record": [summary["start"], summary["end"]],
        "events": list(event_marks(events)),
        "clean": curve,
        "periods": {
            "start": [iso(time) for time in rows["start"].tolist()],
            **{name: listed(rows[name], decimals) for name, decimals in _DECIMALS.items()},
            "power_norm_kw": listed(clean * (1 + p_k), 1),
            "p_k": listed(p_k, 4),
        },
    }
