import asyncio

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers.block import Block
from drivers.channels import channel
from monitor.config.outputs import Mqtt
from monitor.outputs.records import sample_record, sample_records
from monitor.outputs.servers.mqtt import MqttOutput
from monitor.outputs.servers.store_follower import FreshSample
from tests.support.build import T0
from tests.support.deliveries import waiting
from tests.support.servers import eventually, payloads, running

WIND = ("wind_rel_speed_ms", "wind_rel_dir_deg", "wind_true_angle_deg", "wind_true_speed_ms", "wind_true_dir_deg")


@given(st.integers(0, 9999))
def test_a_single_sample_gives_the_record_that_it_would_in_a_block(seed):
    rng = np.random.default_rng(seed)
    values = {
        name: round(rng.uniform(0, 359 if name.endswith("_deg") else 25), channel(name).decimals)
        for name in (*WIND, "sog_knots", "cog_deg", "heading_deg")
        if rng.random() < (0.3 if "true" in name else 0.8)
    }
    assert sample_record((T0, values)) == next(sample_records(Block.of([(T0, values)])))


def test_fresh_samples_are_not_read_back_unless_one_was_missed(store, broker, monkeypatch):
    output, read_back, after = MqttOutput(store, Mqtt(port=broker.port), "ship"), [], store.samples.after
    monkeypatch.setattr(
        store.samples, "after", lambda number, most: read_back.append(number + 1) or after(number, most)
    )

    async def scenario():
        async with running(output.run()):
            for second in range(1, 9):
                number = store.samples.add_one(sample := (T0 + second, {"stw_knots": second}))
                if second != 5:
                    output.add_fresh(FreshSample(store.database.openings, number, sample_record(sample)))
                    await eventually(lambda: not waiting(output) and output._news._waiters)

    with broker.subscriber() as heard:
        asyncio.run(scenario())
        asyncio.run(eventually(lambda: len(payloads(heard, "sample")) >= 8))
    assert [each["stw_knots"] for each in payloads(heard, "sample")] == [*range(1, 9)]
    assert read_back == [1, 5]
