"""`vppcosim export`: writes a run's tables for spreadsheets."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vppcosim.errors import InputError


def _option(name: str, help: str, metavar: str) -> Any:
    return typer.Option(name, help=help, metavar=metavar, show_default=False)


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    format: Annotated[
        str | None, _option("--format", "csv (the default) or xlsx.", "FORMAT")
    ] = None,
    out: Annotated[
        Path | None, _option("--out", "A folder, or an .xlsx file. By default RUN/export.", "PATH")
    ] = None,
    table: Annotated[
        list[str] | None, _option("--table", "Only this table; repeatable.", "NAME")
    ] = None,
    start: Annotated[str | None, _option("--start", "The first day.", "DATE")] = None,
    days: Annotated[int | None, _option("--days", "How many days.", "N")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier export.")
    ] = False,
) -> None:
    """Write a run's tables and key figures as CSV files or as one workbook."""
    from vppcosim.results.export import export
    from vppcosim.results.reading import open_run
    from vppcosim.results.wording import printable

    results = open_run(run)
    if days is not None and days < 1:
        raise InputError(f"--days: {days} leaves nothing to export; give 1 or more")
    first = results.day_number(start) if start else 0
    chosen = range(first, results.days_done)[:days]
    format = format or ("xlsx" if out and out.suffix.lower() == ".xlsx" else "csv")
    for file in export(results, format.lower(), out, table or (), chosen, overwrite):
        typer.echo(printable(str(file)))
    if results.info["status"] != "finished":
        done = f"{results.days_done} of {results.facts.clock.days}"
        typer.echo(f"note: the run has not finished, and has only {done} days", err=True)
