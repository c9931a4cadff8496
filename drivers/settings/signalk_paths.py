"""The unit of each Signal K path, from the specification's schema (1.8)."""

from fnmatch import fnmatchcase

from drivers.raw_signals import own_unit, unit_after_conversion

_SPECIFIED = {
    "m/s": "navigation.speed* environment.wind.speed* environment.current.drift performance.*Speed "
    "performance.*elocityMadeGood*",
    "rad": "navigation.heading* navigation.courseOverGround* navigation.magneticVariation navigation.magneticDeviation "
    "navigation.attitude.* navigation.leewayAngle environment.wind.angle* environment.wind.direction* "
    "environment.current.set* steering.rudderAngle* propulsion.*.drive.thrustAngle",
    "rad/s": "navigation.rateOfTurn",
    "deg": "*.latitude *.longitude",
    "m": "environment.depth.* environment.heave environment.tide.height* design.draft.* navigation.log "
    "navigation.trip.log *.altitude",
    "K": "*.temperature *Temperature",
    "Pa": "*.pressure *Pressure",
    "Hz": "propulsion.*.revolutions",
    "s": "propulsion.*.runTime",
    "kg": "design.displacement",
    "kg/m3": "environment.*.airDensity",
    "m3": "propulsion.*.fuel.used tanks.*.currentVolume tanks.*.capacity",
    "m3/s": "propulsion.*.fuel.rate propulsion.*.fuel.averageRate propulsion.*.fuel.economyRate",
    "ratio": "environment.water.salinity environment.*umidity propulsion.*.engineLoad propulsion.*.engineTorque "
    "propulsion.*.transmission.gearRatio propulsion.*.drive.trimState tanks.*.currentLevel",
}
# For a maker's own path, by the channel's unit. Fuel is not here, since mass and volume are both SI.
_SI = {
    "kn": "m/s", "deg": "rad", "degC": "K", "hPa": "Pa", "rpm": "Hz", "kNm": "Nm", "kN": "N", "kW": "W", "t": "kg",
    "h": "s", "%": "ratio", "psu": "ratio",
}  # fmt: skip


def path_unit(name: str, path: str) -> str:
    """The unit in which this path comes. Raises ValueError if it is unknown, or cannot fill this channel."""
    own = own_unit(name)
    unit = next((unit for unit, paths in _SPECIFIED.items() if any(fnmatchcase(path, p) for p in paths.split())), None)
    if not own:
        return ""
    if unit is None:
        if own in ("kg/h", "kg"):
            raise ValueError(f"Signal K does not say whether {path} is a mass or a volume. Set units for {name}.")
        return "deg" if name in ("lat_deg", "lon_deg") else _SI.get(own, own)
    try:
        if (unit, own) != ("ratio", "psu"):
            unit_after_conversion(name, unit)
    except ValueError:
        raise ValueError(
            f"Signal K gives {path} as {unit}, which does not suit {name}. If it is meant, set units and scale."
        ) from None
    return unit
