"""Which columns give the load, the weather and the ship's track. None is essential, so an unclear one is left out."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drivers.channels import Floats
from drivers.tables.headers.suggestions import CHANNEL_OF, channels_of
from drivers.tables.survey import SurveyedColumn
from drivers.tables.values.nautical_notation import POINTS, SEA_STATES, angle_off_bow, draughts_in, without_direction
from drivers.units import same_unit
from monitor.analysis.guessing.selection import Candidate, Selection, ratio, stated_unit, typical

_SURELY_KNOTS = {"wind_true_speed_ms": 11, "wind_rel_speed_ms": 17}
"""A median wind above this would be a gale of months in m/s."""
_USUALLY = 0.8
_CONDITION = re.compile(
    r"(?:in +|part(?:ly|ially)?[ -]+|full(?:y)? +|heavy +|normal +)?"
    r"(?:laden|loaded|load|ladn|lad|ldn|ldd|ld|ballast(?:ed)?|ball?|bll?st|blt)\.?"
    r"(?: +(?:voyage|passage|leg|condition))?|[lb]",
    re.IGNORECASE,
).fullmatch
_BALLAST, _PART_LADEN = 0.6, 0.8
"""Shares of the laden displacement. In ballast, tankers and bulkers have about half of it, and gas carriers 0.7."""
_LONG_BLANK = 60
"""This many reports under way."""


def choose_load(selection: Selection) -> None:
    """Choose the draughts and the displacement."""
    found: dict[str, list[SurveyedColumn]] = {}
    for each in selection.headed("draught"):
        pairs = _share(each, draughts_in) > 0.5
        names = ["draught_fwd_m", "draught_aft_m"] if pairs else channels_of(each.meaning, "")
        for name in names if pairs or len(names) == 1 else ["draught_mid_m"]:
            found.setdefault(name, []).append(each)
    best = {
        name: selection.best(selection.candidates(name, found.get(name, [])))
        for name in ("draught_fwd_m", "draught_aft_m", "draught_mid_m")
    }
    fore, aft, middle = best.values()
    if fore and aft and not 0.3 < ratio(fore.values, aft.values) < 1.6:
        for one in (fore, aft):
            selection.leave_out(one.column, "no ship trims so")
        fore = aft = None
    if fore and aft and not (middle and middle.count > 1.2 * fore.count):
        draughts = [fore, aft]
        if middle:
            selection.leave_out(middle.column, "the draughts forward and aft are used instead")
    else:
        draughts = [middle] if middle else []
        for end in filter(None, (fore, aft)):
            selection.leave_out(end.column, "the draught at one end does not give the load")
    for draught in draughts:
        selection.take(draught)
    weight = selection.best(selection.candidates("displacement_t", selection.headed("displacement")))
    if weight and draughts and not 8 < typical(weight.values) / typical(draughts[-1].values) ** 3 < 400:
        selection.leave_out(weight.column, "it does not suit the draughts")
    elif weight and draughts and weight.count < 0.95 * draughts[0].count:
        selection.derived["displacement_t"] = weight.values
        selection.leave_out(weight.column, "it has gaps, so it only sets the displacement at each draught")
    else:
        selection.take(weight)


def load_in_words(selection: Selection, laden_t: float) -> Candidate | None:
    """A column that says laden or ballast, as a displacement, if nothing else gives the load.

    Only the ratio between the loads is assumed: the model learns what it does to the power.
    """
    if any(name.startswith(("draught_", "displacement_")) for name in selection.chosen):
        return None
    for column in selection.columns:
        if not column.can_be_named or _share(column, _CONDITION) <= 0.4:
            continue
        words = sorted({" ".join(cell.lower().split()) for cell in set(column.cells) if _CONDITION(cell)})
        shares = {word: _PART_LADEN if "part" in word else _BALLAST if "b" in word else 1 for word in words}
        if len(set(shares.values())) > 1:
            tonnes = {word: round(share * laden_t) for word, share in shares.items()}
            assumed = ", ".join(f'{each:,} t for "{word}"' for word, each in tonnes.items())
            why = f"assuming {assumed}; draughts would be surer"
            return Candidate("displacement_t", [column], np.zeros(0), why=why, words_for=tonnes)
    return None


def choose_conditions(selection: Selection) -> None:
    """Choose the track, the water and the air, and then the wind and the waves, whose directions need a course."""
    plain = ["latitude", "longitude", "water_temperature", "air_temperature", "air_pressure", "heading", "course"]
    for quantity in plain + ["wave_period", "swell_period"] * (not selection.of_reports) + ["rudder", "depth"]:
        name, columns = CHANNEL_OF[quantity], selection.headed(quantity)
        found = selection.candidates(name, columns)
        if selection.of_reports and quantity in ("rudder", "depth"):
            found = selection.passing(found, lambda _: False, "one reading does not tell of a whole day")
        if selection.of_reports and quantity == "course" and "heading_deg" in selection.chosen:
            found = selection.passing(found, lambda _: False, "the heading is used instead")
        _take_if_usual(selection, selection.best(found, _order_of_sides))
    _choose_wind(selection)
    for quantity in ("wave", "swell"):
        heights = [height for each in selection.headed(quantity) if (height := _height(selection, quantity, each))]
        if selection.of_reports and "wind_true_speed_ms" in selection.chosen:
            why = "it is blank at one end of the record, so the wind stands in for it throughout"
            heights = selection.passing(heights, lambda each: _lasts_as_long_as_the_wind(selection, each), why)
        _take_if_usual(selection, selection.best(heights, lambda each: each.unit == "douglas"))
        if f"{quantity}_hs_m" in selection.chosen:
            _choose_direction(selection, f"{quantity}_direction", f"{quantity}_dir_deg", f"{quantity}_rel_dir_deg")


def _lasts_as_long_as_the_wind(selection: Selection, height: Candidate) -> bool:
    """A level compares the record's end with its start, and a change in how they are corrected passes for fouling."""
    times, wind = selection.values("time"), selection.values("wind_true_speed_ms")
    windy, given = times[selection.under_way & ~np.isnan(wind)], times[~np.isnan(height.values + times)]
    return bool(max((windy < given.min(initial=np.inf)).sum(), (windy > given.max(initial=0)).sum()) < _LONG_BLANK)


def _order_of_sides(found: Candidate) -> float:
    return found.column.meaning.side in ("stbd", "2")


def _take_if_usual(selection: Selection, found: Candidate | None) -> None:
    """Take it unless it has many scattered gaps, each of which would have its period rejected."""
    if found is None:
        return
    known = ~np.isnan(found.values[selection.under_way])
    gaps = np.count_nonzero(known[:-1] & ~known[1:])
    if selection.of_reports and gaps > (1 - _USUALLY) * len(known) and not found.name.endswith("_temp_c"):
        selection.leave_out(found.column, "it is too often blank")
    else:
        selection.take(found)


def _share(column: SurveyedColumn, test: Callable[[str], object]) -> float:
    """The share of a column's filled cells that pass a test."""
    cells = [cell[:40] for cell in column.cells if cell]
    return float(np.mean([bool(test(cell)) for cell in cells[:: len(cells) // 200 + 1]]))


def _in_steps(values: Floats, step: float, highest: float) -> bool:
    given = values[~np.isnan(values)]
    return bool(len(given)) and bool(np.mean((given % step == 0) & (given <= highest)) > 0.98)


def _height(selection: Selection, quantity: str, column: SurveyedColumn) -> Candidate | None:
    name, meaning = CHANNEL_OF[quantity], column.meaning
    if stated_unit(column, name) or meaning.has("height") or quantity == "swell":
        whole = _in_steps(column.numbers(name, "m"), 1, 9) and typical(column.numbers(name, "m")) >= 3
        if whole and not stated_unit(column, name) and not meaning.has("height"):
            selection.leave_out(column, "it may be metres or a scale")
            return None
        return selection.read(name, column)
    states = column.numbers(name, "douglas")
    in_words = _share(column, lambda cell: cell.lower() in SEA_STATES) > 0.5
    if in_words or (meaning.has("state") and _in_steps(states, 0.5, 9)):
        return selection.read(name, column, "douglas")
    if not meaning.has("state", "force") and not _in_steps(states, 1, 12):
        return selection.read(name, column)
    selection.leave_out(column, "it may be metres or a scale")
    return None


def _choose_wind(selection: Selection) -> None:
    """A logger's anemometer if it has both speed and angle, and otherwise the true wind."""
    directions = selection.headed("wind_direction")
    only_relative = bool(directions) and all(
        each.meaning.has("relative") and not each.meaning.has("true") for each in directions
    )
    felt: list[SurveyedColumn] = []
    true: list[SurveyedColumn] = []
    for each in selection.headed("wind"):
        meaning = each.meaning
        is_plain = not meaning.has("true", "force") and only_relative and not selection.of_reports
        (felt if meaning.has("relative") or is_plain else true).append(each)
    forces = [found for each in true if (found := _in_beaufort(selection, each))]
    winds = [
        _wind_speed(selection, "wind_true_speed_ms", each, forces)
        for each in true
        if all(each is not f.column for f in forces)
    ]
    most = max((each.count for each in forces), default=0)
    wind = selection.best([*forces, *filter(None, winds)], lambda e: 1 if e in forces else 2 * (e.count < 0.95 * most))
    speeds = (
        [_wind_speed(selection, "wind_rel_speed_ms", each, []) for each in felt]
        if not (wind and selection.of_reports)
        else []
    )
    if speed := selection.best([each for each in speeds if each]):
        angles = [each for each in directions if each.meaning.has("relative") or not each.meaning.has("true")]
        angles = [each for each in angles if each.meaning.has("relative")] or (angles if not true else [])
        if angle := selection.best(
            [found for each in angles if (found := _bearing(selection, "wind_rel_dir_deg", each))]
        ):
            selection.take(speed)
            selection.take(angle)
            return
        selection.leave_out(speed.column, "a relative wind needs its angle")
    _take_if_usual(selection, wind)
    if wind and wind.name in selection.chosen:
        _choose_direction(
            selection,
            "wind_direction",
            "wind_true_dir_deg",
            "wind_true_angle_deg" * (selection.of_reports and not felt),
        )
        has_points = _share(wind.column, lambda cell: without_direction(cell)[1] in POINTS) > 0.5
        if (
            has_points
            and _has_course(selection)
            and not selection.chosen.keys() & {"wind_true_dir_deg", "wind_true_angle_deg"}
        ):
            selection.take(replace(wind, name="wind_true_dir_deg", unit="", why="its compass points"))


def _in_beaufort(selection: Selection, column: SurveyedColumn) -> Candidate | None:
    name, meaning = "wind_true_speed_ms", column.meaning
    stated, forces = stated_unit(column, name), column.numbers(name, "beaufort")
    if stated:
        return selection.read(name, column) if same_unit(stated, "beaufort") else None
    is_bare = not meaning.has("speed", "knots", "ms") and _in_steps(forces, 0.5, 12)
    if is_bare or (meaning.has("force") and not typical(forces) > 8):
        found = selection.read(name, column, "beaufort")
        return found and found.because("whole numbers up to 12" * (not meaning.has("force")))
    return None


def _wind_speed(selection: Selection, name: str, column: SurveyedColumn, forces: list[Candidate]) -> Candidate | None:
    """A wind speed in the unit that its header, its cells, a Beaufort column or its size shows."""
    if stated_unit(column, name):
        return selection.read(name, column)
    in_cells = _share(column, re.compile(r"\d\s*(?:k|m/s)", re.IGNORECASE).search) > 0.5
    options = [found for unit in ("kn", "m/s") if (found := selection.read(name, column, unit))]
    for each in options:
        if in_cells:
            return each
        if forces and 0.75 < ratio(each.values, forces[0].values) < 1.3:
            return each.because(f"agrees with {forces[0].titles}")
    if options and typical(column.numbers(name, "kn")) > _SURELY_KNOTS[name]:
        return options[0].because("too high for m/s")
    if _in_steps(column.numbers(name, "kn"), 0.5, 12):
        options += filter(None, [selection.read(name, column, "beaufort")])
    answer = None if forces else selection.settle(f'In which unit is "{column.title}"?', options, needed=False)
    if not answer:
        selection.leave_out(column, "it may be in knots or m/s")
    return answer


def _has_course(selection: Selection) -> bool:
    return bool(selection.chosen.keys() & {"heading_deg", "cog_deg"})


def _bearing(selection: Selection, name: str, column: SurveyedColumn) -> Candidate | None:
    """Small numbers are compass points or sectors, whose count and zero differ between companies."""
    found = selection.read(name, column)
    if found and not found.unit and np.nanquantile(found.values, 0.98) <= 36:
        selection.leave_out(column, "its numbers are points or sectors of an unknown kind")
        return None
    return found


def _choose_direction(selection: Selection, quantity: str, from_north: str, off_bow: str) -> None:
    """Choose where wind or waves come from. `off_bow` is the channel for a relative direction, or "" if none can be."""
    found = []
    for each in selection.headed(quantity):
        in_points = _share(each, lambda cell: without_direction(cell)[1] in POINTS) > 0.5
        relative = each.meaning.has("relative") or _share(each, lambda cell: angle_off_bow(cell) is not None) > 0.5
        name = off_bow if relative else from_north
        if quantity == "wind_direction" and relative and each.meaning.has("true"):
            name = "wind_true_angle_deg"
        if not name or (relative and in_points):
            selection.leave_out(
                each, "it is not the true wind's direction" if not name else "it is unclear whether it is relative"
            )
        elif bearing := _bearing(selection, name, each):
            half_circle = (
                not in_points
                and not each.meaning.has("true")
                and bearing.count > 50
                and np.nanmax(bearing.values) <= 180
            )
            if not relative and half_circle:
                selection.leave_out(each, "it never passes 180°, so it may be relative")
            elif not relative and not _has_course(selection):
                selection.leave_out(each, "without a course it gives no angle to the bow")
            else:
                found.append(bearing)
    _take_if_usual(selection, selection.best(found, lambda each: each.name == from_north))
