"""The installed `hullwatch` command."""

import json
import shutil
import signal
import subprocess
import sysconfig
from contextlib import contextmanager
from types import SimpleNamespace

from tests.support.data import read_csv

HULLWATCH = shutil.which("hullwatch", path=sysconfig.get_path("scripts"))


def hullwatch(*words, expect=0, **options):
    done = subprocess.run([HULLWATCH, *map(str, words)], capture_output=True, text=True, timeout=180, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert "Warning:" not in done.stderr
    return done


def analyse(files, config, out, *more):
    printed = hullwatch("analyse", *files, "--config", config, "--out", out, *more).stdout
    return SimpleNamespace(
        printed=" ".join(printed.split()),
        periods=read_csv(out / "periods.csv"),
        summary=json.loads((out / "summary.json").read_text(encoding="utf-8")),
        samples=read_csv(out / "samples.csv") if "--samples" in more else None,
    )


@contextmanager
def daemon(config, before=(), **options):
    """`before` is a command that runs it."""
    log = config.with_name("daemon.log")
    with log.open("a") as file:
        process = subprocess.Popen([*before, HULLWATCH, "run", "--config", config], stderr=file, **options)
    process.log = log
    try:
        yield process
    finally:
        if process.poll() is None:
            process.send_signal(signal.SIGTERM)
            try:
                assert process.wait(30) == 0, log.read_text()
            finally:
                process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()
