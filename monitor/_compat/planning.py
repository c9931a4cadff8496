"""Planning from a ship's periods, as wrappers around the steps that read their daily sums."""

from dataclasses import replace
from typing import Any, NamedTuple

from drivers.channels import Floats
from monitor.config import Config, Ship
from monitor.insight.assessment import Assessment, Level
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.planning import outlook
from monitor.insight.planning.advice import advice_of
from monitor.insight.planning.carbon_intensity import cii_of_year, cii_outlook
from monitor.insight.planning.inputs.day_sums import day_sums
from monitor.insight.planning.inputs.period_sample import period_sample
from monitor.insight.planning.measured_roughness import inspections_of, roughness_of, roughness_warnings
from monitor.insight.planning.operating_days import recorded_days
from monitor.insight.planning.power_models import compared_models
from monitor.insight.planning.projection import project
from monitor.pipeline.frame import Frame


def past_days(periods: Frame, config: Config) -> Frame:
    return recorded_days(day_sums(periods, config), config).only(("day", "idle", "sea", "celsius", "knots", "salinity"))


def carbon_intensity(
    periods: Frame, config: Config, sfoc: float, coming: Floats | None, removed: float
) -> dict[str, Any]:
    return cii_of_year(day_sums(periods, config), config, sfoc, coming, removed)


class History(NamedTuple):
    periods: Frame
    assessment: Assessment


class Outlook:
    def __init__(self, history: History, latest: dict[str, Any], ship: Ship, now: float | None = None) -> None:
        levels = {name: Level(**level) for name, level in latest.items() if level}
        self._assessment, self._periods, self._ship = replace(history.assessment, latest=levels), history.periods, ship
        self._sums = day_sums(history.periods, ship.config)
        self._projection = found = project(self._sums, self._assessment, ship, now)
        self.knots, self.sfoc, self.forecast = found.running.knots, found.running.sfoc, found.forecast
        self.warnings = outlook.growth_warnings(found, self._assessment, ship.config)
        self.warnings += roughness_warnings(self.roughness())

    def daily(self) -> list[dict[str, Any]]:
        return outlook.daily(self.forecast)

    def roughness(self) -> dict[str, Any] | None:
        return roughness_of(self._assessment.latest, self._assessment, self._projection.hull_cost, self._ship)

    def inspections(self) -> list[dict[str, Any]]:
        return inspections_of(self._assessment, self._projection.hull_cost, self._ship)

    def growth(self) -> dict[str, Any]:
        return outlook.growth_of(self._projection, self._assessment)

    def advice(self) -> dict[str, Any]:
        return advice_of(self._projection, self._assessment, self._ship.config)

    def cii(self) -> dict[str, Any]:
        return cii_outlook(self._sums, self._projection, self._ship.config)

    def power_models(self, reference: Reference) -> dict[str, Any]:
        assessment = replace(self._assessment, reference=reference)
        return compared_models(period_sample(self._periods), self._projection.past, self.knots, assessment, self._ship)

    def as_data(self, reference: Reference) -> dict[str, Any]:
        return {
            "roughness": self.roughness(),
            "inspections": self.inspections(),
            "growth": self.growth(),
            "forecast": self.daily(),
            "advice": self.advice(),
            "cii": self.cii(),
            "power_models": self.power_models(reference),
        }
