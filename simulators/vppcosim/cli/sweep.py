"""`vppcosim sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from vppcosim.cli.stopping import stoppable
from vppcosim.errors import RunError


def command(
    file: Annotated[str, typer.Argument(help="A sweep file, or relief_and_wind for the example.")],
    out: Annotated[Path, typer.Option(help="The sweep's folder.", metavar="DIR")],
    workers: Annotated[
        int | None, typer.Option(help="Local processes. Default: one a core.", metavar="N")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="Run on this Dask cluster instead.", metavar="ADDRESS")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(help="Where else data files are looked up.", metavar="DIR")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Redo finished runs that are out of date.")
    ] = False,
) -> None:
    """Run a scenario's variants over seeds. A second call does only what is left."""
    from vppcosim.results.wording import counted
    from vppcosim.studies.sweep.running import sweep

    with stoppable("interrupted; the same command goes on from here"):
        results = sweep(
            file,
            out,
            workers=workers,
            scheduler=scheduler,
            data=data,
            overwrite=overwrite,
            progress=True,
        )
    if results.comparison:
        print(f"\n{results.comparison.summary()}\n")
    print(f"results.csv, results.parquet and report.html are in {out}")
    if results.errors:
        failed = counted(len(results.errors), "run")
        raise RunError(f"{failed} failed; results.csv says why, and the same command tries again")
