"""What the speed benchmarks share: the form of a result, and the measuring of a whole command."""

import json
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

HULLWATCH = shutil.which("hullwatch", path=sysconfig.get_path("scripts")) or "hullwatch"

# A child's peak memory starts at its parent's, so each command is started from a small process.
_LAUNCHER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
wall, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([wall, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024 ** (1 + (sys.platform == "darwin"))]))
sys.exit(status)
"""

Command = Sequence[object]


class Figure(NamedTuple):
    work: str
    measured: str
    """Ours, and the peer's from the same run where there is one."""
    target: str
    met: bool


Benchmark = Callable[[Path], Iterator[Figure]]
"""Takes an empty scratch folder."""


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mib: float

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f} s CPU)"


def measure(command: Command) -> Usage:
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return Usage(*json.loads(done.stdout))


def race(work: str, ours: Command, peer_name: str, peer: Command, most: float, rounds: int = 2) -> Figure:
    """The two take turns, and each one's best counts. The target is by the clock, and CPU time is given beside it."""
    turns = [(measure(ours), measure(peer)) for _ in range(rounds)]
    mine, theirs = (Usage(*map(min, zip(*side, strict=True))) for side in zip(*turns, strict=True))
    wall, cpu = mine.wall_s / theirs.wall_s, mine.cpu_s / theirs.cpu_s
    measured = f"{mine}; {peer_name} {theirs}; {wall:.2f} × ({cpu:.2f} × CPU)"
    return Figure(work, measured, f"at most {most:g} × {peer_name}", wall <= most)
