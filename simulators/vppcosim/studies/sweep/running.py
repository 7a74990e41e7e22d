"""`vppcosim.sweep`: from a sweep file to a folder of runs, one table and a report."""

import contextlib
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder
from vppcosim.results.places import locked
from vppcosim.results.wording import counted, listed, printable
from vppcosim.studies.sweep.cluster import connected, run_on_cluster
from vppcosim.studies.sweep.design import Source, read_design
from vppcosim.studies.sweep.files import own_code_only
from vppcosim.studies.sweep.jobs import (
    MANIFEST,
    RUNS,
    STAMP,
    Job,
    belongs,
    is_finished,
    kpis_of,
    read_manifest,
)
from vppcosim.studies.sweep.planning import Plan, plan_of
from vppcosim.studies.sweep.processes import LocalWorkers, Outcomes, usable_cores
from vppcosim.studies.sweep.variants import Findings

if TYPE_CHECKING:
    import pandas as pd

    from vppcosim.studies.comparison import Comparison

MAX_WORKERS = 1024
_WRITTEN = ("results.csv", "results.parquet", "means.csv", "differences.csv", layout.REPORT)


@dataclass(frozen=True, repr=False)
class SweepResults:
    path: Path
    table: "pd.DataFrame"
    """One row a run: `run`, the parameters, `seed`, `status`, `error` and the key figures."""
    errors: dict[str, str]
    """Why each failed run failed."""
    skipped: int
    """How many runs had finished before this call."""
    comparison: "Comparison | None"
    """Along the first axis, as in the report. None if no run has finished."""

    def __repr__(self) -> str:
        finished = (self.table["status"] == "finished").sum()
        return f"<Sweep: {finished} of {len(self.table)} runs finished, in {self.path}>"


def sweep(
    source: Source,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: Any = None,
    data: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> SweepResults:
    """Runs a sweep: a file, a shipped sweep's name, or a mapping. Finished runs are skipped.

    `workers` is the number of local processes, by default one a core. `scheduler` is a Dask
    scheduler's address, a cluster or a client. `overwrite` redoes finished runs that are out of
    date. Raises InputError before any run starts; a run that fails is marked so in the table.
    """
    folder = Path(out).expanduser().absolute()
    data_folder = None if data is None else Path(data).expanduser().absolute()
    _check_options(workers, scheduler, data_folder)
    design, problems = read_design(source), Findings()
    _check_folder(folder)
    say = _say if progress else lambda text: None
    with contextlib.ExitStack() as stack:
        count = 1 if scheduler is not None else workers or usable_cores()
        local = stack.enter_context(contextlib.closing(LocalWorkers(count)))
        with own_code_only(files := set[str]()):
            plan = plan_of(design, data_folder, problems)
            files.update(*(jobs[0].files for jobs in plan.jobs))
        if not problems.told():
            _jobs_due(plan, folder, overwrite)  # refuses at once, before the slow check
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        _check_variants(plan, folder, local, problems)
        stack.enter_context(locked(folder))
        due = _jobs_due(plan, folder, overwrite)
        RunFolder(folder).write_json(MANIFEST, plan.manifest)
        skipped = len(plan.manifest["runs"]) - len(due)
        for note in plan.manifest["notes"]:
            say(f"Note: {note}")
        say(f"{counted(len(due), 'run')} to do" + (f", {skipped:,} done before" * bool(skipped)))
        if client is None:
            outcomes = local.do(due, folder / RUNS)
        else:
            local.close()
            if due and not client.nthreads():
                say("The cluster has no worker yet; waiting for one")
            outcomes = run_on_cluster(client, due, folder / RUNS)
        errors: dict[str, str] = {}
        try:
            _follow(outcomes, len(due), errors, say)
        finally:
            local.close()
            table, comparison = _conclude(folder, plan.manifest, errors)
    return SweepResults(folder, table, errors, skipped, comparison)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _check_options(workers: int | None, scheduler: Any, data: Path | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts local processes and --scheduler uses a cluster; choose")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"--workers: found {workers!r}; give a number from 1 to {MAX_WORKERS}")
    if data is not None and not os.path.isdir(data):
        raise InputError(f"--data: there is no folder {data}; check the path")


def _check_folder(folder: Path) -> None:
    if os.path.exists(folder / MANIFEST):
        read_manifest(folder)
    elif not any(folder.glob(f"{RUNS}/*_seed-*/{STAMP}")) and (
        taken := [name for name in (*_WRITTEN, layout.INFO) if os.path.lexists(folder / name)]
    ):
        raise InputError(
            f"{folder} is no sweep's folder and holds {taken[0]}; choose another --out"
        )


def _jobs_due(plan: Plan, folder: Path, overwrite: bool) -> list[Job]:
    """Seed by seed, so that a sweep that is cut short still has pairs."""
    due, outdated = [], []
    for job in (job for of_one_seed in zip(*plan.jobs, strict=True) for job in of_one_seed):
        run = RunFolder(folder / RUNS / job.name)
        if not is_finished(run):
            due.append(job)
        elif not belongs(run, job.key):
            due.append(job)
            outdated.append(job.name)
    if outdated and not overwrite:
        raise InputError(
            f"{folder}: the scenario, an input or vppcosim's version has changed for "
            f"{counted(len(outdated), 'finished run')} ({listed(outdated, 3)}); redo just those "
            "with --overwrite, or choose another --out"
        )
    return due


def _check_variants(plan: Plan, folder: Path, local: LocalWorkers, problems: Findings) -> None:
    """Loads the inputs and starts the actors of each variant that has not yet proved itself."""
    unproved = {
        jobs[0].name: (variant, jobs[0])
        for variant, jobs in zip(plan.variants, plan.jobs, strict=True)
        if not kpis_of(folder / RUNS / jobs[0].name, jobs[0].key)
    }
    found = {job.name: texts for job, texts in local.do([j for _, j in unproved.values()], None)}
    for name, (variant, _) in unproved.items():
        problems.add(variant.title, map(variant.scenario._written.locate, found[name]))
    if told := problems.told():
        raise InputError(*told)


def _follow(
    outcomes: Outcomes, total: int, errors: dict[str, str], say: Callable[[str], None]
) -> None:
    with contextlib.closing(outcomes):
        for number, (job, problems) in enumerate(outcomes, start=1):
            if problems:
                errors[job.name] = "; ".join(problems)
            verdict = f"failed: {errors[job.name]}" if problems else "finished"
            say(f"[{number}/{total}] {job.name} {verdict}")


def _conclude(
    folder: Path, manifest: dict[str, Any], errors: dict[str, str]
) -> tuple["pd.DataFrame", "Comparison | None"]:
    from vppcosim.studies.sweep.report import write_sweep_report
    from vppcosim.studies.sweep.table import table_of, write_table

    table = table_of(folder, manifest, errors)
    write_table(table, folder)
    return table, write_sweep_report(folder, manifest, table)
