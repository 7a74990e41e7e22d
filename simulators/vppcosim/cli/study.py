"""`vppcosim study`."""

from pathlib import Path
from typing import Annotated

import typer

_NAMES = "wind_pv, demand_flexibility, irrigation or coordination."


def command(
    name: Annotated[str, typer.Argument(help=_NAMES)],
    data: Annotated[
        Path | None, typer.Option(help="A folder with your own series.", metavar="DIR")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Where to write. Default: under runs/.", metavar="DIR")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the results in --out.")
    ] = False,
) -> None:
    """Run one of the papers' studies. Writes its tables, summary.json and a report."""
    from vppcosim.studies.running import describe, run_study

    result, folder = run_study(name, data, out, overwrite)
    print(describe(result, folder))
