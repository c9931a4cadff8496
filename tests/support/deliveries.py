"""Results in a store, and what becomes of them on their way out."""

from monitor.daemon.health.checks import HealthChecks
from monitor.pipeline.frame import Frame
from monitor.pipeline.times import iso
from tests.support.servers import eventually, running


def add_periods(store, *starts):
    rows = [{"start": start, "end": start + 600, "samples": 600, "status": "valid"} for start in starts]
    first = store.periods.last_id() + 1
    store.periods.add(Frame.of(rows), store.periods.generation())
    store.periods.set_results(range(first, first + len(rows)), Frame.of(rows), "settings")


def add_verdicts(store, *times):
    with store.database.transaction():
        for time in times:
            store.outbox.add("kpi", {"time": iso(time), "p_k": 0.1})


def waiting(output):
    return sum(output.health()["waiting"].values())


async def drained(output):
    async with running(output.run()):
        await eventually(lambda: not waiting(output))
    return output


def alerts(output):
    return {code: text for (code, _), text in HealthChecks([], [output]).troubles([]).items()}
