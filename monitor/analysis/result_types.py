"""The typed parts of a result, each made from its part of summary.json. Intervals are 95 % intervals."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, NoReturn

from drivers.errors import UnknownNameError
from monitor.insight.assessment import Estimate, Level
from monitor.outputs.text.planning import advice_sentence
from monitor.pipeline.kpis import KPIS, require_kpi

Part = Mapping[str, Any]


def _estimate(part: Part, name: str) -> Estimate:
    return Estimate(part[name], part[f"{name}_low"], part[f"{name}_high"])


def _date(text: str | None) -> dt.date | None:
    return dt.date.fromisoformat(text) if text else None


class Levels(dict[str, Level]):
    """The latest level of each KPI that the ship has, by name. Asking for another says why there is none."""

    no_level = no_split = ""

    def __missing__(self, name: str) -> NoReturn:
        require_kpi(name)
        if not self:
            raise UnknownNameError(f"There is no level of {name}. {self.no_level}")
        cause = f", as {self.no_split}" * bool(KPIS[name].needs_thrust and self.no_split)
        raise UnknownNameError(f"This ship has no level of {name}{cause}. It has {', '.join(self)}.")


class Event(NamedTuple):
    """A cleaning, dock or other event, and what it did."""

    date: dt.date
    kind: str
    source: Literal["logged", "detected"]
    change: Estimate | None
    """In extra power, as a fraction of the clean ship's. Negative is a gain. None if it could not be measured."""
    note: str

    @staticmethod
    def of(part: Part) -> "Event":
        change = None if part["change"] is None else _estimate(part, "change")
        return Event(dt.date.fromisoformat(part["date"]), part["kind"], part["source"], change, part.get("note", ""))


class SensorFault(NamedTuple):
    """A step or drift in a sensor, which `p_k_corrected` allows for."""

    sensor: str
    shape: Literal["step", "drift"]
    date: dt.date
    until: dt.date
    size: Estimate
    """How much more the sensor reads after it, as a fraction."""

    @staticmethod
    def of(part: Part) -> "SensorFault":
        start, end = (dt.date.fromisoformat(part[name]) for name in ("date", "until"))
        return SensorFault(part["sensor"], part["shape"], start, end, _estimate(part, "size"))


class Notice(NamedTuple):
    """Something that a reader of the result has to be told. Programs can rely on the `code`."""

    code: str
    message: str


class Cost(NamedTuple):
    """What the fouling costs for each 24 hours at the quoted speed. `money` includes any price of CO₂."""

    fuel_t: Estimate
    co2_t: Estimate
    money: Estimate
    currency: str

    @staticmethod
    def of(part: Part) -> "Cost":
        return Cost(Estimate(**part["fuel_t"]), Estimate(**part["co2_t"]), Estimate(**part["money"]), part["currency"])


class Option(NamedTuple):
    """One job, done once on its best date, against doing nothing. Its gain counts for a year at most, by default."""

    cost: float
    date: dt.date | None
    """None if the job does not pay, or too little is known to date it. The fields below are then None too."""
    saving: Estimate | None
    """Money, after the job's own cost."""
    co2_t: Estimate | None
    payback_days: int | None

    @staticmethod
    def of(part: Part) -> "Option":
        if not part["date"]:
            return Option(part["cost"], None, None, None, None)
        saving, co2 = Estimate(**part["saving"]), Estimate(**part["co2_t"])
        return Option(part["cost"], _date(part["date"]), saving, co2, part["payback_days"]["value"])


class Information(NamedTuple):
    """What finding out more before deciding is expected to be worth, in money."""

    inspection_worth: float
    inspection_cost: float
    month_worth: float | None
    """That of another month of data. It and `waiting_cost` are None if nothing is measured."""
    waiting_cost: float | None
    best: Literal["inspection", "month"] | None
    """The one that is worth most above its cost, or None if neither pays."""

    @staticmethod
    def of(part: Part) -> "Information":
        inspection, month = part["inspection"], part["month"] or {}
        return Information(inspection["worth"], inspection["cost"], month.get("worth"), month.get("cost"), part["best"])


class Advice(NamedTuple):
    """Whether to clean the hull, polish the propeller, do both, or wait."""

    action: Literal["clean", "polish", "both", "wait", "too_uncertain"]
    date: dt.date | None
    sentence: str
    currency: str
    options: dict[str, Option]
    """For `clean`, `polish` and `both`."""
    assumptions: list[str]
    information: Information | None = None

    @staticmethod
    def of(part: Part) -> "Advice":
        options = {name: Option.of(option) for name, option in part["options"].items()}
        words = advice_sentence(part)
        more = Information.of(part["information"]) if "information" in part else None
        return Advice(
            part["action"], _date(part["date"]), words, part["currency"], options, [*part["assumptions"]], more
        )
