"""`vppcosim compare`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Run folders, or one sweep's folder.")
    ],
    by: Annotated[
        str | None, typer.Option(help="The axis to compare. Default: the first.", metavar="AXIS")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="What is subtracted. Default: the first.", metavar="LEVEL")
    ] = None,
    kpi: Annotated[
        list[str] | None, typer.Option(help="A key figure to show; may be repeated.", metavar="KEY")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of the intervals.", metavar="SHARE")] = 0.95,
    out: Annotated[
        Path | None, typer.Option(help="Where to write. Default: under runs/.", metavar="DIR")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the comparison in --out.")
    ] = False,
) -> None:
    """Compare runs: differences paired by seed, with confidence intervals."""
    from vppcosim.results.places import default_folder
    from vppcosim.studies.comparison import compare

    comparison = compare(runs, by=by, baseline=baseline, kpis=kpi or (), confidence=confidence)
    report = comparison.write(out or default_folder("comparison"), overwrite)
    print(comparison.summary())
    print(f"\nmeans.csv, differences.csv and report.html are in {report.parent}")
