"""Keeps the process small, mostly by tuning glibc. With any other C library, that part does nothing."""

import ctypes
import os
import platform
import sys
from functools import cache
from importlib import import_module

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Have all threads use one heap. Each thread would otherwise keep its own, as large as it has ever needed."""
    if libc := _glibc():
        libc.mallopt(_M_ARENA_MAX, 1)


def reuse_large_blocks() -> None:
    """Keep freed memory for reuse. Work in batches would otherwise spend a tenth of its time getting it back."""
    if libc := _glibc():
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 96 << 20)


def give_back() -> None:
    """Return freed memory to the system."""
    if libc := _glibc():
        libc.malloc_trim(0)


def import_aiohttp_lightly() -> None:
    """Import it without the system's certificates, which take 2 MiB. Each of our TLS connections brings its own."""
    if "aiohttp" not in sys.modules:
        before, os.environ["SSL_CERT_FILE"] = os.environ.get("SSL_CERT_FILE"), os.devnull
        try:
            import_module("aiohttp")
        finally:
            del os.environ["SSL_CERT_FILE"]
            os.environ.update({} if before is None else {"SSL_CERT_FILE": before})
