"""Times runs, each in a fresh process so that its peak memory is its own."""

import multiprocessing
import os
import platform
import re
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import vppcosim


@dataclass(frozen=True)
class Measured:
    seconds: float
    """From the call to the finished folder, imports included."""
    megabytes: float
    days: list[float]
    shares: dict[str, float]
    """Of the time in the co-simulation: in each actor, the recorder, and mosaik with the checks."""
    in_solvers: float
    kpis: dict[str, float]

    @property
    def one_more_day(self) -> float:
        """The first day builds the models, and the last has no auction for a next one."""
        return statistics.mean(self.days[1:-1])


def measure(scenario: Any, out: Path | None = None, **options: Any) -> Measured:
    with tempfile.TemporaryDirectory() as scratch:
        return in_fresh_process(_run, scenario, out or Path(scratch), options)


def in_fresh_process(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def hardware() -> str:
    cpu = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    processor = name[1] if name else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def _run(scenario: Any, out: Path, options: dict[str, Any]) -> Measured:
    started = time.perf_counter()
    results = vppcosim.run(scenario, out, **{"report": False, **options})
    seconds, megabytes = time.perf_counter() - started, peak_megabytes()
    spent = results.info["seconds"]
    shares = {name: part / spent["total"] for name, part in spent["in"].items()}
    shares["mosaik and checks"] = 1 - sum(shares.values())
    in_solvers = results.solves.seconds.sum() / spent["total"]
    return Measured(seconds, megabytes, spent["days"], shares, in_solvers, results.kpis)
