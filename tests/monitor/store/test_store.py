import json
import sqlite3
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.block import Block
from drivers.channels import SHIP_CHANNELS
from drivers.errors import InputError
from monitor.pipeline.frame import Frame
from monitor.store import Store, schema
from monitor.store.tables.sample_packing import pack, pack_one, unpack
from monitor.store.tables.unpacked_copy import UnpackedCopy
from tests.support.build import T0, samples


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "new" / "s.db", recording=True) as opened:
        yield opened


@given(st.integers(0, 9999), st.integers(1, 50))
def test_packing_loses_nothing(seed, count):
    rng = np.random.default_rng(seed)
    columns = {
        name: np.where(rng.random(count) < 0.3, np.nan, np.round(rng.uniform(c.low, c.high, count), c.decimals))
        for name, c in SHIP_CHANNELS.items()
    }
    block = Block(T0 + rng.integers(-9999, 9999, count), columns)
    assert unpack(pack(block)).samples() == block.samples()
    assert [unpack(pack_one(each)).samples()[0] for each in block.samples()[:3]] == block.samples()[:3]


def test_single_seconds_are_packed_into_whole_rows(store, monkeypatch):
    monkeypatch.setattr("monitor.store.tables.samples.PACKED_SAMPLES", 10)
    block = samples(25, stw_knots=np.arange(25) / 1000)
    for each in block.samples():
        store.samples.pack_if_due(store.samples.add_one(each))
    assert [count for (count,) in store.database.all("SELECT count FROM samples")] == [10, 10, 1, 1, 1, 1, 1]
    assert Block.join(list(store.samples.blocks())).samples() == block.samples()


@pytest.mark.parametrize(("has_room", "unpackings"), [(True, 2), (False, 4)])
def test_frames_are_unpacked_anew_only_if_they_have_changed_or_cannot_be_kept(
    tmp_path, monkeypatch, has_room, unpackings
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if has_room else tmp_path / "absent"))
    copy, made = UnpackedCopy(), []

    def read(day):
        return copy.get(lambda: day, lambda: made.append(day) or {"": Frame.of([{"day": day}])})[""]["day"][0]

    assert [read(day) for day in (1, 1, 2, 2)] == [1, 1, 2, 2]
    assert len(made) == unpackings
    copy.close()


def test_samples_read_back_whole_from_any_place_while_they_are_packed(store):
    block = samples(1500, stw_knots=np.arange(1500) / 1000)
    for start in range(0, 1500, 25):
        store.samples.add(block[start : start + 25])
    assert store.database.one("SELECT count(*) FROM samples") == 2 + 300 // 25
    assert Block.join(list(store.samples.blocks())).samples() == block.samples()
    for after in (0, 1, 599, 600, 1190, 1499, 1500):
        found, reached = store.samples.after(after, 40)
        assert (found.samples(), reached) == (block[after : after + 40].samples(), min(after + 40, 1500))


def test_a_clock_that_steps_back_overwrites_nothing(store):
    store.samples.add(samples(5, stw_knots=1))
    store.samples.add(samples(5, stw_knots=2))
    assert Block.join(list(store.samples.blocks())).columns["stw_knots"].tolist() == [1] * 5 + [2] * 5


def test_a_cursor_moves_only_when_told_and_live_samples_come_before_the_backlog(store):
    store.samples.add(samples(250))
    store.outbox.add("kpi", {"p_k": 0.1})
    assert store.outbox.next_for("a", 100, samples=True).samples.time.tolist() == [T0 + 249]
    order = []
    while delivery := store.outbox.next_for("a", 100, samples=True):
        order.append(delivery.records or (delivery.samples.time[0] - T0, len(delivery.samples)))
        delivery.confirm()
    assert order == [(249, 1), [("kpi", {"p_k": 0.1})], (0, 100), (100, 100), (200, 49)]
    assert store.outbox.waiting("a", samples=True) == {"results": 0, "samples": 0}
    assert store.outbox.waiting("b", samples=True) == {"results": 1, "samples": 250}


def test_only_one_process_records(store):
    with pytest.raises(InputError, match="already recording"):
        Store(store.path, recording=True)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA application_id = 1213549644; PRAGMA user_version = 99; CREATE TABLE t (x)", "has format 99"),
        ("CREATE TABLE accounts (x)", "another program's database"),
    ],
)
def test_a_newer_or_foreign_store_is_refused_untouched(tmp_path, script, message):
    path = tmp_path / "s.db"
    connection = sqlite3.connect(path)
    connection.executescript(script)
    connection.close()
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        Store(path, recording=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("version", range(1, schema.VERSION))
def test_an_older_store_is_migrated_whole(tmp_path, version):
    block, measured = samples(5), {"start": T0, "end": T0 + 5, "stw_knots": 13.0}
    connection = sqlite3.connect(tmp_path / "s.db")
    connection.executescript(";".join(schema.MIGRATIONS[:version]))
    connection.executescript(f"PRAGMA application_id = {schema.APPLICATION_ID}; PRAGMA user_version = {version}")
    connection.execute("INSERT INTO samples VALUES (1, 5, ?, ?, ?)", (T0, T0 + 4, pack(block)))
    connection.execute(
        "INSERT INTO periods (start, end, measured) VALUES (?, ?, ?)",
        (T0, T0 + 5, zlib.compress(json.dumps(measured).encode())),
    )
    connection.commit()
    connection.close()
    with Store(tmp_path / "s.db") as store:
        assert store.database.one("PRAGMA user_version") == schema.VERSION
        assert next(store.samples.blocks()).samples() == block.samples()
        assert (list(store.periods.latest().rows()), store.logbook.notes()) == ([measured], ([], [], []))


def test_on_a_slow_server_live_samples_leave_room_for_the_rest(store):
    store.samples.add(samples(250))
    store.outbox.add("kpi", {"p_k": 0.1})
    sent = []
    for second in range(250, 258):  # each delivery takes so long that there is a new sample
        delivery = store.outbox.next_for("a", 100, samples=True)
        store.samples.add(samples(1, T0 + second))
        delivery.confirm()
        sent.append(len(delivery.samples))
    assert sent == [1, 0, 2, 100, 2, 100, 2, 49]
