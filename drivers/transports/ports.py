"""Which serial ports a computer has, and whether a path is one. Nothing here opens a port."""

import os
import re
import sys
from pathlib import Path

_SERIAL = re.compile(r"/dev/(tty[A-Z]\w*|tty(mxc|ps|ser)\d+|rfcomm\d+|pts/\d+|(cu|tty)\.[^/]+)").fullmatch
"""Serial ports and pseudo-terminals, but no console."""
_BY_ID = Path("/dev/serial/by-id")


def serial_ports() -> dict[str, str]:
    """Each serial port's path and description, with USB adapters first and under their lasting names."""
    from serial.tools.list_ports import comports

    lasting = {os.path.realpath(link): str(link) for link in _BY_ID.glob("*")}
    found = sorted(comports(), key=lambda port: (port.vid is None, len(port.device), port.device))
    return {lasting.get(port.device, port.device): port.description.replace("n/a", "") for port in found}


def is_serial_port(path: str) -> bool:
    """Whether the path leads to a serial port, or is the name of one that is unplugged.

    The terminal in which this program runs does not count.
    """
    if sys.platform == "win32":
        return bool(re.fullmatch(r"COM\d+", path, re.IGNORECASE))
    if not (path.isprintable() and path.startswith("/")):
        return False
    real = os.path.realpath(path)
    if real in (os.ttyname(stream) for stream in range(3) if os.isatty(stream)):
        return False
    return bool(_SERIAL(real)) or real.startswith("/dev/serial/")


def port_identity(port: str) -> str:
    """A text that is the same for every name of one port."""
    if "://" in port or not port.isprintable():
        return port.lower().rstrip("/").replace("//localhost:", "//127.0.0.1:")
    return os.path.realpath(port)


def share_datagrams(port: str, other: str) -> bool:
    """Whether two UDP ports overlap, so that listening on one would take datagrams from the other."""
    (first, _, number), (second, _, other_number) = port.rpartition(":"), other.rpartition(":")
    both_udp = first.startswith("udp://") and second.startswith("udp://")
    return both_udp and number == other_number and bool({first, second} & {"udp://0.0.0.0", "udp://[::]"})


def name_for(port: str) -> str:
    """A name for the source on this port, such as "ttyUSB0"."""
    return port.rstrip("/").rpartition("/")[2][:100]
