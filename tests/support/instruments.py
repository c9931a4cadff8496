"""Instruments that talk in real time, on pseudo-terminals."""

import threading
from contextlib import contextmanager, suppress

from monitor.simulate.instrument_output import sentence
from tests.support.servers import SerialPort

PATTERN = r"^(?P<main_rpm>[-\d.]+),(?P<main_torque_knm>[-\d.]+)"


@contextmanager
def instruments(folder, torque=lambda: 410):
    """Yields the [[source]] blocks."""
    stop = threading.Event()

    def talk():
        while not stop.wait(0.25):
            with suppress(BlockingIOError):
                bridge.write(sentence("VDVBW,13.0,0.0,A,,,V") + b"\xff\xfe noise\r\n" + sentence("HEHDT,0.0,T"))
                meter.write(b"104.0,%.1f\r\n" % torque())

    with SerialPort(folder / "bridge") as bridge, SerialPort(folder / "meter") as meter:
        thread = threading.Thread(target=talk)
        thread.start()
        try:
            yield [
                {"name": "bridge", "port": str(bridge.path)},
                {"name": "shaft meter", "port": str(meter.path), "protocol": "lines", "pattern": PATTERN},
                {"name": "absent", "port": str(folder / "absent")},
            ]
        finally:
            stop.set()
            thread.join()
