"""The ROLE and SPEC arguments of the commands that take one actor."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from vppcosim.errors import InputError

if TYPE_CHECKING:
    from vppcosim.actor import Actor

ROLES: tuple[Any, ...] = ("forecaster", "market", "vpp", "dso")

RoleArgument = Annotated[str, typer.Argument(help=f"One of {', '.join(ROLES)}.")]
SpecArgument = Annotated[
    str, typer.Argument(help="A built-in or registered name, module:Class or file.py:Class.")
]


def known_role(role: str) -> Any:
    if role.lower() not in ROLES:
        raise InputError(f"there is no role {role!r}; use one of {', '.join(ROLES)}")
    return role.lower()


def find_actor(role: str, spec: str) -> "type[Actor]":
    from vppcosim.scenario.actors import base_class

    try:
        return base_class(known_role(role)).find(spec)
    except ValueError as error:
        raise InputError(f"{role} {spec}: {error}") from None
