"""hullwatch demo"""

import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer


def demo(
    seconds: Annotated[float | None, typer.Option(min=0, help="End after this long. Otherwise Ctrl-C ends it.")] = None,
    keep: Annotated[Path | None, typer.Option(help="Keep the config and the store in this new folder.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The page's port; 8750 if that is free.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Run the real daemon against a simulated ship, with no set-up."""
    deadline = None if seconds is None else time.monotonic() + seconds
    print("DEMO: a simulated 19 m twin-screw boat. Nothing here comes from a real ship.")
    import asyncio

    from monitor.daemon.demo import run_demo

    with tempfile.TemporaryDirectory(prefix="hullwatch-demo-", ignore_cleanup_errors=True) as scratch:
        asyncio.run(run_demo(keep or Path(scratch), deadline, port, browser=browser))
    if keep:
        print(f"\nKept in {keep}. Try: hullwatch status --config {keep / 'config.toml'}")
