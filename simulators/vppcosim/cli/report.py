"""`vppcosim report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    run: Annotated[Path, typer.Argument(help="A run folder.")],
    day: Annotated[
        list[str] | None,
        typer.Option(help="A day to show in detail. May be repeated.", metavar="DATE"),
    ] = None,
) -> None:
    """Write a run's report.html again."""
    from vppcosim.results.reading import open_run
    from vppcosim.results.report import write_report
    from vppcosim.results.wording import printable

    print(printable(str(write_report(open_run(run), day or ()))))
