"""Fuel of any grade as the flow of `fuel.grade` that has the same energy, so that a change of fuel changes no KPI."""

import re
from collections.abc import Mapping

import numpy as np

from drivers.channels import Floats
from drivers.errors import InputError
from monitor.config import Config
from monitor.pipeline.frame import known


def _energy_by_grade(columns: Mapping[str, Floats], shaft: str, config: Config) -> dict[str, Floats]:
    """For each grade that has a channel on this shaft, the flow [kg/h] of `fuel.grade` with the same energy."""
    pattern, found = re.compile(rf"{shaft}_fuel_supply_([a-z0-9]+)_kgh"), {}
    for match in filter(None, map(pattern.fullmatch, columns)):
        try:
            found[match[1]] = columns[match[0]] * config.fuel.relative_energy(match[1])
        except ValueError as error:
            raise InputError(f"{match[0]}: {error}") from None
    return found


def _total(parts: list[Floats]) -> Floats:
    """The sum of the parts, in which a blank is zero unless all are blank."""
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def with_fuel_as_energy(columns: Mapping[str, Floats], times: Floats, config: Config) -> dict[str, Floats]:
    """The columns, with each shaft's fuel supply and return as the flow of `fuel.grade` that has the same energy.

    Where a shaft has flows by grade, their sum is its supply. Any other flow is of the grade in use at its Unix time.
    """
    out, fuel = dict(columns), config.fuel
    for shaft in config.shaft_names:
        supply = f"{shaft}_fuel_supply_kgh"
        for name in columns.keys() & {supply, f"{shaft}_fuel_return_kgh"} if fuel.change else ():
            out[name] = columns[name] * sum(
                fuel.relative_energy(grade) * in_use for grade, in_use in fuel.in_use(times).items()
            )
        if by_grade := _energy_by_grade(columns, shaft, config):
            total = _total([*by_grade.values()])
            out[supply] = np.where(known(total), total, out.get(supply, np.nan))
            names = [f"{supply}.n", *(f"{shaft}_fuel_supply_{grade}_kgh.n" for grade in by_grade)]
            if counts := [columns[name] for name in names if name in columns]:
                out[f"{supply}.n"] = _total(counts)
    return out


def energy_shares(columns: Mapping[str, Floats], config: Config) -> dict[str, Floats]:
    """Each grade's share of the energy burnt, as `fuel_share.<grade>`. Empty unless fuel is measured by grade."""
    shafts = [_energy_by_grade(columns, shaft, config) for shaft in config.shaft_names]
    grades = sorted({grade for shaft in shafts for grade in shaft})
    flows = {grade: np.nansum([shaft[grade] for shaft in shafts if grade in shaft], axis=0) for grade in grades}
    total = np.sum([*flows.values()], axis=0)
    return {f"fuel_share.{grade}": flow / np.where(total > 0, total, np.nan) for grade, flow in flows.items()}
