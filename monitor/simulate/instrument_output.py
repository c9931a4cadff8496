"""Samples as the bytes that instruments would send."""

import time
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import xor


def sentence(body: str) -> bytes:
    """An NMEA 0183 sentence with this body, its checksum and its line end."""
    data = body.encode()
    return b"$%b*%02X\r\n" % (data, reduce(xor, data))


def _minutes(degrees: float, width: int, sides: str) -> str:
    whole, rest = divmod(round(abs(degrees) * 60_000), 60_000)
    return f"{whole:0{width}}{rest / 1000:06.3f},{sides[degrees < 0]}"


def bridge_lines(now: float, v: Mapping[str, float]) -> bytes:
    """The bridge's NMEA sentences for the sample `v` at the Unix time `now`. Some come only every other second."""
    clock, day = time.strftime("%H%M%S %d%m%y", time.gmtime(now)).split()
    position = f"{_minutes(v['lat_deg'], 2, 'NS')},{_minutes(v['lon_deg'], 3, 'EW')}"
    bodies = [
        f"GPRMC,{clock},A,{position},{v['sog_knots']:.2f},{v['cog_deg']:.1f},{day},,,A",
        f"VDVBW,{v['stw_knots']:.2f},0.0,A,,,V",
        f"HEHDT,{v['heading_deg']:.1f},T",
        f"WIMWV,{v['wind_rel_dir_deg']:.1f},R,{v['wind_rel_speed_ms']:.1f},M,A",
    ]
    if now % 2 == 0:
        bodies += [
            f"AGRSA,{v['rudder_deg']:.1f},A,,V",
            f"SDDPT,{v['depth_m']:.1f},2.0",
            f"YXMTW,{v['water_temp_c']:.1f},C",
            f"WIXDR,D,{v['wave_hs_m']:.2f},M,HS,A,{v['wave_dir_deg']:.0f},D,WAVEDIR,G,{v['displacement_t']:.1f},,DISP",
        ]
    return b"".join(map(sentence, bodies))


def _shaft_channels(shafts: Sequence[str]) -> list[str]:
    return [f"{shaft}_{name}" for shaft in shafts for name in ("rpm", "torque_knm", "thrust_kn")]


def shaft_line(v: Mapping[str, float], shafts: Sequence[str]) -> bytes:
    """The shaft meter's comma-separated line for the sample `v`: each shaft's rpm, torque [kN m] and thrust [kN]."""
    return ",".join(f"{v[name]:.4f}" for name in _shaft_channels(shafts)).encode() + b"\r\n"


def sources(shafts: Sequence[str], bridge_port: str, shaft_port: str) -> list[dict[str, object]]:
    """The [[source]] blocks that read these lines."""
    pattern = ",".join(rf"(?P<{name}>[-\d.]+)" for name in _shaft_channels(shafts))
    xdr = {"HS": "wave_hs_m", "WAVEDIR": "wave_dir_deg", "DISP": "displacement_t"}
    return [
        {"name": "bridge", "port": bridge_port, "xdr": xdr, "files": "*bridge*"},
        {
            "name": "shaft meter",
            "port": shaft_port,
            "protocol": "lines",
            "pattern": f"^{pattern}$",
            "files": "*shaft*",
        },
    ]
