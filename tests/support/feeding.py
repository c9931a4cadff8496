"""Lines into a source's intake."""

from contextlib import asynccontextmanager

from drivers.live_source import LiveSource
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder
from monitor.simulate.instrument_output import sentence
from tests.support.servers import running


def intake(shafts=("main",), **settings):
    source = Source.model_validate({"name": "test", "port": "x"} | settings)
    source.check_channels(shafts)
    return SourceDecoder(source, shafts)


def values(port, line, time=0.0):
    """What a line gives, without missing values. Text is the body of a sentence, and gets its checksum."""
    report = port.read((line if isinstance(line, bytes) else sentence(line)).strip(b"\r\n"), time)
    return report and {name: value for name, value in report.values.items() if value == value}


@asynccontextmanager
async def reading(port, **settings):
    heard = []
    link = LiveSource(
        Source(name="test", port=str(port), **settings), ["main"], lambda _, __, report: heard.append(report.values)
    )
    async with running(link.run()):
        yield link, heard
