"""`vppcosim.run`: from a scenario to a finished run folder."""

import contextlib
import traceback
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vppcosim.actor import Actor
from vppcosim.cosim.checkpoints import Checkpoint, check_unchanged, fingerprint
from vppcosim.errors import InputError, RunError, VppcosimError
from vppcosim.results.folder import RunFolder
from vppcosim.results.places import default_folder, locked
from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.preparation import prepare
from vppcosim.scenario.prepared import Prepared

if TYPE_CHECKING:
    from vppcosim.results.reading import Results
    from vppcosim.scenario.schema import Scenario

type AnyPath = str | PathLike[str]


def run(
    scenario: "AnyPath | Mapping[str, Any] | Scenario" = "cigre_mv",
    out: AnyPath | None = None,
    *,
    start: date | str | None = None,
    days: int | None = None,
    seed: int | None = None,
    data: AnyPath | None = None,
    overrides: Mapping[str, Any] | None = None,
    actors: Mapping[str, Actor] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> "Results":
    """Runs a scenario: a file, an example's name, a mapping, or what `load_scenario` returned.

    `out` is the run folder, by default a new one under `runs/`. `overrides` maps dotted keys to
    values. `actors` maps `forecaster`, `market`, `dso` or a VPP's name to an object that plays
    it. Raises InputError for bad input, and RunError if the run starts and cannot finish.
    """
    if resume and overwrite:
        raise InputError("--resume keeps a run and --overwrite replaces it; choose one")
    loaded = load_scenario(
        scenario, start=start, days=days, seed=seed, data=data, overrides=overrides
    )
    if out is not None and not (resume or overwrite):
        _refuse_results(RunFolder(Path(out)))
    prepared = prepare(loaded, actors)
    folder = RunFolder(default_folder(prepared.name, resume) if out is None else Path(out))
    with locked(folder.path):
        if resume and folder.holds_results:
            check_unchanged(folder, prepared)
            if folder.info["status"] != "finished":
                _simulate(prepared, folder, Checkpoint.read(folder), progress)
        else:
            if not overwrite:
                _refuse_results(folder)
            _simulate(prepared, folder, Checkpoint(), progress)
        from vppcosim.results.reading import open_run

        results = open_run(folder.path)
        if report:
            from vppcosim.results.report import write_report

            write_report(results)
        return results


def _refuse_results(folder: RunFolder) -> None:
    if folder.holds_results:
        raise InputError(
            f"{folder.path} holds a run already; choose another --out, go on with --resume, "
            "or replace it with --overwrite"
        )


def _simulate(prepared: Prepared, folder: RunFolder, start: Checkpoint, progress: bool) -> None:
    from vppcosim.cosim.simulation import Simulation  # slow to import

    simulation = Simulation(prepared, folder, start)
    simulation.start_local_actors()  # may still find bad input, so nothing is touched before it
    try:
        if start.days_done:
            folder.discard_days_from(start.days_done)
        else:
            folder.clear()
            folder.create(prepared)
        folder.update(
            status="running",
            error=None,
            traceback=None,
            days_done=start.days_done,
            scenario_hash=fingerprint(prepared.scenario_yaml, prepared.objects),
        )
        with _progress_bar(prepared, progress) as show:
            simulation.run(show)
    except BaseException as error:
        failure = _as_failure(error, folder)
        details = getattr(error, "traceback", None) or "".join(traceback.format_exception(error))
        with contextlib.suppress(VppcosimError, OSError):  # the disk may be full
            folder.update(status="failed", error=str(failure), traceback=details)
        if failure is error:
            raise
        raise failure from error


def _as_failure(error: BaseException, folder: RunFolder) -> BaseException:
    go_on = f"finished days are kept: go on with --resume --out {folder.path}"
    if isinstance(error, KeyboardInterrupt):
        return KeyboardInterrupt(f"interrupted; {go_on}")
    if isinstance(error, OSError):
        return RunError(f"cannot write to {folder.path}: {error.strerror or error}; {go_on}")
    if isinstance(error, VppcosimError) or not isinstance(error, Exception):
        return error
    return RunError(f"{type(error).__name__}: {error}; {folder.path / 'run.json'} has the details")


@contextlib.contextmanager
def _progress_bar(prepared: Prepared, shown: bool) -> Iterator[Callable[[int], None]]:
    if not shown:
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    clock, console = prepared.clock, Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    with Progress(console=console, transient=True, auto_refresh=False, disable=hidden) as bar:
        task = bar.add_task("starting", total=clock.steps)

        def show(steps: int) -> None:
            moment = f"{clock.local_time(steps):%Y-%m-%d %H:%M}"
            bar.update(task, completed=steps, description=moment, refresh=True)

        yield show
