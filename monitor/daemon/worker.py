"""A store's verdict, worked out in a process of its own. The daemon needs none: it is there for scripts."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from drivers.errors import InputError
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.config import Ship, parse_config
from monitor.store import Store
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW, is_damage

MET_DAMAGE = 3
"""The worker's exit status when it finds the store damaged."""
_LONGEST_S = 2 * 3600


class Worker:
    """A process, started at once, that works out the verdict and writes it to the store."""

    def __init__(self, store: Store, ship: Ship, generation: int) -> None:
        self.began = time.monotonic()
        request = {"store": str(store.path), "settings": ship.config.method_settings(), "generation": generation}
        self._process = subprocess.Popen([sys.executable, "-P", "-m", "monitor.daemon.worker"], stdin=subprocess.PIPE)
        assert self._process.stdin
        with suppress(BrokenPipeError), self._process.stdin as pipe:  # its exit status tells of an early death
            pipe.write(json.dumps(request).encode())

    def outcome(self) -> int | None:
        """The exit status, or None while it runs. A worker that has run too long is killed."""
        if time.monotonic() - self.began > _LONGEST_S:
            self.end()
        return self._process.poll()

    def end(self) -> None:
        """Kill the process, and wait until it has gone."""
        self._process.kill()
        self._process.wait()


def main() -> None:
    """The worker process: read the request as JSON from standard input, and publish a verdict."""
    if hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(10)
    request = json.load(sys.stdin)
    try:
        with Store(Path(request["store"])) as store:
            if store.periods.generation() == request["generation"]:
                fresh_verdict(store, Ship(parse_config(request["settings"])))
    except (InputError, sqlite3.Error, *UNREADABLE_ROW) as error:
        print(f"the trends could not be worked out: {error}", file=sys.stderr)
        sys.exit(MET_DAMAGE if is_damage(error) else 1)


if __name__ == "__main__":
    main()
