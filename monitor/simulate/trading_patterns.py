"""Ways in which a ship's life is harder than the plain tanker's: her speeds, loads, weather and fouling."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from drivers.channels import Floats
from drivers.units import DAY, KNOT
from monitor.simulate.motion import pitch_for
from monitor.simulate.ships import FERRY
from monitor.simulate.voyage import wander
from monitor.simulate.years_at_sea import START, Plan

_YEAR = 365.25 * DAY


def port_stay_near(at_sea: np.ndarray, time: Floats, when: float) -> float:
    """The Unix time of the middle of the stay in port that is nearest to `when`."""
    change = np.diff(at_sea.astype(int))
    arrivals, departures = time[1:][change < 0], time[1:][change > 0]
    departures = departures[departures > arrivals[0]]
    middles = (arrivals[: len(departures)] + departures) / 2
    return float(middles[np.abs(middles - when).argmin()])


def slow_steaming(plan: Plan, rng: Generator) -> Plan:
    """The plan with 100 to 112 rpm for two months, and then 70 to 90."""
    early = plan.passage.time < START + 60 * DAY
    throttle = rng.random(plan.leg.max() + 1)[plan.leg]
    rpm = np.where(early, 100 + 12 * throttle, 70 + 20 * throttle)
    return replace(plan, passage=replace(plan.passage, revs=plan.at_sea * rpm / 60))


def tramping(plan: Plan, rng: Generator) -> Plan:
    """The plan laden for the first voyages, and then at any load. A light ship trims by the stern and has more wake."""
    voyages = np.arange(plan.voyage.max() + 1)
    load = np.where(voyages % 2, rng.uniform(0.52, 0.68, len(voyages)), rng.uniform(0.72, 1.03, len(voyages)))
    load[:3] = rng.uniform(0.97, 1.02, 3)[: len(load)]
    trim = 4 * (1 - load) + rng.normal(0, 0.4, len(voyages))
    loaded = replace(
        plan.passage,
        displacement_t=plan.ship.displacement_t * load[plan.voyage],
        trim=trim[plan.voyage],
        ballast_wake=0.12,
    )
    return replace(plan, passage=loaded)


def _with_seasons(plan: Plan, rng: Generator, midwinter: float) -> Plan:
    p = plan.passage
    winter = np.cos(2 * np.pi * (p.time - midwinter) / _YEAR)
    wind = p.wind / (1 - 0.025 * (p.water_temp - 19)) * (1 + 0.25 * winter)
    rough = replace(
        p,
        wind=wind,
        wave_height=plan.ship.usual_sea_m * np.hypot(0.5, 0.8 * np.abs(wind) / 5.6),
        swell_height=(1.15 + 0.55 * winter) * np.exp(0.35 * wander(rng, p.time, 3 * DAY)),
        swell_from=rng.uniform(0, 2 * np.pi) + wander(rng, p.time, 6 * DAY),
        water_temp=19 - 6 * winter + 2.5 * wander(rng, p.time, 4 * DAY),
    )
    return replace(plan, passage=rough)


def rough_winters(plan: Plan, rng: Generator) -> Plan:
    """The plan with a swell unrelated to the local wind: 0.6 m in summer, 1.7 m in winter, and twice that at times."""
    return _with_seasons(plan, rng, START + rng.uniform(0, _YEAR))


def calm_start(plan: Plan, rng: Generator) -> Plan:
    """The plan with the weather of `rough_winters`, and the record beginning at midsummer."""
    return _with_seasons(plan, rng, START + _YEAR / 2)


def _fouled_until(plan: Plan, day: float, kind: str) -> Plan:
    """The plan with about 20 % of extra power from the start, all of which an event near this day removes."""
    p = plan.passage
    when = port_stay_near(plan.at_sea, p.time, START + day * DAY)
    row = p.time.searchsorted(when)

    def fouling(planned: Floats, at_start: float) -> Floats:
        grown = np.cumsum(np.maximum(np.diff(planned, prepend=0), 0))
        return grown + np.where(p.time < when, at_start, -grown[row])

    fouled = replace(p, hull_fouling=fouling(p.hull_fouling, 3.2e-4), blade_fouling=fouling(p.blade_fouling, 0.02))
    return replace(plan, passage=fouled, cleanings=[(when, kind)])


def docked(plan: Plan, rng: Generator) -> Plan:
    """The plan with a ship that starts fouled, and is dry-docked 30 to 55 % of the way through the record."""
    days = (plan.passage.time[-1] - START) / DAY
    return _fouled_until(plan, rng.uniform(0.3, 0.55) * days, "dry_dock")


def cleaned_in_first_month(plan: Plan, rng: Generator) -> Plan:
    """The plan with a ship that starts fouled, and is cleaned in the stay in port nearest to a day from 14 to 23."""
    return _fouled_until(plan, rng.uniform(14, 23), "hull_cleaning")


def ferry(plan: Plan, rng: Generator) -> Plan:
    """The plan for a ferry: two crossings of six hours a day, at constant shaft speed with controllable pitch."""
    p = plan.passage
    hours = (p.time - START) / 3600
    crossing, at_sea = (hours // 12).astype(int), (hours % 12 >= 3) & (hours % 12 < 9)
    count = crossing.max() + 1
    sailing = replace(
        p,
        revs=np.full(len(hours), FERRY.constant_revs),
        heading=rng.uniform(0, 2 * np.pi) + np.pi * (crossing % 2) + rng.normal(0, 0.1, count)[crossing],
        displacement_t=FERRY.displacement_t * rng.uniform(0.9, 1.02, count)[crossing],
        wave_height=p.wave_height * FERRY.usual_sea_m / plan.ship.usual_sea_m,
        hull_fouling=1.3 * p.hull_fouling,
    )
    ordered = KNOT * rng.uniform(15.5, 19.5, count)[crossing]
    pitch = pitch_for(FERRY, replace(sailing, hull_fouling=0 * hours, blade_fouling=0 * hours), ordered)
    sailing = replace(sailing, pitch=pitch, revs=sailing.revs * at_sea)
    cleanings = [(when // DAY * DAY + 600, kind) for when, kind in plan.cleanings]  # at night, in port
    for (planned, _), (done, _) in zip(plan.cleanings, cleanings, strict=True):
        rows = slice(*p.time.searchsorted([done, planned]))
        for fouling in (sailing.hull_fouling, sailing.blade_fouling):
            fouling[rows] = fouling[rows.stop]
    return Plan(FERRY, sailing, at_sea, plan.voyage, crossing, cleanings)
