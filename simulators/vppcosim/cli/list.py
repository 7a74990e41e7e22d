"""`vppcosim list`: the shipped examples."""

from typing import Annotated

import typer


def command(
    list_sweeps: Annotated[bool, typer.Option("--sweeps", help="List the sweeps instead.")] = False,
) -> None:
    """List the example scenarios."""
    from vppcosim.scenario.examples import description, examples, sweeps

    shipped = sweeps() if list_sweeps else examples()
    width = max(map(len, shipped), default=0)
    for name, path in shipped.items():
        print(f"{name:<{width}}  {description(path)}")
