"""Runs on a Dask cluster, whose workers may not see our files."""

import contextlib
import tempfile
import threading
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from vppcosim import __version__
from vppcosim.errors import InputError
from vppcosim.results.folder import RunFolder
from vppcosim.results.places import locked
from vppcosim.series.text import quote
from vppcosim.studies.sweep import travel
from vppcosim.studies.sweep.jobs import Job
from vppcosim.studies.sweep.processes import Outcomes, Worker

_CONNECT_SECONDS = 10

# On a Dask worker: a process for each sweep and thread. Threads cannot solve side by side, and
# a run that crashes must not take the Dask worker with it.
_workers: dict[tuple[str, int], Worker] = {}


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address or a cluster object. The caller's own client is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install it with: pip install 'dask[distributed]'"
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    way_out = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
    if isinstance(scheduler, str) and not scheduler.rpartition(":")[2].isdecimal():
        raise InputError(f"--scheduler: found {quote(scheduler)}; {way_out}")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {quote(scheduler)} ({error}); {way_out}"
        ) from None
    with client:
        yield client


def run_on_cluster(client: Any, jobs: Sequence[Job], runs: Path) -> Outcomes:
    from distributed import as_completed

    sweep = uuid.uuid4().hex
    parcels: dict[str, Any] = {}
    futures: dict[Any, Job] = {}
    try:
        with warnings.catch_warnings():
            # Scattered data would die with its worker. As tasks, the scheduler keeps the files.
            warnings.filterwarnings("ignore", "Sending large graph")
            for path, digest in {p: d for job in jobs for p, d in job.files.items()}.items():
                key = f"input-{sweep}-{len(parcels)}"
                parcels[path] = client.submit(_parcel, *travel.parcel(path, digest), key=key)
        for number, job in enumerate(jobs):
            needed = {path: parcels[path] for path in job.files}
            options = {"key": f"run-{sweep}-{job.name}", "priority": -number}
            futures[client.submit(_run, sweep, __version__, job, needed, **options)] = job
        for future in as_completed(list(futures), loop=client.loop):
            job = futures.pop(future)
            problems = _collect(future, job, RunFolder(runs / job.name))
            future.release()
            yield job, problems
    finally:
        with contextlib.suppress(Exception):  # the cluster may be gone
            if client.status == "running":
                client.cancel([*futures, *parcels.values()])
                client.run(_release, sweep, on_error="ignore")


def _collect(future: Any, job: Job, folder: RunFolder) -> list[str]:
    try:
        problems, content = future.result()
    except (Exception, CancelledError) as error:
        return [f"the cluster did not finish it: {type(error).__name__}: {error}"]
    try:
        if content:
            with locked(folder.path):
                travel.unpack(content, job, folder)
    except (OSError, InputError) as error:
        return [f"its results cannot be written: {error}"]
    return list(problems)


def _parcel(content: bytes, is_executable: bool) -> travel.Parcel:
    return content, is_executable


def _run(
    sweep: str, version: str, job: Job, parcels: dict[str, travel.Parcel]
) -> tuple[list[str], bytes]:
    if version != __version__:
        return [f"a worker has vppcosim {__version__}; install {version} there"], b""
    worker = _workers.setdefault((sweep, threading.get_ident()), Worker())
    with tempfile.TemporaryDirectory(prefix="vppcosim-", dir=_scratch()) as scratch:
        root, folder = Path(scratch, "inputs").resolve(), RunFolder(Path(scratch, "run"))
        problems = worker.do(travel.settled(job, parcels, root), folder.path)
        return [p.replace(str(root), "") for p in problems], travel.packed(folder, job, root)


def _scratch() -> str:
    from distributed import get_worker

    return str(get_worker().local_directory)  # Dask clears it, even after a worker's death


def _release(sweep: str) -> None:
    for key in [key for key in list(_workers) if key[0] == sweep]:
        _workers.pop(key).close()
