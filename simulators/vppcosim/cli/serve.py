"""`vppcosim serve`."""

import re
from typing import Annotated

import typer

from vppcosim.cli.roles import RoleArgument, SpecArgument, find_actor
from vppcosim.errors import InputError


def command(
    role: RoleArgument,
    spec: SpecArgument,
    listen: Annotated[
        str,
        typer.Option(
            help="Where to wait for a run. There is no authentication. Port 0 takes a free one.",
            metavar="[HOST:]PORT",
        ),
    ] = "127.0.0.1:5678",
    connect: Annotated[
        str | None,
        typer.Option(help="Join the run that waits there, for `cmd`.", metavar="HOST:PORT"),
    ] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Go on serving after a run.")] = False,
) -> None:
    """Host a Python actor for a run in another process. Its settings come from that run."""
    host, port = _address("--connect", connect) if connect else _address("--listen", listen)
    actor_class = find_actor(role, spec)
    from vppcosim.cosim import serving

    def announce(address: str) -> None:
        print(f"serving; in the scenario, give the {role} `connect: {address}`", flush=True)

    if connect:
        serving.connect(actor_class, host, port)
    else:
        serving.listen(actor_class, host, port, keep, announce)


def _address(option: str, written: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:([^\s:]*):)?(\d{1,5})", written)
    if not match or int(match[2]) > 65535:
        raise InputError(f"{option}: {written!r} is no address; write it like 127.0.0.1:5678")
    return match[1] or "127.0.0.1", int(match[2])
