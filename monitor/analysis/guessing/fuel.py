"""The ways to read a table's fuel columns as the main engine's flow: which to add up, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drivers.channels import Floats
from drivers.tables.survey import SurveyedColumn
from drivers.units import PER_REPORT, converter
from monitor.analysis.guessing.particulars import usual_power
from monitor.analysis.guessing.selection import (
    Candidate,
    Selection,
    difference,
    ratio,
    scatter,
    stated_unit,
    typical,
)

_USUAL_KG_KWH = 0.185
_DENSITY_T_M3 = 0.92
"""Between gas oil's and heavy fuel's. A constant error in it changes the costs, and not the fouling."""
_AMOUNTS = ((r"kgs?", 0.001), (r"l|ltrs?|lit(?:re|er)s?", _DENSITY_T_M3 / 1000), (r"m[3³]|cbm", _DENSITY_T_M3))
_SHORT_DAY_H = 20
_GRADES = {
    "methanol": "methanol|meoh",
    "lng": "lng|lbg|bog",
    "propane": "lpg",
    "mgo": "mgo|gas ?oil|dm[az]|ulsd|hsd|hvo|gtl|distillate|(?:ls|\\b)go\\b",
    "mdo": "mdo|dmb|(?<!bio)(?<!bio )diesel|(?:ls|\\b)do\\b",
    "ulsfo": "ulsfo",
    "vlsfo": "vls",
    "lfo": "lfo",
}
"""Words for the grades. Any other oil counts as heavy fuel oil."""


def fuel_candidates(
    selection: Selection, name: str, columns: Sequence[SurveyedColumn], power: Floats
) -> list[Candidate]:
    """The likeliest reading of the main engine's fuel, and then any that the headers and values cannot tell from it."""
    named = selection.candidates(name, [])
    if named:
        return named
    usable = []
    for each in columns:
        if stated_unit(each, name) in (None, "", PER_REPORT) and is_running_total(each.numbers(name, PER_REPORT)):
            selection.leave_out(each, "it is a running total, or the fuel on board")
        else:
            usable.append(each)
    if any(each.meaning.has("engine") for each in usable):
        usable = [each for each in usable if each.meaning.has("engine")]
    groups = _by_grade(usable, name)
    found = [each for group in groups for each in _in_units(selection, name, group, power)]
    if not found:
        return []
    load = load_of(selection, power)

    def misfit(each: Candidate) -> float:
        flow = selection.only_under_way(each.values)
        wrong_size = abs(np.log(ratio(flow, power) / _USUAL_KG_KWH)) > 0.5
        lacking = 1 - each.count / max(other.count for other in found)
        total = each.column.meaning.has("total") and not each.column.meaning.has("engine")
        return float(
            np.nan_to_num(scatter(flow, load)) + wrong_size + lacking / 2 + total / 4 + (not each.column.meaning.sure)
        )

    first, *others = sorted(found, key=misfit)
    rivals = [e for e in others if misfit(e) - misfit(first) < 0.02 and difference(e.values, first.values) > 0.03]
    for other in others:
        for column in other.columns if other not in rivals else ():
            selection.leave_out(column, "another column suits the main engine better")
    return [first, *rivals]


def divide_by_grade(selection: Selection) -> None:
    """Give each grade of a shaft's fuel its own channel, since a tonne of each holds another amount of energy."""
    for shaft in selection.shafts:
        fuel = selection.chosen.get(f"{shaft}_fuel_supply_kgh")
        if not fuel or f"{shaft}_fuel_return_kgh" in selection.chosen:
            continue
        grades: dict[str, list[SurveyedColumn]] = {}
        for column in fuel.columns:
            title = re.sub(r"[./]", "", column.title.lower()).replace("_", " ")
            grade = next((grade for grade, words in _GRADES.items() if re.search(words, title)), "hfo")
            grades.setdefault(grade, []).append(column)
        if grades.keys() - {"hfo", "vlsfo"}:
            del selection.chosen[fuel.name]
            for grade, columns in grades.items():
                name = f"{shaft}_fuel_supply_{grade}_kgh"
                selection.chosen[name] = replace(fuel, name=name, columns=columns, zero_is_missing=False)


def is_running_total(values: Floats) -> bool:
    """Whether the values nearly always move one way, and are too large or range too widely for a day's fuel."""
    given = values[values > 0]
    steps = np.sign(np.diff(given))
    if np.count_nonzero(steps) < 8 or abs(np.mean(steps[steps != 0])) < 0.6:
        return False
    low, middle, high = np.quantile(given, [0.05, 0.5, 0.95])
    return bool(middle > 150 or high > 3.5 * low)


def load_of(selection: Selection, power: Floats) -> Floats:
    """What the fuel flow should be proportional to."""
    rpm = selection.values(f"{selection.shafts[0]}_rpm")
    return next((each for each in (power, rpm**3) if (each > 0).any()), selection.speed**3)


def _by_grade(columns: Sequence[SurveyedColumn], name: str) -> list[list[SurveyedColumn]]:
    """The columns in groups to be added up: one engine's grades, or two main engines. A total stands alone."""
    groups: dict[object, list[SurveyedColumn]] = {}
    for each in columns:
        meaning = each.meaning
        is_part = meaning.has("grade", "other_fuel") or (meaning.has("engine") and meaning.side)
        apart = {"grade", "other_fuel", "fuel", "consumed", "tonnes"} | (
            {meaning.side} if meaning.has("engine") else set()
        )
        groups.setdefault((meaning.terms - apart, tonnes_in_unit(each)) if is_part else each, []).append(each)
    # "ME FO" beside "ME MGO" is the heavy grade, and not their total: it is often the smaller of the two.
    for key, (lone, *_) in list(groups.items()):
        graded = (
            groups.get((lone.meaning.terms - {"fuel", "consumed", "tonnes"}, tonnes_in_unit(lone)))
            if key is lone
            else None
        )
        if graded and not lone.meaning.has("total"):
            own, parts = lone.numbers(name, PER_REPORT), _sum(graded, name, PER_REPORT)
            if (parts > 0).any() and np.mean(np.nan_to_num(own[parts > 0]) < 0.95 * parts[parts > 0]) > 0.3:
                graded.insert(0, lone)
                del groups[key]
    return [group for group in groups.values() if (_sum(group, name, PER_REPORT) > 0).any()]


def _sum(group: Sequence[SurveyedColumn], name: str, unit: str) -> Floats:
    parts = np.array([each.numbers(name, unit) for each in group])
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def tonnes_in_unit(column: SurveyedColumn) -> float:
    """The tonnes in one unit of the amount that the header states. It is 1 if it states none."""
    heading = column.heading.lower()
    return next(
        (
            tonnes
            for words, tonnes in _AMOUNTS
            if re.search(rf"(?<![a-z/])(?:{words})(?![a-z/]|\d)|(?<![a-z/])(?:{words})/[hdm]", heading)
        ),
        1,
    )


def flow_of(selection: Selection, name: str, group: Sequence[SurveyedColumn], unit: str, scale: float) -> Floats:
    """The sum of the columns as a flow [kg/h], if they are in `unit` once multiplied by `scale`."""
    amounts, hours = _sum(group, name, unit) * scale, selection.values("hours_underway")
    if unit == PER_REPORT:
        return 1000 * amounts / np.where(hours > 0, hours, np.nan)
    return converter(unit, "kg/h")(amounts)


def _in_units(selection: Selection, name: str, group: list[SurveyedColumn], power: Floats) -> list[Candidate]:
    """The group in the unit that its header states, or else in each that gives a flow of the right size."""
    stated, tonnes = stated_unit(group[0], name), tonnes_in_unit(group[0])

    def read(unit: str, scale: float = 1, why: str = "") -> Candidate:
        flow = flow_of(selection, name, group, unit, scale)
        by_volume = f"at {_DENSITY_T_M3} t/m³" * (scale not in (1, 0.001))
        return Candidate(name, group, flow, unit, why, scale).because(by_volume)

    if stated and stated != PER_REPORT and not (selection.of_reports and converter(stated, "t/day")(1.0) == 1):
        return [read(stated)]
    if re.search(r"(?:/|per )(?:h|hr|hour)\b|\blph\b", group[0].heading.lower()) and tonnes != 1:
        return [read("t/h", tonnes)]
    in_tonnes = group[0].meaning.has("tonnes") or re.search(r"[(\[]t[)\]]", group[0].heading.lower())
    if stated is None and tonnes == 1 and group[0].meaning.unknown and not in_tonnes:
        selection.leave_out(group[0], "its unit is not known")
        return []
    if not selection.of_reports:
        options = [] if stated or tonnes != 1 else [read(unit) for unit in ("kg/h", "t/day", "t/h")]
    else:
        daily = read(
            "t/day",
            tonnes,
            "there are no hours, so each row counts as a whole day" * ("hours_underway" not in selection.chosen),
        )
        says_daily = (stated and stated != PER_REPORT) or re.search(r"(?:/|per )(?:d|day|24)", group[0].heading.lower())
        options = [daily]
        if "hours_underway" in selection.chosen:
            options = [_amount_or_rate(selection, read(PER_REPORT, tonnes), daily, bool(says_daily), power)]
        if stated == "" and typical(daily.values) * 24 / 1000 > 400:  # more tonnes a day than any ship burns
            options = [read("kg/h"), read(options[0].unit, 0.001), read(options[0].unit, _DENSITY_T_M3 / 1000)]
        elif stated or tonnes != 1:
            return options if typical(options[0].values) < 20_000 else []
    expected = _USUAL_KG_KWH * (power if (power > 0).any() and len(options) > 1 else usual_power(selection))
    fitting = [e for e in options if not abs(np.log(ratio(selection.only_under_way(e.values), expected))) > 1.5]
    fitting = [each for each in fitting if typical(each.values) < 20_000]
    if not fitting:
        selection.leave_out(group[0], "in no usual unit is it what this ship would burn")
    return fitting


def _amount_or_rate(
    selection: Selection, amount: Candidate, rate: Candidate, says_daily: bool, power: Floats
) -> Candidate:
    """Tonnes in each report, or tonnes a day. Short days tell which, and without them the header does."""
    hours, load = selection.values("hours_underway"), load_of(selection, power)
    short = selection.under_way & (hours < _SHORT_DAY_H) & (hours > 4)
    whole = selection.under_way & (hours >= _SHORT_DAY_H)

    def step(each: Candidate) -> float:
        on_short, on_whole = (ratio(np.where(rows, each.values, np.nan), load) for rows in (short, whole))
        return float(abs(np.log(on_short / on_whole)))

    if step(amount) < step(rate) - 0.15:
        return amount.because("less on short days, so not a daily rate" * says_daily)
    if step(rate) < step(amount) - 0.15 and step(rate) < 0.15:
        return rate.because("no less on short days, so a daily rate")
    return rate if says_daily else amount
