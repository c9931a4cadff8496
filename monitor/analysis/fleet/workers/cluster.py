"""Workers of a Dask cluster. They are sent all that they need, and share no disk with this machine."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from drivers.errors import HullwatchError, InputError
from monitor.analysis.fleet.ship_job import answer_to
from monitor.analysis.fleet.workers.pool import Pool, WorkerDied

CONNECTING_S = 10
WITHOUT_WORKERS_S = 120
"""How long to wait for a worker when the cluster has none."""
_LOOK_EVERY_S = 1
_LOG = logging.getLogger("distributed.client")


def _say_nothing(_: logging.LogRecord) -> bool:
    """Dask's client logs each loss with a traceback. Here a loss costs only time, or is raised in plain words."""
    return False


class Cluster(Pool):
    """Raises InputError if Dask is not installed, the scheduler is out of reach, or a machine has another hullwatch."""

    shares_files = False
    tries = 2
    """The scheduler makes several tries of each."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A cluster needs the extra hullwatch[fleet]. In a clone: pip install '.[fleet]'") from None
        dask: Any = distributed
        self._address, self._killed = address, dask.KilledWorker
        self._threads: dict[str, int] = {}
        self._looked, self._last_worker = 0.0, time.monotonic()
        try:
            self._client = dask.Client(address, timeout=CONNECTING_S, set_as_default=False, name="hullwatch")
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{address}: no Dask scheduler answers there ({error}). Give the address that `dask scheduler` prints, "
                "such as tcp://10.0.0.5:8786."
            ) from None
        try:
            self._require_our_version("its scheduler", self._scheduler_version())
        except InputError:
            self.close()
            raise
        _LOG.addFilter(_say_nothing)
        self._executor = self._client.get_executor(pure=False)

    def _scheduler_version(self) -> object:
        try:
            return self._client.run_on_scheduler(version, "hullwatch")
        except ImportError as error:
            return error

    def _require_our_version(self, who: str, theirs: object) -> None:
        if theirs != (ours := version("hullwatch")):
            has = f"hullwatch {theirs}" if isinstance(theirs, str) else "no hullwatch"
            raise InputError(f"{self._address}: {who} has {has}, and this is {ours}. Install the same on all of them.")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except HullwatchError:
            raise
        except (Exception, CancelledError) as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise HullwatchError(f"{self._address}: the connection to the scheduler was lost. Run again.") from error

    def room(self) -> int:
        if (now := time.monotonic()) - self._looked > _LOOK_EVERY_S:
            with self._connected():
                threads = self._client.nthreads()
                if new := [worker for worker in threads if worker not in self._threads]:
                    found = self._client.run(version, "hullwatch", workers=new, on_error="return")
                    for worker, theirs in found.items():
                        if isinstance(theirs, str | ImportError):  # any other error is of one that has just died
                            self._require_our_version(f"the worker at {worker}", theirs)
            self._threads, self._looked = threads, now
            if threads:
                self._last_worker = now
            elif now - self._last_worker > WITHOUT_WORKERS_S:
                raise HullwatchError(
                    f"{self._address}: has had no worker for {WITHOUT_WORKERS_S} s. "
                    f"Start some with `dask worker {self._address} --nworkers auto --nthreads 1`."
                )
        return max(2 * sum(self._threads.values()), 1)

    def submit(self, job: bytes) -> Future[bytes]:
        with self._connected(), warnings.catch_warnings():
            # A job is sent with its data on purpose: the scheduler can then give it to another worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(answer_to, job)

    def answer_of(self, future: Future[bytes]) -> bytes:
        with self._connected():
            if not isinstance(future.exception(), self._killed):
                return future.result()
        raise WorkerDied

    def close(self) -> None:
        self._client.close()
        _LOG.removeFilter(_say_nothing)
