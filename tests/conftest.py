import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run side by side

import pytest
from hypothesis import HealthCheck, settings

from tests.support import servers

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def broker(tmp_path):
    with servers.Mosquitto(tmp_path / "broker") as server:
        yield server


@pytest.fixture
def influx(tmp_path):
    with servers.Influx(tmp_path / "influx") as server:
        yield server
