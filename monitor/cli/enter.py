"""hullwatch enter"""

import time
from itertools import groupby
from typing import Annotated

import typer

from drivers.errors import BadLine, InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, parse_time


def _value(text: str) -> tuple[str, float]:
    """The channel and the number in an argument such as draught_fwd_m=10.8."""
    from drivers.channels import channel
    from drivers.tables.values.numbers import cell_number
    from monitor.analysis.logbook import require_enterable

    name, _, number = text.partition("=")
    require_enterable(name)
    spec = channel(name)
    try:
        value = cell_number(number, ".", spec, spec.unit)
    except BadLine:
        raise InputError(f'{name}: "{number}" is not a number. Write it as {name}=10.5.') from None
    return name, value


def enter(
    values: Annotated[
        list[str] | None,
        typer.Argument(
            help="Such as draught_fwd_m=10.8 draught_aft_m=11.2. With none, lists them.", show_default=False
        ),
    ] = None,
    at: Annotated[str | None, typer.Option(help="From when they hold, in UTC. Now, if left out.")] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take back what was entered for the time --at.")] = False,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Enter values that no instrument gives, such as departure draughts."""
    from monitor.analysis.logbook import checked_entries
    from monitor.config import load_config
    from monitor.pipeline.times import iso
    from monitor.store import Store

    settings, when = load_config(config), parse_time("--at", at) if at else time.time() // 1
    given = checked_entries(dict(map(_value, values or [])), when, settings.vessel)
    with Store.of(settings, create=bool(given), read_only=not (given or withdraw)) as store:
        if withdraw and not store.logbook.withdraw(when):
            raise InputError(f"Nothing was entered for {iso(when)}. Give --at a time that `hullwatch enter` lists.")
        if given:
            store.logbook.enter(given)
        entries = [entry for entry in store.logbook.entries() if not given or entry.time == when]
    for since, same_time in groupby(entries, lambda entry: entry.time):
        print(f"From {iso(since)}:", *(f"{entry.channel}={entry.value:g}" for entry in same_time))
    if not entries:
        print("There are no entries.")
