"""The tutorials' own code blocks are run, and have to print what the `text` block after them says.

Set TUTORIAL_ENV to a virtual environment to run the Python tutorial on the hullwatch that is installed there.
"""

import csv
import json
import os
import re
import subprocess
import sysconfig
from pathlib import Path
from urllib.request import Request, urlopen

import pytest

from drivers.errors import InputError
from monitor.cli.examples import examples
from tests.support.data import ROOT

OWN_SCRIPTS = sysconfig.get_path("scripts")
BLOCK = re.compile(
    r"^(\*Not run by the tests[^\n]*\n\n)?```(sh|python)\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.S | re.M
)
NEXT = "=== next block ==="
ENDLESS = "# runs until Ctrl-C"


def says(printed, promised):
    """`...` stands for anything, and line breaks count as spaces."""
    parts = (re.escape(" ".join(part.split())) for part in promised.split("..."))
    return bool(re.search(".*".join(parts), " ".join(printed.split())))


def read(name):
    return (ROOT / f"docs/tutorials/{name}.md").read_text(encoding="utf-8")


def environment(scripts):
    env = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "HULLWATCH_CONFIG")}
    return env | {"PATH": f"{scripts}{os.pathsep}{env['PATH']}", "OPENBLAS_NUM_THREADS": "1"}


def follow(name, folder, scripts=OWN_SCRIPTS):
    """Runs the shell blocks in one shell, and then the Python blocks in one program, in the folder that it ends in.

    A block that runs until Ctrl-C is left to a test of its own.
    """
    page = read(name)
    blocks = [block[1:] for block in BLOCK.findall(page) if not block[0]]
    assert sum(bool(promised) for *_, promised in blocks) == page.count("```text") > 0
    blocks = [block for block in blocks if ENDLESS not in block[1]]
    shell, python = ([block for block in blocks if block[0] == language] for language in ("sh", "python"))
    assert blocks == shell + python
    (folder / "steps.py").write_text("".join(f"{code}print({NEXT!r})\n" for _, code, _ in python), encoding="utf-8")
    script = "".join(f"{code}echo {NEXT}\n" for _, code, _ in shell) + '"$0/python" "$1"'
    command = ["bash", "-ec", script, scripts, folder / "steps.py"]
    done = subprocess.run(command, cwd=folder, env=environment(scripts), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Warning:" not in done.stderr
    for (_, code, promised), printed in zip(blocks, done.stdout.split(NEXT)[:-1], strict=True):
        assert says(printed, promised), f"{code}\nprints\n{printed}\nand not\n{promised}"
    return folder / "sample"


def test_a_wrong_promise_is_noticed():
    assert says("19.3 % more\n  power, rising", "19.3 % ... power,")
    assert not says("19.3 % more power", "19.4 % ... power")
    assert not says("19.3 % more power", "power ... 19.3")


def test_the_chief_engineers_tutorial(tmp_path):
    assert (follow("chief-engineer", tmp_path) / "boat/out/report.html").exists()


def test_the_set_up_page_has_what_the_chief_engineer_is_told_to_press(tmp_path):
    page = read("chief-engineer")
    [(code, promised)] = [block[2:] for block in BLOCK.findall(page) if ENDLESS in block[2]]
    command = [*code.partition("#")[0].split(), "--port", "0", "--no-browser"]
    env = environment(OWN_SCRIPTS) | {"PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = process.stdout.readline()
            assert says(printed, promised)
            opening = json.dumps({"action": "open", "form": {}}).encode()
            request = Request(printed.split()[-1], opening, {"Content-Type": "application/json"})
            with urlopen(request, timeout=60) as reply:
                served = reply.read().decode()
        finally:
            process.terminate()
    labels = re.findall(r'"(.+?)"', page.partition(ENDLESS)[2])
    assert labels and [label for label in labels if label not in served] == []


def test_the_superintendents_tutorial_finds_the_truth_and_the_python_one_gives_its_numbers(tmp_path_factory):
    other = os.environ.get("TUTORIAL_ENV")
    command = follow("superintendent", tmp_path_factory.mktemp("command")) / "out"
    scripts = Path(other, "bin") if other else OWN_SCRIPTS
    python = follow("naval-architect", tmp_path_factory.mktemp("python"), scripts) / "from-python"
    ours, theirs = (json.loads((out / "summary.json").read_text(encoding="utf-8")) for out in (python, command))
    for part in ("latest", "events", "cost", "clean_curve", "forecast", "advice"):
        assert ours[part] == theirs[part]
    assert (python / "trend.csv").read_bytes() == (command / "trend.csv").read_bytes()
    page = read("superintendent")
    truth = float(re.search(r"true extra power on her last day is ([\d.]+)", page)[1]) / 100
    assert theirs["latest"]["p_k_corrected"]["low"] < truth < theirs["latest"]["p_k_corrected"]["high"]
    with (command.parent / "fleet-out/fleet.csv").open(encoding="utf-8-sig") as file:
        ships = list(csv.DictReader(file))
    assert len(ships) == 3
    for ship in ships:
        truth = float(re.search(rf"{ship['ship']} ([\d.]+) %", page)[1]) / 100
        assert float(ship["p_k_low"]) < truth < float(ship["p_k_high"])


def test_examples_overwrites_nothing(tmp_path):
    (tmp_path / "events.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already has events\.csv"):
        examples(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"events.csv": "mine"}
