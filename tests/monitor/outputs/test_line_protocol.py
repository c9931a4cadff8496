from hypothesis import given, settings
from hypothesis import strategies as st
from influxdb_client import Point

from monitor.outputs.servers.line_protocol import lines_of

TEXT = st.text(' ,="\\\t\naé', min_size=1, max_size=6)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.dictionaries(TEXT, st.floats() | TEXT, max_size=4), st.sampled_from(["a", "a b,c=d", 'é"']))
def test_a_line_is_the_one_that_influxdb_client_writes(fields, vessel):
    point = Point("sample").tag("vessel", vessel).time(1_500_000_000)
    for name, value in fields.items():
        point.field(name, " ".join(value.splitlines()) if isinstance(value, str) else value)
    expected = [line for line in [point.to_line_protocol()] if line]
    assert lines_of("sample", {"time": "1970-01-01T00:00:01.500Z", **fields}, vessel) == expected
