"""What the advice assumes, in sentences."""

from collections.abc import Iterator

import numpy as np

from drivers.units import DAY
from monitor.config import Config
from monitor.insight.cost import FuelMix, price_of
from monitor.insight.planning.operating_days import PORT_CALL_DAYS
from monitor.insight.planning.projection import Projection
from monitor.pipeline.frame import Frame
from monitor.pipeline.times import iso_date


def _gaps(past: Frame) -> Iterator[str]:
    if (days := past["in_port"].sum()) >= 1:
        yield (
            f"The record leaves port days out, so its gaps of up to {PORT_CALL_DAYS} days, {days:,.0f} days in all, "
            "are taken as time in port."
        )
    if (days := past["unknown"].sum()) >= 1:
        yield f"For {days:,.0f} days the data does not show what the ship did. She is taken to have run as usual."


def _fuel(fuel: FuelMix, config: Config) -> Iterator[str]:
    prices = config.prices
    grades = [grade for grade, share in fuel.shares.items() if share.max() >= 0.005]
    if grades == [config.fuel.grade]:
        price = f"Fuel costs {price_of(grades[0], config):,g} {prices.currency} a tonne"
    else:
        mix = ", ".join(f"{fuel.shares[grade].mean():.0%} {grade.upper()}" for grade in grades)
        yield f"By energy, the ship will burn {mix}."
        if unpriced := [grade.upper() for grade in grades if grade not in (config.fuel.grade, *prices.grades)]:
            yield f"With no price given, {' and '.join(unpriced)} is priced as {config.fuel.grade.upper()} by energy."
        price = ", ".join(f"{grade.upper()} costs {price_of(grade, config):,.0f}" for grade in grades)
        price += f" {prices.currency} a tonne"
    carbon = f", a tonne of CO2 {prices.co2_per_t:,g}" * (prices.co2_per_t > 0)
    yield f"{price}{carbon}, and a day out of service {prices.lost_day:,.0f}."


def assumptions(projection: Projection, shares: tuple[float, float] | None, config: Config) -> Iterator[str]:
    """The sentences. `shares` are the propeller's of the level and of the rise, if they were measured."""
    prices, cleaning, running, dock = config.prices, config.cleaning, projection.running, projection.dock
    days, currency = projection.forecast.days, prices.currency
    yield f"The next dry dock is on {iso_date((days['day'][0] + dock.days) * DAY)} ({dock.basis})."
    yield f"The ship is at sea {np.mean(days['sea'][: dock.days]):.0%} of the time."
    yield from _gaps(projection.past)
    yield (
        f"{'Clean' if projection.from_clean else 'At first'}, it needs {running.clean_kw:,.0f} kW at "
        f"{running.knots:g} kn, and burns {running.sfoc * projection.fuel.tonnes[0]:.0f} g/kWh."
    )
    yield from _fuel(projection.fuel, config)
    yield (
        f"A hull cleaning costs {prices.hull_cleaning:,.0f} {currency}, loses {cleaning.hull_hours:g} hours, and "
        f"removes {cleaning.hull_removes:.0%} of the hull's fouling."
    )
    yield (
        f"A polish costs {prices.propeller_polish:,.0f} {currency}, loses {cleaning.polish_hours:g} hours, and "
        f"removes {cleaning.polish_removes:.0%} of the propeller's."
    )
    yield (
        f"After either, fouling grows as fast as before. The gain is counted for {cleaning.gain_lasts_days} days at "
        "most. Worn paint, which no cleaning mends, is not told from fouling."
    )
    if shares:
        yield f"The propeller has {shares[0]:.0%} of the fouling and {shares[1]:.0%} of its growth, as measured."
    else:
        yield (
            f"The propeller has {cleaning.propeller_share:.0%} of the fouling. That is assumed, so no polish is "
            "advised alone."
        )
    yield (
        f"A diver's inspection costs {prices.inspection:,.0f} {currency}, and tells the extra power within "
        f"{cleaning.inspection_points:g} points."
    )
    if not projection.from_clean:
        when = "in the reference" if projection.is_measured else "when the record last showed it under way"
        yield f"Fouling that it had {when} is not counted, so a cleaning may save more."
