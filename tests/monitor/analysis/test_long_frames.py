import numpy as np
import pytest

from monitor.analysis import long_frames
from monitor.pipeline.frame import Frame, labels


@pytest.mark.parametrize("room", [True, False])
def test_parts_that_wait_on_disk_are_joined_as_any_others(monkeypatch, tmp_path, room):
    monkeypatch.setattr(long_frames, "_MOST_HELD_ROWS", 4)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if room else tmp_path / "absent"))
    random, parts = np.random.default_rng(0), []
    for count in [0, 3, 1, 50, 0, 7, 200, 2]:
        columns = {"stw_knots": random.random(count), "status": labels(count, f"{count}"), "p_k": random.random(count)}
        some = {name: values for name, values in columns.items() if random.random() < 0.5}
        parts.append(Frame({"start": random.random(count), "samples": np.full(count, 60.0)} | some))
    assert list(long_frames.joined(parts).rows()) == list(Frame.join(parts).rows())
