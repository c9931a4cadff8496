"""Brokers that run the recipes in mqtt/, with only their addresses and paths changed."""

import os
import shutil
import subprocess

from tests.support.data import ROOT
from tests.support.servers import Mosquitto, program


def certify(folder, **names):
    """An authority, and for each file's stem a certificate with that common name."""

    def make(stem, name, *more):
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN={name}"
        words = [*request.split(), "-keyout", f"{stem}.key", "-out", f"{stem}.pem", *more]
        subprocess.run([program("openssl"), *words], cwd=folder, check=True, capture_output=True)

    make("ca", "authority")
    for stem, name in names.items():
        ends = ["-addext", "basicConstraints=CA:FALSE", "-addext", "subjectAltName=IP:127.0.0.1"]
        make(stem, name, "-CA", "ca.pem", "-CAkey", "ca.key", *ends)


class Recipe(Mosquitto):
    def __init__(self, folder, name, shore_port=None):
        super().__init__(folder / name)
        shutil.copy(ROOT / "mqtt/shore.acl", self.folder)
        self.text = (ROOT / f"mqtt/{name}.conf").read_text(encoding="utf-8")
        for shipped, here in {
            "listener 1883 127.0.0.1": f"listener {self.port} 127.0.0.1",
            "listener 8883": f"listener {self.port} 127.0.0.1",
            "shore.example.com:8883": f"127.0.0.1:{shore_port}",
            "/etc/mosquitto/certs": folder,
            "/etc/mosquitto": self.folder,
            "/var/lib/mosquitto": self.folder,
        }.items():
            self.text = self.text.replace(shipped, str(here))
        reaching_out = [line for line in self.text.splitlines() if line.startswith(("listener", "address"))]
        assert all("127.0.0.1" in line for line in reaching_out)

    def command(self):
        (self.folder / "conf").write_text("user root\n" * (os.geteuid() == 0) + self.text)
        return [program("mosquitto"), "-c", "conf"]

    def restart(self):
        self.process.terminate()
        self.process.wait()
        self.start()
