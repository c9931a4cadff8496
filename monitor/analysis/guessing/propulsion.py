"""Which columns give rpm, torque, power and the main engine's fuel.

Power is torque times rpm, and fuel is power times a specific consumption that differs little between engines.
"""

from dataclasses import replace

import numpy as np

from drivers.channels import Floats
from drivers.tables.headers.stated_units import HORSE_POWER
from drivers.tables.headers.suggestions import CHANNEL_OF
from drivers.tables.survey import SurveyedColumn
from drivers.units import PER_REPORT, converter
from monitor.analysis.guessing.fuel import fuel_candidates
from monitor.analysis.guessing.missing_fuel import add_missing_fuel
from monitor.analysis.guessing.selection import Candidate, Selection, ratio, rises_with, stated_unit, typical

SFOC_G_KWH = (140, 300)
"""Beyond this, the fuel and the power are not those of one engine in these units."""
_LEAST_RPM = 25
_TWINS = ({"port": "port", "stbd": "stbd"}, {"1": "shaft1", "2": "shaft2"})


def choose_propulsion(selection: Selection, shafts: list[str] | None) -> None:
    """Choose each shaft's columns. `shafts` are the names that a config gives, if it does."""
    sides = {each.meaning.side for each in selection.headed("power", "torque")}
    twin = next((each for each in _TWINS if sides >= each.keys()), None)
    if twin and shafts:
        in_order = sorted(shafts, key=lambda name: name.lower().startswith(("stb", "star", "sb")))
        twin = dict(zip(twin, in_order, strict=True)) if len(shafts) == 2 else None
    selection.shafts = list(twin.values()) if twin else shafts or ["main"]
    for side, shaft in (twin or {"": selection.shafts[0]}).items():
        _choose_shaft(selection, shaft, side)
        _choose_fuel(selection, shaft, side)
    if not all(
        _has_power(selection, shaft) or f"{shaft}_fuel_supply_kgh" in selection.chosen for shaft in selection.shafts
    ):
        _ask_for_propulsion(selection, selection.shafts[0])
    for side, shaft in (twin or {"": selection.shafts[0]}).items():
        if (name := f"{shaft}_fuel_supply_kgh") in selection.chosen:
            add_missing_fuel(selection, name, side, shaft_power(selection, shaft))


def shaft_power(selection: Selection, shaft: str) -> Floats:
    """Each row's power [kW], as read or from torque and rpm."""
    turned = selection.values(f"{shaft}_torque_knm") * selection.values(f"{shaft}_rpm") * np.pi / 30
    return np.where(np.isnan(turned), selection.values(f"{shaft}_power_kw"), turned)


def _has_power(selection: Selection, shaft: str) -> bool:
    return bool((shaft_power(selection, shaft) > 0).any())


def _columns(selection: Selection, quantity: str, side: str) -> list[SurveyedColumn]:
    return [each for each in selection.headed(quantity) if not side or each.meaning.side == side]


def _nearest_the_propeller(found: Candidate) -> float:
    meaning = found.column.meaning
    place = 0 if meaning.has("shaft") else 1 if meaning.has("propeller") else 2 if meaning.has("engine") else 3
    return place + (meaning.side in ("stbd", "2")) / 2 - meaning.has("total") / 4


def _choose_shaft(selection: Selection, shaft: str, side: str) -> None:
    def found(quantity: str) -> list[Candidate]:
        return selection.candidates(CHANNEL_OF[quantity].format(shaft), _columns(selection, quantity, side))

    def turns(each: Candidate) -> bool:
        return typical(selection.at_sea(each.values)) > _LEAST_RPM

    selection.take(
        selection.best(selection.passing(found("rpm"), turns, "it is too low for rpm"), _nearest_the_propeller)
    )
    powers = selection.passing(found("power"), lambda e: e.unit or np.nanmax(e.values) > 120, "its unit is unclear")
    power = selection.best(powers, _nearest_the_propeller, needed_as="the propulsion power")
    name = f"{shaft}_torque_knm"
    torques = [_torque(selection, name, each) for each in _columns(selection, "torque", side)]
    torque = selection.best([each for each in torques if each], _nearest_the_propeller)
    rpm = selection.values(f"{shaft}_rpm")
    if torque and power:
        power, torque = _checked_by_torque(selection, power, torque, rpm)
    elif torque and not (rpm > 0).any():
        selection.leave_out(torque.column, "without rpm it gives no power")
        torque = None
    if power and not torque and not _is_propulsion(selection, power):
        power = selection.settle(f"{power.titles} does not rise with the speed. Is it the propulsion power?", [power])
    selection.take(power)
    selection.take(torque)
    for quantity in ("thrust", "pitch"):
        stated = selection.passing(found(quantity), lambda e: stated_unit(e.column, e.name), "it states no unit")
        selection.take(selection.best(stated))


def _is_propulsion(selection: Selection, found: Candidate) -> bool:
    """Whether its header says so, or its values do not say otherwise."""
    named = found.column.meaning.has("shaft", "engine", "propeller")
    return named or rises_with(selection.only_under_way(found.values), selection.speed) is not False


def _torque(selection: Selection, name: str, column: SurveyedColumn) -> Candidate | None:
    in_newton_metres = stated_unit(column, name) == "" and typical(column.numbers(name, "kNm")) > 15_000
    return selection.read(name, column, "Nm" * in_newton_metres)


def _checked_by_torque(
    selection: Selection, power: Candidate, torque: Candidate, rpm: Floats
) -> tuple[Candidate | None, Candidate | None]:
    """Both, in the units in which power is torque times rpm. If there are none, only one of them."""
    power_units = [""] if stated_unit(power.column, power.name) else ["", "hp"]
    torque_units = [""] if stated_unit(torque.column, torque.name) else ["", "Nm", "tfm"]
    for power_unit in power_units:
        for torque_unit in torque_units:
            kw = selection.read(power.name, power.column, power_unit) if power_unit else power
            knm = selection.read(torque.name, torque.column, torque_unit) if torque_unit else torque
            if kw and knm and 0.92 < ratio(kw.values, knm.values * rpm * np.pi / 30) < 1.08:
                return replace(kw, unit=kw.unit or "kW" * bool(HORSE_POWER(kw.column.title))).because(
                    "equals torque times rpm"
                ), knm
    selection.leave_out(torque.column, f"with the rpm, it does not give {power.titles}")
    return power, None


def _choose_fuel(selection: Selection, shaft: str, side: str) -> None:
    name, power = f"{shaft}_fuel_supply_kgh", shaft_power(selection, shaft)
    found = fuel_candidates(selection, name, _columns(selection, "fuel", side), power)
    returned = selection.candidates(f"{shaft}_fuel_return_kgh", _columns(selection, "fuel_return", side))
    returned = [each for each in returned if each.unit != PER_REPORT and stated_unit(each.column, each.name)]
    if not found:
        return
    if _has_power(selection, shaft):
        fuel = _matching_the_power(selection, shaft, found[0], returned[0].values if returned else np.zeros(1))
    elif len(found) > 1 or not all(each.meaning.sure for each in found[0].columns) or _says_total(found[0]):
        fuel = selection.settle("Which is the main engine's fuel, without the generators and the boiler?", found)
    elif not _is_propulsion(selection, found[0]):
        fuel = selection.settle(f"{found[0].titles} does not rise with the speed. Is it the main engine's?", found)
    else:
        fuel = found[0].because("taken as the main engine's" * (not found[0].column.meaning.has("engine")))
    selection.take(fuel)
    if fuel and returned:
        selection.take(returned[0])


def _says_total(fuel: Candidate) -> bool:
    return fuel.column.meaning.has("total") and not fuel.column.meaning.has("engine")


def _matching_the_power(selection: Selection, shaft: str, fuel: Candidate, returned: Floats) -> Candidate | None:
    """The fuel, if an engine would burn it for this power. A power with no unit may turn out to be horsepower."""
    power = selection.chosen.get(f"{shaft}_power_kw")
    sfoc = 1000 * ratio(selection.only_under_way(fuel.values - returned), shaft_power(selection, shaft))
    unconfirmed = power if f"{shaft}_torque_knm" not in selection.chosen else None
    if unconfirmed and not stated_unit(unconfirmed.column, unconfirmed.name):
        unit = "hp" if 110 < sfoc < 150 else "kW" if 150 <= sfoc < SFOC_G_KWH[1] else ""
        if unit and (read := selection.read(unconfirmed.name, unconfirmed.column, unit)):
            selection.take(read.because("the fuel shows its unit"))
            sfoc /= converter(unit, "kW")(1.0)
    if _says_total(fuel):
        selection.leave_out(fuel.column, "it may include the generators and the boiler")
        return None
    if SFOC_G_KWH[0] < sfoc < SFOC_G_KWH[1]:
        return fuel.because(f"{sfoc:.0f} g/kWh")
    if unconfirmed and sfoc == sfoc and not unconfirmed.column.meaning.has("shaft", "engine", "propeller"):
        text = f"{fuel.titles} for {unconfirmed.titles} would be {sfoc:.0f} g/kWh, as in no engine. Which is right?"
        right = selection.settle(text, [unconfirmed, fuel])
        if right and right.name == fuel.name:
            del selection.chosen[unconfirmed.name]
            return right
    for each in fuel.columns:
        selection.leave_out(each, f"it would be {sfoc:.0f} g/kWh" if sfoc == sfoc else "it cannot be checked")
    return None


def _ask_for_propulsion(selection: Selection, shaft: str) -> None:
    """Offer the unknown columns that rise with the speed, as power or fuel would."""
    speed, options = selection.only_under_way(selection.speed), []
    with selection.trying():
        for column in selection.unrecognised():
            values = column.numbers(f"{shaft}_power_kw", "kW")
            if rises_with(values, speed):
                options += selection.candidates(f"{shaft}_power_kw", [column] * (typical(values) > 300))
                options += fuel_candidates(selection, f"{shaft}_fuel_supply_kgh", [column], np.full(len(speed), np.nan))
    text = "No column is clearly the shaft power or the main engine's fuel."
    options = [each if each.unit else replace(each, unit="kW") for each in options]
    selection.take(selection.settle(text + " Is it one of these?" * bool(options), options))


def propeller_pitch(selection: Selection) -> float | None:
    """The propeller's pitch [m] that the reported slip implies: the advance in one turn, over one less the slip."""
    rpm = selection.values(f"{selection.shafts[0]}_rpm")
    for column in selection.headed("slip"):
        slip = column.numbers("main_pitch_pct", "%")
        slip = slip / (100 if typical(np.abs(slip)) > 1 else 1)
        speed = selection.values("stw_knots", "sog_knots") if column.meaning.has("log") else selection.speed
        if 0.3 < (pitch := ratio(selection.only_under_way(speed) * 1852 / 60, rpm * (1 - slip))) < 14:
            return pitch
    return None
