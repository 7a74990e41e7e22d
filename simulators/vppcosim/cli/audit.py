"""`vppcosim audit`: checks a run again from its folder alone."""

from pathlib import Path
from typing import Annotated

import typer


def command(run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")]) -> None:
    """Check a run again with plain pandapower and arithmetic. Exits with 1 if it fails."""
    from rich.console import Console
    from rich.progress import Progress

    from vppcosim.results.audit import audit
    from vppcosim.results.reading import open_run

    results, console = open_run(run), Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        days = progress.add_task("Auditing", total=results.days_done)
        report = audit(results, lambda: progress.advance(days))
    typer.echo(str(report))
    if not report.passed:
        raise typer.Exit(1)
