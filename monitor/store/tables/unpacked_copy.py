"""Frames that were slow to unpack, kept for the next verdict in a temporary file, where they take no memory."""

import pickle
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from monitor.pipeline.frame import Frame


class UnpackedCopy:
    """One set of frames. The file has no name, and goes with the process. Without room for it, nothing is kept."""

    def __init__(self) -> None:
        self._kept: tuple[object, IO[bytes]] | None = None
        self._lock = threading.Lock()

    def get(self, key: Callable[[], object], unpack: Callable[[], dict[str, Frame]]) -> dict[str, Frame]:
        """What `unpack` gives, or gave the last time if `key`, a checksum of all that it reads, is the same."""
        with self._lock:
            before = key()
            if self._kept and self._kept[0] == before:
                with suppress(OSError):
                    self._kept[1].seek(0)
                    return pickle.load(self._kept[1])
            self.close()
            frames = unpack()
            if key() != before:  # another process wrote meanwhile
                return frames
            try:
                self._kept = before, (file := tempfile.TemporaryFile())  # noqa: SIM115 - `close` closes it
                pickle.dump(frames, file, pickle.HIGHEST_PROTOCOL)
                file.flush()
            except OSError:
                self.close()
            return frames

    def close(self) -> None:
        """Forget the frames, and delete their file."""
        kept, self._kept = self._kept, None
        if kept:
            with suppress(OSError):
                kept[1].close()
