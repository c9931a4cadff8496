import re
import subprocess

from tests.support.command import HULLWATCH
from tests.support.data import ROOT
from tests.support.servers import program


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "hullwatch.service"
    unit.write_text((ROOT / "systemd/hullwatch.service").read_text().replace("/opt/hullwatch/bin/hullwatch", HULLWATCH))
    analyze = program("systemd-analyze")
    subprocess.run([analyze, "verify", "--recursive-errors=no", unit], check=True)
    report = subprocess.run([analyze, "security", "--offline=true", unit], capture_output=True, text=True).stdout
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0
