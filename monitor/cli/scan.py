"""hullwatch scan"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from drivers.errors import InputError

if TYPE_CHECKING:
    from drivers.port_scan import Survey

_UNSHOWN = ("time_of_day", "depth_below_hull", "bottom_lost")


def toml_value(value: Any) -> str:
    """The value written as TOML."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def source_block(settings: dict[str, Any]) -> str:
    """These settings as the text of a [[source]] block."""
    return "\n".join(["[[source]]", *(f"{key} = {toml_value(value)}" for key, value in settings.items())])


def _from_file(path: Path) -> tuple[dict[str, Any], list[bytes], float | None]:
    """Source settings for a log, its first lines, and the time [s] that they span if they are stamped."""
    from drivers.port_scan import lines_of
    from drivers.recordings.input_file import InputFile
    from drivers.recordings.instrument_log import split_stamp

    stamped = [split_stamp(line) for line in lines_of(InputFile(path).head(1 << 17)) if not line.startswith(b"#")]
    times = [time for time, _ in stamped if time]
    return (
        {"name": path.stem, "files": path.name},
        [line for _, line in stamped],
        times[-1] - times[0] if times else None,
    )


async def _from_port(given: dict[str, Any], seconds: float) -> tuple[dict[str, Any], list[bytes], float | None]:
    """Source settings for a port, with the baud rate found, the lines received, and the time [s] listened."""
    from pydantic import ValidationError

    from drivers.port_scan import hear
    from drivers.settings import Source

    try:
        source = Source.model_validate(given | ({"protocol": "json"} if "topic" in given else {}))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(" ".join([*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")])) from None
    heard = await hear(
        source, seconds, baud_known="baud" in given, trying=lambda baud: print(f"Trying {baud} baud…", file=sys.stderr)
    )
    return given | ({"baud": heard.baud} if heard.baud else {}), heard.lines, heard.seconds


def examine(port: str, seconds: float = 5, **more: Any) -> tuple["Survey", float | None]:
    """A survey of what a port or a log carries, and the time [s] that it covers, or None if that is unknown."""
    import asyncio

    from drivers.port_scan import survey
    from drivers.transports.ports import name_for

    if Path(port).is_file():
        settings, lines, took = _from_file(Path(port))
    else:
        given = {"name": name_for(port), "port": port} | {k: v for k, v in more.items() if v}
        settings, lines, took = asyncio.run(_from_port(given, seconds))
    if not lines:
        raise InputError(
            f"{port}: sent nothing. Check the cable and the power, or listen longer with --seconds. "
            "A Modbus device speaks only when asked: see docs/reference/instruments.md."
        )
    found = survey(lines, ["main"])
    found.settings = settings | found.settings
    return found, took


def scan(
    port: Annotated[str, typer.Argument(help="A serial port; tcp://, udp://, ws:// or mqtt://host:port; or a log.")],
    seconds: Annotated[float, typer.Option(min=0.2, help="How long to listen.")] = 5,
    baud: Annotated[int | None, typer.Option(help="The baud rate, if it is known.")] = None,
    framing: Annotated[str | None, typer.Option(help="Such as 7E1, if it is not 8N1.")] = None,
    topic: Annotated[str | None, typer.Option(help="For mqtt://, the topic to subscribe to.")] = None,
    interface: Annotated[str | None, typer.Option(help="For multicast, the network, such as eth1.")] = None,
) -> None:
    """Find what a port carries, and print the [[source]] block that reads it."""
    found, took = examine(port, seconds, baud=baud, framing=framing, topic=topic, interface=interface)
    print(f"{'line':<14}{'per second' if took else 'count':>11}  channels, with their latest values")
    for kind, count in sorted(found.counts.items()):
        values = found.channels.get(kind, {})
        shown = [
            name if name == "time" else f"{name} {value:.6g}" for name, value in values.items() if name not in _UNSHOWN
        ]
        print(f"{kind!a}"[1:-1].ljust(14) + f"{count / (took or 1):>11.1f}  {', '.join(shown) or '-'}")
    if found.bad:
        print(f"{found.bad} lines could not be read.")
    print("", *(f"# {hint}" for hint in found.hints), source_block(found.settings), sep="\n")
