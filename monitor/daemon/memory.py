"""Tunes how glibc holds memory. With any other C library, it does nothing."""

import ctypes
import platform
from functools import cache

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
