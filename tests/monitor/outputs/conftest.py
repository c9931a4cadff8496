import pytest

from monitor.store import Store


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "hullwatch.db", recording=True) as opened:
        yield opened


@pytest.fixture
def quick_retries(monkeypatch):
    monkeypatch.setattr("monitor.outputs.servers.store_follower._LONGEST_WAIT_S", 0.05)
