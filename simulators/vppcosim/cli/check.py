"""`vppcosim check`: everything short of running a scenario."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or an example's name.")],
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first day.")] = None,
    days: Annotated[int | None, typer.Option(metavar="N", help="How many days.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to look for files after the scenario's folder."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as dso.use=relief."),
    ] = None,
) -> None:
    """Validate a scenario and its inputs without running it, and report all problems at once."""
    from vppcosim.scenario.checking import check_scenario
    from vppcosim.scenario.loading import parse_overrides

    overrides = parse_overrides(assignments)
    prepared = check_scenario(
        scenario, start=start, days=days, seed=seed, data=data, overrides=overrides
    )
    clock, plant, dso = prepared.clock, prepared.setups["plant"], prepared.setups["dso"]
    last = clock.date_of(clock.days - 1)
    lines = [
        f"{prepared.name}: no problems found",
        f"span    {clock.start} to {last} in {clock.timezone}, {clock.steps} steps",
        f"units   {len(plant.units)}, of which {len(dso.grid_units)} on the grid",
    ]
    for name, series in plant.series.items():
        values = series.actual_at(range(clock.steps))
        lines.append(
            f"series  {name} ({series.kind}{', synthetic' if series.synthetic else ''}): "
            f"{values.min():.4g} to {values.max():.4g}, mean {values.mean():.4g}"
        )
    for name, spec in prepared.specs.items():
        lines.append(f"actor   {name}: {spec.use or f'{spec.cmd or spec.connect} (not started)'}")
    for line in [*lines, *(f"note    {note}" for note in prepared.notes)]:
        print("".join(c if c.isprintable() else "?" for c in line))
