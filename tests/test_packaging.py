import re
import subprocess

from tests.support.command import HULLWATCH
from tests.support.data import ROOT
from tests.support.servers import program


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "hullwatch.service"
    unit.write_text((ROOT / "systemd/hullwatch.service").read_text().replace("/opt/hullwatch/bin/hullwatch", HULLWATCH))
    assert "\nReadWritePaths=-/etc/hullwatch\n" in unit.read_text()
    analyze = program("systemd-analyze")
    subprocess.run([analyze, "verify", "--recursive-errors=no", unit], check=True)
    report = subprocess.run([analyze, "security", "--offline=true", unit], capture_output=True, text=True).stdout
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0


def test_the_unit_lets_the_worker_lower_its_priority_and_the_manual_lets_its_user_scan_ports():
    def calls(name):
        if not name.startswith("@"):
            return {name}
        listed = subprocess.check_output([program("systemd-analyze"), "syscall-filter", name], text=True)
        return {
            call for line in listed.splitlines()[1:] if "#" not in line and line.strip() for call in calls(line.strip())
        }

    allowed = set()
    for deny, names in re.findall(r"(?m)^SystemCallFilter=(~?)(.*)", (ROOT / "systemd/hullwatch.service").read_text()):
        named = {call for name in names.split() for call in calls(name)}
        allowed = allowed - named if deny else allowed | named
    assert allowed & {"getpriority", "setpriority", "setrlimit"} == {"getpriority", "setpriority"}
    assert re.search(r"useradd .*--groups dialout", (ROOT / "docs/reference/operating.md").read_text())
