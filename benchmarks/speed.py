"""Speed and memory against their targets: `uv run --with pandas python benchmarks/speed.py [NAME...]`.

docs/method/speed.md says what it needs.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the rigs in tests/support

import speed_daemon
import speed_files
import speed_fit
from rig import Benchmark

BENCHMARKS: dict[str, Benchmark] = {
    "load": speed_daemon.load,
    "tcp": speed_daemon.tcp,
    "ageing": speed_daemon.ageing,
    "logs": speed_files.logs,
    "table": speed_files.table,
    "year": speed_files.year,
    "fit": speed_fit.fit,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; all by default")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(BENCHMARKS)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # installed programs are compiled already
    print("| Work | Ours, and the peer | Target | |\n|---|---|---|---|")
    took, all_met = [], True
    for name in names:
        began = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="hullwatch-speed-") as scratch:
            for work, measured, target, met in BENCHMARKS[name](Path(scratch)):
                print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)
                all_met &= met
        took.append(f"{name} {time.monotonic() - began:.0f} s")
    print(f"\nTook: {', '.join(took)}.")
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()
