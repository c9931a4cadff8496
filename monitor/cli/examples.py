"""hullwatch examples"""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError

_CONFIG_HEADING = "# A SIMULATED ship, written by `hullwatch examples`. Nothing here comes from a real one.\n\n"


def examples(folder: Annotated[Path, typer.Argument(help="The folder to write to. It is made if need be.")]) -> None:
    """Write simulated sample files for the tutorials. No file is overwritten."""
    import tomli_w

    from monitor.simulate.example_files import example_files

    made = example_files()
    if taken := [name for name in made.files if (folder / name).exists()]:
        raise InputError(f"{folder} already has {', '.join(taken)}. Nothing was written: choose another folder.")
    for name, content in made.files.items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(
                    content if isinstance(content, bytes) else (_CONFIG_HEADING + tomli_w.dumps(content)).encode()
                )
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    print(f"Wrote SIMULATED files to {folder}. Nothing in them comes from a real ship.")
    print("  config.toml, noon.csv, events.csv: a tanker's 18 months, with a dry dock and a hull cleaning")
    print("  boat/: half an hour of a clean boat's instruments, with her own config.toml")
    truths = ", ".join(f"{name} {100 * p_k:.1f} %" for name, p_k in made.sisters_p_k.items())
    print(f"  fleet/: ten months of three sisters in one table. Their true extra power at the end: {truths}")
    print(f"The tanker's true extra power on her last day is {100 * made.true_p_k:.1f} % at {made.speed_knots:g} kn.")
