"""A process that checks and runs scenarios: a line of JSON in, a line of JSON out.

It is started as a module, so the caller's script is never imported and needs no guard.
"""

import contextlib
import json
import logging
import os
import queue
import signal
import sys
import threading
import time
from typing import IO, Any

from filelock import FileLock, Timeout

from vppcosim.cosim.running import run
from vppcosim.errors import InputError, RunError, VppcosimError
from vppcosim.results.folder import RunFolder
from vppcosim.scenario.checking import check_scenario
from vppcosim.scenario.inputs import digest
from vppcosim.studies.sweep.files import own_code_only
from vppcosim.studies.sweep.jobs import STAMP, Job, belongs
from vppcosim.studies.sweep.processes import GRACE_SECONDS


def main() -> None:
    # What users' code prints or reads must not get into the conversation.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, signal.default_int_handler)
    inbox: queue.SimpleQueue[str] = queue.SimpleQueue()
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
        while True:
            print(json.dumps(_answer(**json.loads(inbox.get()))), file=answers, flush=True)
    sys.stdout.flush()
    os._exit(0)  # nothing is left to tidy, and unloading the libraries takes a second


def _listen(requests: IO[str], inbox: queue.SimpleQueue[str]) -> None:
    for line in requests:
        inbox.put(line)
    # The caller is done, interrupted or dead.
    logging.disable()  # Pyomo would log the interruption as an error in the model
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _answer(job: dict[str, Any], out: str | None) -> list[str]:
    """What went wrong."""
    task = Job(**job)
    try:
        with own_code_only(task.files):
            if out is None:
                check_scenario(task.scenario)
            else:
                _run(task, RunFolder(out))
    except InputError as error:
        return list(error.problems)
    except VppcosimError as error:
        return [str(error)]
    except (Exception, SystemExit) as error:
        return [f"{type(error).__name__}: {error}"]
    return []


def _run(job: Job, folder: RunFolder) -> None:
    _check_files(job, folder)
    folder.path.mkdir(parents=True, exist_ok=True)
    # The worker of a sweep that was just killed may still be ending.
    with contextlib.suppress(Timeout), FileLock(folder.path / ".lock", timeout=GRACE_SECONDS):
        pass
    try:
        if belongs(folder, job.key) and folder.info["status"] != "finished":
            with contextlib.suppress(InputError):  # it cannot be resumed, so it is redone
                run(job.scenario, folder.path, resume=True, report=False)
                return
        with FileLock(folder.path / ".lock", timeout=0):
            folder.clear()
            job.stamp(folder)
        run(job.scenario, folder.path, report=False)
    finally:
        _check_files(job, folder)


def _check_files(job: Job, folder: RunFolder) -> None:
    for path, expected in job.files.items():
        if digest(path) != expected:
            (folder.path / STAMP).unlink(missing_ok=True)
            raise RunError(f"{path} changed while the sweep ran; call the sweep again")


if __name__ == "__main__":
    main()
