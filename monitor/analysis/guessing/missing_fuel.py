"""Columns that hold the rest of the main engine's fuel, though their headers do not say so.

Without such a column, a change of grade would look like a cleaning of the hull.
"""

from dataclasses import replace

import numpy as np

from drivers.channels import Floats, is_patterned
from drivers.tables.survey import SurveyedColumn
from drivers.units import PER_REPORT
from monitor.analysis.guessing.fuel import flow_of, is_running_total, load_of, tonnes_in_unit
from monitor.analysis.guessing.selection import LEAST_ROWS, Candidate, Selection, stated_unit, typical

_LEAST_SHARE = 0.07
"""A smaller part of the fuel is lost in the scatter of noon reports."""
_NEAR_ROWS = 15
_CONSISTENT, _ALL_BUT_GONE = 0.15, -1.5
"""Logarithms of the fuel over what is usual for the load."""


def add_missing_fuel(selection: Selection, name: str, side: str, power: Floats) -> None:
    """Add to the chosen fuel each column that makes up for its falls under way, or ask. Name the other fuels."""
    used = {column for each in selection.chosen.values() for column in each.columns}
    used |= {column for column in selection.columns if is_patterned(column.title, selection.shafts)}
    for column in selection.columns:
        meaning = column.meaning
        if column in used or (side and meaning.side != side) or meaning.has("not_measured", "other_subject", "total"):
            continue
        if meaning.quantity == "fuel" or (not meaning.quantity and (meaning.unknown or not meaning.terms)):
            amounts = column.numbers(name, PER_REPORT)
            if (amounts > 0).any() and not is_running_total(amounts):
                _try_adding(selection, selection.chosen[name], column, power)


def _try_adding(selection: Selection, fuel: Candidate, column: SurveyedColumn, power: Floats) -> None:
    stated, is_fuel = stated_unit(column, fuel.name), column.meaning.quantity == "fuel"
    own_unit = stated if stated not in (PER_REPORT, stated_unit(fuel.column, fuel.name)) else ""
    scale = fuel.scale * tonnes_in_unit(column) / tonnes_in_unit(fuel.column)
    unit = fuel.unit or "kg/h"
    flow = flow_of(selection, fuel.name, [column], own_unit or unit, 1 if own_unit else scale)
    alone, together, has_pauses = _levels(selection, np.nan_to_num(fuel.values), np.nan_to_num(flow), power)
    makes_up = alone < -_LEAST_SHARE and abs(together) < 0.7 * abs(alone)
    if not makes_up and not (is_fuel and alone < _ALL_BUT_GONE):
        if is_fuel or column.meaning.has("engine"):
            selection.leave_out(column, f"nothing shows that the main engine burns it besides {fuel.titles}")
        return
    columns = [*fuel.columns, column]
    values = flow_of(selection, fuel.name, columns, unit, fuel.scale)
    both = replace(fuel, columns=columns, values=values, unit=unit, zero_is_missing=False)
    can_add = column.can_be_named and (own_unit or unit) == unit and scale == fuel.scale
    if can_add and is_fuel and has_pauses and abs(together) < _CONSISTENT:
        selection.take(both.because(f'"{column.title}" makes up for the rest where that falls'))
        return
    text = f'{fuel.titles} falls away under way where "{column.title}" rises, which would look like a cleaning. '
    text += "" if can_add else "To have them added up, give them one unit and distinct names. "
    answer = selection.settle(text + "Which is the main engine's fuel?", [both, fuel] if can_add else [fuel])
    selection.take(answer)
    if answer and column not in answer.columns:
        selection.leave_out(column, "it may be part of the main engine's fuel")


def _levels(selection: Selection, fuel: Floats, other: Floats, power: Floats) -> tuple[float, float, bool]:
    """The fuel for the load in the rows where the other flow is high: alone, and with it. NaN if it cannot be told.

    Each is the logarithm of a ratio to the nearest other rows, which have the same fouling. The third value says
    whether the other flow is ever nil under way, as that of generators is not.
    """
    load = load_of(selection, power)
    draught = selection.values("draught_mid_m", "draught_aft_m")
    if not (power > 0).any() and (draught > 0).any():
        load = load * np.where(draught > 0, draught, typical(draught)) ** (2 / 3)
    rows = np.argsort(selection.values("time"), kind="stable")
    rows = rows[(selection.under_way & (load > 0) & (fuel + other > 0))[rows]]
    fuel, other, load = fuel[rows], other[rows], load[rows]
    floor = float(np.quantile(other, 0.02)) if len(rows) else 0
    extra = np.maximum(other - floor, 0)
    is_high = extra > _LEAST_SHARE * (fuel + extra) + floor / 2  # what is always burnt varies too
    high, low = np.flatnonzero(is_high), np.flatnonzero(~is_high & (fuel > 0))
    if len(low) < LEAST_ROWS or not len(high) or floor > typical(fuel) / 3:
        return np.nan, np.nan, False
    high = high[:: len(high) // 1000 + 1]
    places = np.searchsorted(low, high)[:, None] + np.arange(-5, 5)
    nearest = low[np.clip(places, 0, len(low) - 1)]
    near = np.abs(nearest - high[:, None]).min(axis=1) <= max(_NEAR_ROWS, len(rows) // 100)
    high, nearest = high[near], nearest[near]
    if len(high) < LEAST_ROWS and not (len(high) and (fuel[high] == 0).all()):
        return np.nan, np.nan, False
    usual = np.median((fuel / load)[nearest], axis=1) * load[high]
    alone, together = (np.median(np.log(np.maximum(each[high] / usual, 0.01))) for each in (fuel, fuel + extra))
    scatter = np.median(np.abs(np.diff(np.log((fuel / load)[low]))))
    if abs(alone) < 2.5 * scatter / np.sqrt(len(high)):
        return np.nan, np.nan, False
    return float(alone), float(together), floor == 0
