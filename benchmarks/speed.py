"""Speed and memory against their targets: `uv run --with pandas python benchmarks/speed.py [--short] [NAME...]`.

docs/method/speed.md says what it needs.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the rigs in tests/support

import speed_daemon
import speed_files
import speed_fit
import speed_page
from rig import Figure

_OUTCOMES = {True: "met", False: "MISSED", None: "not judged"}


def benchmarks(stores: Path) -> dict[str, Callable[[Path, bool], Iterator[Figure]]]:
    """Each takes an empty scratch folder, and whether to run its short form. Long stores are kept in `stores`."""
    return {
        "ageing": speed_daemon.ageing,  # first, as it counts this process's memory
        "load": partial(speed_daemon.load, stores=stores),
        "page": partial(speed_page.page, stores=stores),
        "tcp": speed_daemon.tcp,
        "logs": speed_files.logs,
        "table": speed_files.table,
        "noon": speed_files.noon,
        "year": speed_files.year,
        "fit": lambda scratch, _: speed_fit.fit(scratch),
    }


def main() -> None:
    names, parser = list(benchmarks(Path())), argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--short", action="store_true", help="measure every row in under ten minutes")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the ten-year store here, for the next run")
    asked = parser.parse_args()
    if unknown := [name for name in asked.names if name not in names]:
        parser.error(f"{unknown[0]} is not one of {', '.join(names)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # installed programs are compiled already
    print("| Work | Ours, and the peer | Target | |\n|---|---|---|---|")
    took, missed = [], False
    with tempfile.TemporaryDirectory(prefix="hullwatch-stores-") as stores:
        for name in asked.names or names:
            began, run = time.monotonic(), benchmarks(asked.keep or Path(stores))[name]
            with tempfile.TemporaryDirectory(prefix="hullwatch-speed-") as scratch:
                for work, measured, target, met in run(Path(scratch), asked.short):
                    print(f"| {work} | {measured} | {target} | {_OUTCOMES[met]} |", flush=True)
                    missed |= _OUTCOMES[met] == "MISSED"
            took.append(f"{name} {time.monotonic() - began:.0f} s")
    print(f"\nTook: {', '.join(took)}.")
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
