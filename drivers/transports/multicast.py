"""Joining a multicast group on one of the ship's networks."""

import ipaddress
import socket
import struct
import sys
from contextlib import suppress
from typing import Any

_IP_MULTICAST_ALL, _IPV6_MULTICAST_ALL = 49, 29  # Linux's, which Python does not name


def join(sock: socket.socket, address: tuple[Any, ...], interface: str | None) -> None:
    """Binds the socket to the group. `interface` is a name or an IPv4 address; without one, the system chooses."""
    group = ipaddress.ip_address(address[0])
    try:
        local, index = _find(interface)
        if group.version == 4:
            level, every_group = socket.IPPROTO_IP, _IP_MULTICAST_ALL
            sock.setsockopt(level, socket.IP_ADD_MEMBERSHIP, group.packed + local + struct.pack("@i", index))
        else:
            level, every_group, index = socket.IPPROTO_IPV6, _IPV6_MULTICAST_ALL, index or address[3]
            sock.setsockopt(level, socket.IPV6_JOIN_GROUP, group.packed + struct.pack("@I", index))
            address = (*address[:3], index)
    except (OSError, ValueError) as error:
        names = ", ".join(name for _, name in socket.if_nameindex())
        where = f'interface "{interface}"' if interface else "the default interface"
        cause = getattr(error, "strerror", None) or error
        raise OSError(f"cannot join {group} on {where} ({cause}). Set interface to one of {names}") from None
    if interface and sys.platform == "linux":
        # Or it would also hear this group from any other network on which another socket has joined it.
        with suppress(OSError):
            sock.setsockopt(level, every_group, 0)
    sock.bind(address)


def _find(interface: str | None) -> tuple[bytes, int]:
    """The interface's address and its index, of which the system needs only one."""
    try:
        return ipaddress.IPv4Address(interface or 0).packed, 0
    except ValueError:
        return bytes(4), socket.if_nametoindex(interface or "")
