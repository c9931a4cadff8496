"""The sd_notify protocol: one datagram to the socket that systemd names."""

import os
import socket
from contextlib import suppress


def notify(message: str) -> None:
    """Send systemd a message such as "READY=1". Outside systemd it does nothing."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)
