"""Which columns give the speeds and the hours under way. Speed is distance over hours, so each checks the others."""

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.analysis.guessing.selection import (
    Candidate,
    Selection,
    difference,
    ratio,
    scatter,
    typical,
)

_KINDS = (
    ("stw_knots", "stw", "log_distance_nm", "log_distance", "the speed through the water"),
    ("sog_knots", "sog", "ground_distance_nm", "ground_distance", "the speed over ground"),
)
_AGREE, _CONFLICT = 0.02, 0.1
_SEA_KNOTS = (3, 45)


def choose_speeds(selection: Selection) -> None:
    """Choose the hours, and a speed or a distance through the water and over ground, as far as the table has them."""
    if selection.of_reports:
        selection.take(_hours(selection))
    hours = selection.values("hours_underway")
    found: dict[str, Candidate] = {}
    for name, quantity, distance_name, distance_quantity, words in _KINDS:
        speed = selection.best(_speeds(selection, name, quantity), needed_as=words)
        distances = _distances(selection, distance_name, distance_quantity)
        if speed:
            offs = {each: float(np.nan_to_num(_off(each, speed, hours), nan=1)) for each in distances}
            distances = sorted(offs, key=offs.__getitem__)[:1]
        distance = selection.best(distances, _says_total, needed_as="" if speed else f"the distance for {words}")
        if either := _speed_or_distance(selection, speed, distance):
            found[name] = either
    _add_unqualified(selection, found)
    if len(found) == 2 and abs(np.log(ratio(*(_knots(each, hours) for each in found.values())))) > 0.3:
        text = "The speeds through the water and over ground are far apart. Which is right?"
        right = selection.settle(text, list(found.values()))
        found = {name: right for name, each in found.items() if right and each.name == right.name}
    if not found:
        with selection.trying():
            unknown = _moving(selection, selection.candidates("sog_knots", selection.unrecognised()), hours)
        unknown += _as_whole_days(selection)
        text = "No column is clearly the ship's speed, or a distance with its hours under way."
        if speed := selection.settle(text + " Is it one of these?" * bool(unknown), unknown):
            found[speed.name] = speed
    for name in sorted(found):
        selection.take(found[name])
        taken = selection.chosen[found[name].name]
        selection.derived[name] = _knots(taken, hours)


def _as_whole_days(selection: Selection) -> list[Candidate]:
    """The speeds that the distances would give if every report were of 24 hours, in a table that has no hours."""
    found = []
    if "hours_underway" not in selection.chosen and selection.interval == DAY:
        for column in selection.headed("log_distance", "ground_distance", "distance"):
            name = "stw_knots" if column.meaning.has("log", "water") else "sog_knots"
            found.append(Candidate(name, [column], column.numbers("log_distance_nm", "nmi") / 24, "kn", scale=1 / 24))
    return _moving(selection, found, selection.values("hours_underway"))


def _says_total(found: Candidate) -> float:
    return found.column.meaning.has("total")


def _knots(found: Candidate, hours: Floats) -> Floats:
    return found.values / np.where(hours > 0, hours, np.nan) if found.name.endswith("_nm") else found.values


def _off(one: Candidate, other: Candidate, hours: Floats) -> float:
    return difference(_knots(one, hours), _knots(other, hours))


def _hours(selection: Selection) -> Candidate | None:
    """Of several columns of hours, the one that most often turns a distance into a speed of the table."""
    found = []
    for each in selection.candidates("hours_underway", selection.headed("hours")):
        in_days = not each.unit and np.nanquantile(each.values, 0.95) <= 1.1 and selection.interval > 12 * 3600
        found += [(selection.read(each.name, each.column, "days") or each) if in_days else each]
    least = min(selection.interval / 3600, 24) / 2
    found = selection.passing(found, lambda e: np.nanmax(e.values) >= least, "its hours are too few for a passage")
    speeds = [each.numbers("sog_knots", "kn") for each in selection.headed("stw", "sog", "speed")]
    kinds = "log_distance", "ground_distance", "distance"
    miles = [each.numbers("log_distance_nm", "nmi") for each in selection.headed(*kinds)]

    def rank(hours: Candidate) -> float:
        agreeing = [np.mean(np.abs(v * hours.values - d) < _AGREE * d) for v in speeds for d in miles]
        meaning = hours.column.meaning
        wording = 0 if meaning.has("steaming", "full", "sea") else 2 + meaning.has("total")
        return wording + meaning.has("engine") / 2 - 10 * round(20 * max(agreeing, default=0))

    return selection.best(found, rank, needed_as="the hours under way")


def _moving(selection: Selection, found: list[Candidate], hours: Floats) -> list[Candidate]:
    """The candidates that give a ship's speed, and one that varies as a measurement does."""

    def at_sea(each: Candidate) -> bool:
        knots = _knots(each, hours)
        return bool((knots > 0).any()) and _SEA_KNOTS[0] < float(np.quantile(knots[knots > 0], 0.9)) < _SEA_KNOTS[1]

    return selection.passing(found, at_sea, "it gives no speed that a ship makes")


def _speeds(selection: Selection, name: str, quantity: str) -> list[Candidate]:
    found = selection.candidates(name, selection.headed(quantity))
    return _moving(selection, found, selection.values("hours_underway"))


def _distances(selection: Selection, name: str, quantity: str) -> list[Candidate]:
    if "hours_underway" not in selection.chosen:
        for each in selection.headed(quantity):
            selection.leave_out(each, "without hours under way it gives no speed")
        return []
    found = selection.candidates(name, selection.headed(quantity))
    return _moving(selection, found, selection.values("hours_underway"))


def _speed_or_distance(selection: Selection, speed: Candidate | None, distance: Candidate | None) -> Candidate | None:
    """The speed, unless the distance is given more often or more finely. Asks if they contradict each other."""
    if not speed or not distance:
        return speed or (distance and distance.because("over the hours, it gives the speed"))
    hours = selection.values("hours_underway")
    times = ratio(_knots(distance, hours), speed.values)
    if abs(np.log(times)) > _CONFLICT:
        text = f"{distance.titles} over the hours is {times:.2f} times {speed.titles}. Which is right?"
        return selection.settle(text, [speed, distance])
    if distance.count > 1.1 * speed.count or not np.nansum(speed.values % 0.5) or _off(speed, distance, hours) > _AGREE:
        selection.leave_out(speed.column, f"{distance.titles} over the hours is used instead")
        return distance.because("over the hours, it gives the speed")
    selection.leave_out(distance.column, f"{speed.titles} is used instead")
    return speed.because(f"agrees with {distance.titles} over the hours" * bool(times == times))


def _measured(selection: Selection, found: list[Candidate]) -> list[Candidate]:
    """Without the columns that are really an ordered speed, or the propeller's pitch times its revolutions."""
    hours = selection.values("hours_underway")
    rpms = [each.numbers("main_rpm", "rpm") for each in selection.headed("rpm")]

    def varies(each: Candidate) -> bool:
        given = each.values[each.values > 0]
        return len(given) < 30 or len(np.unique(given)) > 4

    def slips(each: Candidate) -> bool:
        knots = _knots(each, hours)
        steady = scatter(knots, np.ones(len(knots))) < 0.02
        return steady or not any(scatter(knots, rpm) < 0.003 for rpm in rpms if typical(rpm) > 25)

    found = selection.passing(found, varies, "it hardly varies, like an ordered speed")
    return selection.passing(found, slips, "it follows the rpm exactly, like the engine's distance")


def _add_unqualified(selection: Selection, found: dict[str, Candidate]) -> None:
    """Add a plain "Speed" or "Distance". It is over ground, as in most reports, unless it repeats the log's."""
    hours = selection.values("hours_underway")
    if "sog_knots" in found:
        for each in selection.headed("speed", "distance"):
            selection.leave_out(each, f"{found['sog_knots'].titles} is used instead")
        return
    speeds = _measured(selection, _speeds(selection, "sog_knots", "speed"))
    distances = _measured(selection, _distances(selection, "ground_distance_nm", "distance"))
    if log := found.get("stw_knots"):
        speeds, distances = (
            selection.passing(some, lambda e: not _off(e, log, hours) < 0.004, f"it repeats {log.titles}")
            for some in (speeds, distances)
        )

    def misfit(each: Candidate, others: list[Candidate]) -> float:
        knots = _knots(each, hours)
        return -round(20 * max((np.mean(np.abs(_knots(o, hours) - knots) < _AGREE * knots) for o in others), default=0))

    speed = selection.best(speeds, lambda each: misfit(each, distances), needed_as="" if log else "the ship's speed")
    distance = selection.best(
        distances,
        lambda each: misfit(each, speeds) + _says_total(each) / 2,
        needed_as="" if log or speed else "the distance sailed",
    )
    if either := _speed_or_distance(selection, speed, distance):
        found["sog_knots"] = either.because("taken as over ground")
