"""`vppcosim init`: a copy of an example to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def command(
    example: Annotated[str, typer.Argument(help="One of those that `vppcosim list` shows.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is not there.")],
) -> None:
    """Copy an example, with its inputs, to edit. Nothing is overwritten."""
    from vppcosim.scenario.copying import SWEEP_IN_FOLDER, copy_example

    written, absent = copy_example(example, folder)
    for path in written:
        print(f"wrote {path}")
    if absent:
        print(f"These files are not shipped. Put them in {folder}, or name theirs with --data:")
        print("\n".join(f"  {name}" for name in absent))
    words = ["run", str(written[0])]
    if written[0].name == SWEEP_IN_FOLDER:
        words = ["sweep", str(written[0]), "--out", str(folder / "results")]
    print(f"Edit it, then: vppcosim {shlex.join(words)}")
