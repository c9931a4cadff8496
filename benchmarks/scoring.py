"""What the accuracy benchmarks share: a record's verdict, in hindsight or as it stood on a day, against its truth."""

import os
from datetime import UTC, datetime

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from drivers.units import DAY
from monitor.config import Ship, parse_config
from monitor.config.method import Event
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.times import unix
from monitor.pipeline.whole_record import results_of


class Record:
    """Samples, reduced once to the daily sums from which the verdict of any day follows."""

    def __init__(self, samples, settings, interval):
        self.ship = Ship(parse_config(settings))
        self.results = results_of([samples], self.ship, interval)
        self.sums = daily_sums(self.results, self.ship)

    def history(self, events=(), until=np.inf, since=-np.inf):
        """The sums, ship and logbook of the days that had ended by `until`, for a ship that was new at `since`."""
        sums = self.sums.take((self.sums["day"] + 1 <= until / DAY) & (self.sums["day"] >= since / DAY))
        events = [event for event in (*self.ship.config.event, *events) if event.date.timestamp() >= since]
        return sums, self.ship, LogbookNotes(events)

    def assessed(self, events=(), until=np.inf):
        """From the days that had ended by `until`, and nothing later."""
        return assess_history(*self.history(events, until))


def logged(cleanings):
    return [Event(date=datetime.fromtimestamp(when, UTC), kind=kind) for when, kind in cleanings]


def noons(table):
    return np.array([unix(date) for date in table["date"]]) + DAY / 2


def held(table, name, truth):
    """For each day that has a level, whether its interval holds the truth."""
    return ((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"]))[~np.isnan(table[name])]


def invented(assessment, real_times):
    """How many suspected events are over a week from any real one."""
    found = [unix(event.date) + DAY / 2 for event in assessment.events if event.source == "detected"]
    return sum(np.abs(np.array([*real_times, np.inf]) - time).min() > 7 * DAY for time in found)


def pooled(scores, name):
    return np.concatenate([np.asarray(each.get(name, []), dtype=float) for each in scores])


def mean(scores, name):
    values = pooled(scores, name)
    return float(np.nanmean(values)) if (values == values).any() else np.nan


def reported(figures):
    """Prints each name, value, and the least and most that its target allows. Returns whether all were met."""
    all_met = True
    for name, value, least, most in figures:
        met = (least is None or value >= least) and (most is None or value <= most)
        target = " and ".join(f"{sign} {limit:g}" for sign, limit in ((">=", least), ("<=", most)) if limit)
        print(f"{name:<72}{value:>7.2f}  {target}{'' if met else '  MISSED'}")
        all_met = all_met and met
    return all_met
