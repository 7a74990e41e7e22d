"""`vppcosim check-actor`."""

from typing import Annotated

import typer

from vppcosim.cli.roles import RoleArgument, SpecArgument, known_role


def command(
    role: RoleArgument,
    spec: SpecArgument,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", help="One of the actor's settings.", metavar="KEY=VALUE"),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(help="Where it plays. Default: the CIGRE case.", metavar="FILE")
    ] = None,
) -> None:
    """Try an implementation against its protocol. A SPEC that holds %(addr)s is a command."""
    known = known_role(role)
    from vppcosim.cosim.conformance import check_actor
    from vppcosim.scenario.overrides import parse_overrides

    place = "cmd" if "%(addr)s" in spec else "use"
    report = check_actor(known, {place: spec}, parse_overrides(settings), scenario)
    print(report)
    print(f"{spec} {'conforms' if report else 'does not conform'} to the {known}'s protocol.")
    if not report:
        raise typer.Exit(1)
