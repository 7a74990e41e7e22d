"""Local worker processes. Unlike a standard pool, they outlive the death of one of them."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from vppcosim.studies.sweep.jobs import Job

GRACE_SECONDS = 10.0
_ATTEMPTS = 2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

type Outcomes = Generator[tuple[Job, list[str]]]
"""Each job as it ends, with what went wrong."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """One process, which starts when it is needed and again if it dies."""

    def __init__(self) -> None:
        self._search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        self._process: subprocess.Popen[str] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def do(self, job: Job, out: Path | None) -> list[str]:
        """Runs a job into `out`, or without one checks it. Returns what went wrong."""
        request = json.dumps({"job": vars(job), "out": out and str(out)})
        for _ in range(_ATTEMPTS):
            if (process := self._started()) is None:
                return ["interrupted"]
            assert process.stdin and process.stdout
            with contextlib.suppress(OSError, ValueError):
                print(request, file=process.stdin, flush=True)
                return list(json.loads(process.stdout.readline()))
            status = self._end()
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        return [f"its process died twice ({how}); look for a crash or a lack of memory"]

    def close(self) -> None:
        """Interrupts what it is doing. Safe from any thread."""
        self._closed = True
        self._end()

    def _started(self) -> "subprocess.Popen[str] | None":
        with self._lock:
            if self._process is None and not self._closed:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "vppcosim.studies.sweep.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=_ONE_THREAD | os.environ | {"PYTHONPATH": self._search_path},
                    start_new_session=True,  # Ctrl-C is the caller's to pass on
                )
            return None if self._closed else self._process

    def _end(self) -> int:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return 0
            assert process.stdin and process.stdout
            with contextlib.suppress(OSError):
                process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
            process.kill()
            process.stdout.close()
            return process.wait()


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self._workers = [Worker() for _ in range(count)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)

    def do(self, jobs: Sequence[Job], runs: Path | None) -> Outcomes:
        """Runs each job into its folder under `runs`, or without that checks it."""
        futures = {self._threads.submit(self._do, job, runs): job for job in jobs}
        for future in as_completed(futures):
            yield futures[future], future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with ThreadPoolExecutor(len(self._workers)) as closing:
            list(closing.map(Worker.close, self._workers))
        self._threads.shutdown()

    def _do(self, job: Job, runs: Path | None) -> list[str]:
        worker = self._idle.get()
        try:
            return worker.do(job, runs and runs / job.name)
        except OSError as error:
            return [f"no process can be started: {error}; try fewer --workers"]
        finally:
            self._idle.put(worker)
