"""Sea-Bird SBE 45 thermosalinograph: 18.2043,  4.61250,  34.9012, 1516.210"""

import re
from collections.abc import Sequence

import gsw

from drivers.errors import BadLine
from drivers.reading import MISSING, Report
from drivers.settings import Source

_USUAL_ORDER = ("temperature", "conductivity", "salinity", "sound_speed")
_DECIMAL = re.compile(r" *-?\d+\.\d{3,} *", re.ASCII).fullmatch
_AGREEMENT_PSU = 0.5
_SUDDEN_PSU = 1.0
_MOST_REJECTED_LINES = 360


class Sbe45Decoder:
    """Decodes water temperature [°C] and salinity [psu].

    A line does not name its columns, so their order is checked by deriving salinity from the first two.
    """

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._outputs = source.outputs
        self._baseline, self._previous, self._rejected = MISSING, MISSING, 0

    def __call__(self, line: str) -> Report | None:
        line = line.removeprefix("S>")
        if not line:
            return None
        cells = [cell for cell in line.split(",") if "=" not in cell]  # the interface box adds lat=, lon=, …
        names = self._outputs or _USUAL_ORDER[: max(len(cells), 2)]
        if len(cells) != len(names) or not all(map(_DECIMAL, cells)):
            raise BadLine(f"not the {len(names)} numbers of an SBE 45")
        given = dict(zip(names, map(float, cells), strict=True))
        celsius, conductivity = given.get("temperature", MISSING), given.get("conductivity", MISSING)
        if not -5 <= celsius <= 45 or conductivity > 9:
            raise BadLine("its columns are not as expected: set outputs")
        derived = float(gsw.SP_from_C(conductivity * 10, celsius, 0)) if conductivity > 0 else MISSING
        salinity = given.get("salinity", derived)
        if abs(salinity - derived) > _AGREEMENT_PSU:
            raise BadLine("salinity does not follow from conductivity: set outputs")
        # Air in the cell reads as fresh water, but comes all at once. A real drop is believed if it lasts.
        if salinity < self._baseline - _SUDDEN_PSU and self._rejected < _MOST_REJECTED_LINES:
            self._rejected += 1
            fault = f"salinity fell at once from {self._baseline:.1f} to {salinity:.1f}: is there air in the cell?"
            return Report("", 0, {"water_temp_c": celsius, "salinity_psu": MISSING}, fault)
        # One high reading must not make all that follows look like a fall.
        self._baseline, self._previous, self._rejected = min(self._previous, salinity), salinity, 0
        return Report("", 0, {"water_temp_c": celsius, "salinity_psu": salinity})
