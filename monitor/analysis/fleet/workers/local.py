"""Workers on this machine: a process for each core, or none.

The standard process pool will not do. One death breaks it for all its jobs, and on Windows and macOS it runs the
user's script again in each worker.
"""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import IO

from monitor.analysis.fleet.ship_job import answer_to
from monitor.analysis.fleet.workers.pool import Pool, WorkerDied
from monitor.analysis.without_pandas import keep_pandas_out

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other end has gone."""
    size = int.from_bytes(pipe.read(8))
    return message if size and len(message := pipe.read(size)) == size else None


class InProcess(Pool):
    """Does each job at once, in this process."""

    def room(self) -> int:
        return 1

    def submit(self, job: bytes) -> Future[bytes]:
        future: Future[bytes] = Future()
        future.set_result(answer_to(job))
        return future


class Processes(Pool):
    """Up to `count` processes, each started when it is first needed, and again if it has died."""

    def __init__(self, count: int) -> None:
        self._count, self._threads = count, ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        """By the thread that waits on each."""
        self._lock, self._closed = threading.Lock(), False
        self._scratch = TemporaryDirectory(prefix="hullwatch-", ignore_cleanup_errors=True)
        """The workers' temporary folder, so that one that is killed leaves nothing behind."""

    def room(self) -> int:
        return 2 * self._count

    def submit(self, job: bytes) -> Future[bytes]:
        return self._threads.submit(self._exchange, job)

    def _exchange(self, job: bytes) -> bytes:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise WorkerDied
            process = self._processes[thread] = self._processes.get(thread) or _started(self._scratch.name)
        assert process.stdin and process.stdout
        with suppress(OSError):
            _send(process.stdin, job)
            if answer := _receive(process.stdout):
                return answer
        with self._lock:
            _end(self._processes.pop(thread))
        raise WorkerDied

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _end(process)
        self._scratch.cleanup()


def _started(scratch: str) -> subprocess.Popen[bytes]:
    """A worker that finds its modules where this process does. Ctrl-C does not reach it, as `close` ends it."""
    modules = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"TMPDIR": scratch, "PYTHONPATH": modules},
        start_new_session=True,
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:  # closes its pipes, and waits
        pass


def _serve() -> None:
    """Answers the jobs on standard input until that closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_pandas_out()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the answers
    with suppress(BrokenPipeError), answers:
        while job := _receive(sys.stdin.buffer):
            _send(answers, answer_to(job))


if __name__ == "__main__":
    _serve()
