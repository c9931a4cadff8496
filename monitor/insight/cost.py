"""What fuel costs and emits, and what fouling costs for each day at sea."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY
from monitor.config import Config, Ship
from monitor.insight.assessment import Assessment
from monitor.insight.planning.inputs.day_sums import mean_of
from monitor.insight.warnings import warning
from monitor.pipeline.frame import Frame

_RECENT_PERIODS, _RECENT_DAYS = 1000, 90
_LEAST_EFFICIENCY, _MOST_EFFICIENCY = 0.15, 0.65
"""The share of its fuel's heat that an engine may seem to turn into work. The best two-strokes reach 0.55."""


def money(amount: float) -> float:
    """The amount rounded to three figures, which is more than any estimate here is good for."""
    return float(f"{amount:.3g}")


def _metered(sums: Frame, config: Config, assessment: Assessment | None) -> tuple[Floats, Mask]:
    """For each recent metered period, its day's g/kWh by a true shaft meter, and whether that is possible."""
    days = sums.take(np.flatnonzero(sums["sfoc.n"] > 0)[-_RECENT_PERIODS:])
    by_day = mean_of(days, "sfoc") * (assessment.meter_gain(days["day"] + 0.5) if assessment else 1)
    sfoc = np.repeat(by_day, days["sfoc.n"].astype(int))[-_RECENT_PERIODS:]
    efficiency = 3600 / (sfoc * config.fuel.properties(config.fuel.grade).lcv_mj_kg)
    return sfoc, (efficiency >= _LEAST_EFFICIENCY) & (efficiency <= _MOST_EFFICIENCY)


def _are_most(possible: Mask) -> bool:
    return bool(2 * possible.sum() > len(possible))


def consumption_warnings(sums: Frame, config: Config, assessment: Assessment) -> list[dict[str, Any]]:
    """A warning if fuel and power are both metered, and `specific_consumption` does not believe them."""
    sfoc, possible = _metered(sums, config, assessment)
    if not len(sfoc) or _are_most(possible):
        return []
    message = (
        f"The meters give {np.median(sfoc[~possible]):,.0f} g of fuel for each kWh, which no engine burns. The costs "
        "and the advice use fuel.sfoc_g_kwh instead, but CII still counts the metered fuel. Check the fuel meters, "
        "the shaft meter and their units."
    )
    return [warning("consumption_impossible", message)]


def specific_consumption(sums: Frame, delivered_kw: float, ship: Ship, assessment: Assessment | None = None) -> float:
    """The consumption of `fuel.grade` [g/kWh]: the median of recent metered days, or the config's at this power.

    Days with an impossible figure do not count. Unless most are possible, none is believed.
    """
    config = ship.config
    sfoc, possible = _metered(sums, config, assessment)
    if _are_most(possible):
        return float(np.median(sfoc[possible]))
    load = 100 * delivered_kw / config.vessel.shaft_efficiency / config.vessel.design_power_kw
    return float(np.interp(load, config.fuel.load_pct or [100], config.fuel.consumption))


class FuelMix(NamedTuple):
    """For each of some days, what is burnt in place of one tonne of `fuel.grade`."""

    shares: dict[str, Floats]
    """Each grade's share of the energy."""
    tonnes: Floats
    co2_t: Floats
    price: Floats
    """What those tonnes cost to buy."""
    cost: Floats
    """The same with the price of their CO₂."""

    @staticmethod
    def of(shares: Mapping[str, Floats], config: Config) -> "FuelMix":
        tonnes = {grade: share / config.fuel.relative_energy(grade) for grade, share in shares.items()}
        co2 = np.sum([each * carbon_factor(grade, config) for grade, each in tonnes.items()], axis=0)
        price = np.sum([each * price_of(grade, config) for grade, each in tonnes.items()], axis=0)
        total = np.sum([*tonnes.values()], axis=0)
        return FuelMix(dict(shares), total, co2, price, price + co2 * config.prices.co2_per_t)


def carbon_factor(grade: str, config: Config) -> float:
    """The tonnes of CO₂ from a tonne of this grade."""
    if grade == config.fuel.grade and "co2_per_t_fuel" in config.prices.model_fields_set:
        return config.prices.co2_per_t_fuel
    return config.fuel.properties(grade).co2_per_t_fuel


def price_of(grade: str, config: Config) -> float:
    """A tonne's price: the grade's own, or else that of as much energy in `fuel.grade`."""
    prices, fuel = config.prices, config.fuel
    return prices.grades.get(grade, prices.grades.get(fuel.grade, prices.fuel_per_t) * fuel.relative_energy(grade))


def _measured_by_grade(sums: Frame) -> dict[str, Floats]:
    return {name.partition(".")[2]: np.nan_to_num(sums[name]) for name in sums.columns if name.startswith("fuel_t.")}


def _with_the_rest_by_date(shares: Mapping[str, Floats], days: Floats, config: Config) -> FuelMix:
    rest, by_date = 1 - sum(shares.values()), config.fuel.in_use((days + 0.5) * DAY)
    grades = dict.fromkeys([*by_date, *shares])
    return FuelMix.of(
        {grade: shares.get(grade, 0) + rest * by_date.get(grade, np.zeros(1)) for grade in grades}, config
    )


def past_fuel(sums: Frame, burnt_t: Floats, config: Config) -> FuelMix:
    """The mix in each day's `burnt_t`: as far as it was measured by grade, and otherwise by the date."""
    shares = {grade: tonnes / np.maximum(burnt_t, 1e-12) for grade, tonnes in _measured_by_grade(sums).items()}
    return _with_the_rest_by_date(shares, sums["day"], config)


def coming_fuel(sums: Frame, days: Floats, config: Config) -> FuelMix:
    """The mix on these future days: as measured over the last 90 days that burnt fuel, or else by the date.

    A `[[fuel.change]]` after the record's end takes over from the measured mix.
    """
    recent = sums.take(np.flatnonzero(sums["fuel_t"] > 0)[-_RECENT_DAYS:])
    changes = [each.date.timestamp() / DAY for each in config.fuel.change]
    holds = days + 0.5 < min((day for day in changes if day >= days[0]), default=np.inf)
    measured = _measured_by_grade(recent) if len(recent) else {}
    shares = {grade: holds * tonnes.sum() / recent["fuel_t"].sum() for grade, tonnes in measured.items()}
    return _with_the_rest_by_date(shares, days, config)


def cost_of(
    level: Mapping[str, float], clean_kw: float, sfoc: float, ship: Ship, fuel: FuelMix | None = None
) -> dict[str, Any]:
    """Extra fuel [t], money and CO₂ [t] for 24 hours at sea, each with its 95 % interval. Money includes the CO₂.

    `level` is the extra power as a fraction, `clean_kw` the clean ship's delivered power, and `sfoc` is in g/kWh of
    `fuel.grade`. What she burns is that grade, or the first day of `fuel`.
    """
    config, power = ship.config, clean_kw / ship.config.vessel.shaft_efficiency
    fuel = fuel or FuelMix.of({config.fuel.grade: np.ones(1)}, config)
    tonnes, co2, price, cost = (float(each[0]) for each in (fuel.tonnes, fuel.co2_t, fuel.price, fuel.cost))
    extra = {end: level[end] * power * sfoc * 24 / 1e6 for end in ("value", "low", "high")}
    return {
        "fuel_t": {end: each * tonnes for end, each in extra.items()},
        "money": {end: money(each * cost) for end, each in extra.items()},
        "co2_t": {end: each * co2 for end, each in extra.items()},
        "currency": config.prices.currency,
        "fuel_per_t": round(price / tonnes, 2),
        "co2_per_t": config.prices.co2_per_t,
        "grades": {grade: round(float(share[0]), 3) for grade, share in fuel.shares.items() if share[0] >= 0.0005},
        "clean_power_kw": power,
        "sfoc_g_kwh": sfoc * tonnes,
    }
