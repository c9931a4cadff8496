"""hullwatch roughness"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from drivers.errors import InputError
from monitor.cli.options import AsJson

Number = float | None


def _option(text: str) -> Any:
    return typer.Option(help=text, show_default=False)


def _patch(text: str) -> tuple[float, float, float]:
    """The share of the area (0 to 1), sand roughness [µm] and speed ratio in a --patch value."""
    try:
        share, ks_um, ratio = (*map(float, text.split(":")), 1.0)[:3]
    except ValueError:
        raise InputError(
            f'--patch: "{text}" is not PERCENT:KS_UM or PERCENT:KS_UM:SPEED_RATIO, as in 20:3000:1.05.'
        ) from None
    if not (0 < share <= 100 and 0.2 <= ratio <= 2):
        raise InputError(f"--patch {text}: the area must be over 0 and at most 100 %, and the speed ratio 0.2 to 2.")
    return share / 100, ks_um, ratio


def _barnacles(text: str) -> float:
    """The barnacle roughness [µm] of the measured surface that a --barnacles value names."""
    from monitor.physics.roughness import BARNACLES_UM

    known = {f"{height:g}:{cover}": kg for height, row in BARNACLES_UM.items() for cover, kg in row.items()}
    if text not in known:
        raise InputError(f'--barnacles: "{text}" is not one of the measured surfaces: {", ".join(known)}.')
    return known[text]


def roughness(
    length_m: Annotated[Number, _option("The ship's length. With --config, its own.")] = None,
    speed_knots: Annotated[Number, _option("With --config, the design speed.")] = None,
    ks_um: Annotated[Number, _option("Sand roughness: 30 new paint, 300 heavy slime, 3000 medium shell.")] = None,
    kg_um: Annotated[Number, _option("Barnacle roughness, which is another scale.")] = None,
    barnacles: Annotated[str | None, _option("HEIGHT_MM:COVERAGE_PCT, such as 2.5:20.")] = None,
    paint_um: Annotated[Number, _option("Paint, as a hull roughness gauge reads it.")] = None,
    patch: Annotated[list[str] | None, _option("PERCENT:KS_UM[:SPEED_RATIO] of a patchy hull. Repeat it.")] = None,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", help="Also give power, speed and fuel for this ship.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Work out what a surface costs."""
    from monitor.config import Ship, load_config
    from monitor.insight.planning.surface_cost import Surface, surface_cost

    if sum(each is not None for each in (ks_um, kg_um, barnacles, paint_um, patch)) != 1:
        raise InputError("Give one of --ks-um, --kg-um, --barnacles, --paint-um and --patch.")
    ship = Ship(load_config(config)) if config else None
    if ship:
        length_m = ship.hull.length if length_m is None else length_m
        speed_knots = ship.config.vessel.design_speed_knots if speed_knots is None else speed_knots
    if length_m is None or speed_knots is None:
        raise InputError("Give --length-m and --speed-knots, or --config.")
    sizes = {"ks": ks_um, "kg": _barnacles(barnacles) if barnacles else kg_um, "paint": paint_um}
    scale, size = next(((scale, size) for scale, size in sizes.items() if size is not None), ("ks", 0.0))
    found = surface_cost(
        Surface(scale, [_patch(each) for each in patch] if patch else [(1, size, 1)]), length_m, speed_knots, ship
    )
    if as_json:
        print(json.dumps(found, indent=2))
        return
    like = f", like {found['class'].replace('_', ' ')}" if found["class"] else ""
    print(f"{length_m:g} m at {speed_knots:g} kn{like}")
    print(f"delta_cf {1000 * found['delta_cf']:.3f}e-3: {found['friction_rise']:.1%} more friction than when smooth")
    if ship:
        print(f"\nAgainst {found['clean_power_kw']:,.0f} kW when smooth:")
        print(f"{'fouled':<11}{'power':>8}{'speed lost':>12}{'fuel, t a day':>15}")
    for where in (name for name in ("hull", "propeller", "both") if name in found):
        cost = found[where]
        print(f"{where:<11}{cost['p_k']:>+8.1%}{cost['speed_loss']:>12.1%}{cost['extra_fuel_t_day']:>+15.2f}")
    for each in found["warnings"]:
        print(f"Note: {each['message']}")
