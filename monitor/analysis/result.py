"""What an analysis gives: the levels, the periods, the trend and the forecast, and the files that hold them."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import overload

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from drivers.channels import Floats
from drivers.errors import InputError, NotMeasuredError
from monitor.analysis.inputs.arguments import PathLike
from monitor.analysis.result_types import Advice, Cost, Event, Levels, Notice, SensorFault
from monitor.config import Config, Ship
from monitor.insight.assessment import EventEffects, Level
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.plot_data import PlotData, plot_data_of
from monitor.insight.summary import Conclusions, Summary
from monitor.outputs.files import as_arrow, write_frame, write_json, write_periods, writing
from monitor.outputs.records import PERIOD_COLUMNS, TREND_COLUMNS
from monitor.outputs.report.document import notebook_html, report_html
from monitor.outputs.text import verdict
from monitor.pipeline.frame import Frame


@dataclass(frozen=True, eq=False)
class Forecast:
    """The coming year if nothing is done, and when cleaning pays. `str()` gives the command's text."""

    summary: Summary = field(repr=False)
    """As summary.json, whose `roughness`, `growth` and `cii` belong to the forecast too."""

    @property
    def days(self) -> pa.Table:
        """For each `date`, the extra power `p_k` as a fraction, with its 95 % range from `low` to `high`."""
        days = pa.Table.from_pylist(self.summary["forecast"])
        return days.set_column(0, "date", days["date"].cast(pa.date32()))

    @property
    def advice(self) -> Advice:
        return Advice.of(self.summary["advice"])

    def __str__(self) -> str:
        return verdict.forecast_text(self.summary, time.time())

    def __repr__(self) -> str:
        return f"<Forecast for {self.summary['vessel']['name']}: {self.advice.sentence}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One ship's analysis. KPIs are fractions, so 0.12 is 12 %. `str()` gives the command's text.

    It can be pickled, and a notebook shows its verdict and trend. `reference`, `frame` and `conclusions` are internal.
    """

    ship: Ship
    reference: Reference
    frame: Frame
    conclusions: Conclusions
    event_effects: EventEffects = field(default_factory=EventEffects)
    """What her events and inspections did, for a fleet to pool."""

    @property
    def config(self) -> Config:
        return self.ship.config

    @property
    def summary(self) -> Summary:
        """Everything but the two tables, as plain data. It is what summary.json holds."""
        return self.conclusions.summary

    @property
    def headline(self) -> str:
        """The verdict in a sentence, or why there is none."""
        return verdict.headline(self.summary)

    @property
    def latest(self) -> Levels:
        """Each KPI's level on the last day that it was measured. `p_k_corrected` leads the verdict."""
        levels = Levels({name: Level(**level) for name, level in self.summary["latest"].items()})
        levels.no_level, levels.no_split = self.headline, self.summary["split"].get("reason", "")
        return levels

    @property
    def provisional(self) -> bool:
        """Whether the levels rest on too few days yet to act on."""
        return bool(self.summary["provisional"])

    @property
    def speed_knots(self) -> float | None:
        """The speed through the water at which the levels and the cost are quoted."""
        return self.summary["speed_knots"]

    @property
    def periods(self) -> pa.Table:
        """A row for each period, valid or not, with the columns of periods.csv. Missing values are null."""
        return as_arrow(self.frame, PERIOD_COLUMNS)

    @property
    def trend(self) -> pa.Table:
        """A row for each day, with the columns of trend.csv: each KPI's level, 95 % interval and rate in 30 days."""
        return as_arrow(self.conclusions.trend, TREND_COLUMNS)

    @property
    def events(self) -> list[Event]:
        """Those that were logged and those that were detected, oldest first."""
        return [Event.of(each) for each in self.summary["events"]]

    @property
    def sensor_faults(self) -> list[SensorFault]:
        return [SensorFault.of(each) for each in self.summary["sensor_faults"]]

    @property
    def warnings(self) -> list[Notice]:
        """What was left out, assumed or doubted."""
        return [Notice(each["code"], each["message"]) for each in self.summary["warnings"]]

    @property
    def cost(self) -> Cost | None:
        """Of a day at sea. None if there is no level."""
        return Cost.of(self.summary["cost"]) if self.summary["cost"] else None

    @property
    def forecast(self) -> Forecast:
        return Forecast(self.summary)

    @property
    def advice(self) -> Advice:
        return self.forecast.advice

    @overload
    def clean_power_kw(self, speed_knots: float, displacement_t: float | None = None) -> float: ...
    @overload
    def clean_power_kw(self, speed_knots: ArrayLike, displacement_t: float | None = None) -> Floats: ...
    def clean_power_kw(self, speed_knots: ArrayLike, displacement_t: float | None = None) -> float | Floats:
        """Delivered power [kW] that the clean ship needs in calm water, at one speed through the water or at many.

        Without `displacement_t`, it is at the ship's mean load. The curve is measured over the speeds of
        `summary["clean_curve"]`, and is an extrapolation beyond them. Raises NotMeasuredError if there is no curve.
        """
        if not self.reference.clean:
            raise NotMeasuredError(f"There is no clean curve. {self.headline}")
        speeds = _positive("speed_knots", speed_knots)
        load = None if displacement_t is None else float(_positive("displacement_t", displacement_t))
        power = self.reference.clean_power_kw(speeds.ravel(), self.ship, load)
        return power.reshape(speeds.shape) if speeds.ndim else float(power[0])

    def plot_data(self) -> PlotData:
        """What the report's plots show, as plain data."""
        return plot_data_of(self.frame, self.conclusions)

    def write(self, folder: PathLike) -> None:
        """Writes report.html, periods.csv, trend.csv and summary.json, and makes the folder if need be."""
        out = Path(folder)
        write_periods(out / "periods.csv", self.frame)
        write_frame(out / "trend.csv", self.conclusions.trend, TREND_COLUMNS)
        write_json(out / "summary.json", self.summary)
        with writing(out / "report.html") as file:
            file.write(report_html(self.summary, self.plot_data()).encode(errors="replace"))

    def __str__(self) -> str:
        return verdict.verdict(self.summary, time.time())

    def __repr__(self) -> str:
        return f"<Result for {self.config.vessel.name}: {self.headline}>"

    def _repr_html_(self) -> str:
        return notebook_html(self.summary, self.plot_data())


def _positive(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{name}: must be a number above 0, but is {given!r}.")
    return values
