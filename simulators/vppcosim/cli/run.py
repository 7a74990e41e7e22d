"""`vppcosim run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vppcosim.cli.stopping import stoppable
from vppcosim.errors import InputError


def _option(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def _flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def command(
    scenario: Annotated[
        str | None, typer.Argument(help="A file, or an example's name. Default: cigre_mv.")
    ] = None,
    out: Annotated[Path | None, _option("The run folder. Default: under runs/.", "DIR")] = None,
    start: Annotated[str | None, _option("The first day, as YYYY-MM-DD.", "DATE")] = None,
    days: Annotated[int | None, _option("How many days.", "N")] = None,
    seed: Annotated[int | None, _option("The seed of all random draws.", "N")] = None,
    data: Annotated[Path | None, _option("Where else data files are looked up.", "DIR")] = None,
    overrides: Annotated[
        list[str] | None, _option("Changes a key, such as dso.use.", "KEY=VALUE", "--set")
    ] = None,
    resume: Annotated[bool, _flag("--resume", "Go on after the last finished day.")] = False,
    overwrite: Annotated[bool, _flag("--overwrite", "Replace the run in --out.")] = False,
    no_report: Annotated[bool, _flag("--no-report", "Write no report.html.")] = False,
) -> None:
    """Run a scenario."""
    from vppcosim.cosim.running import run
    from vppcosim.scenario.overrides import parse_overrides

    if scenario is None:
        stored = out / "scenario.yaml" if resume and out else None
        if stored and not stored.is_file():
            raise InputError(f"{out} holds no run to resume; check the path, or name a scenario")
        scenario = str(stored or "cigre_mv")
    with stoppable():
        results = run(
            scenario,
            out,
            start=start,
            days=days,
            seed=seed,
            data=data,
            overrides=parse_overrides(overrides or []),
            resume=resume,
            overwrite=overwrite,
            report=not no_report,
            progress=True,
        )
    print(results.summary())
