"""Which implementation plays an actor, and where it runs."""

import importlib
import re
from typing import Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from vppcosim.actor import Actor, Role
from vppcosim.settings import Settings

PLACES = ("use", "cmd", "connect")


def base_class(role: Role) -> type[Actor]:
    """The class that all Python implementations of a role derive from."""
    base: type[Actor] = getattr(importlib.import_module(f"vppcosim.{role}"), role.capitalize())
    return base


class ActorSpec(Settings):
    """One of `use`, `cmd` and `connect`. All other keys are the implementation's own settings."""

    model_config = ConfigDict(extra="allow")

    use: str | None = None
    """A built-in or registered name, `package.module:Class` or `file.py:Class`."""
    cmd: str | None = None
    """A command that starts the actor. `%(addr)s` is where it must connect, `%(python)s` is this
    interpreter. It is split into words like a shell line, but no shell runs it."""
    connect: str | None = None
    """`HOST:PORT` of an actor that is already listening."""
    cwd: str | None = None
    """The folder in which `cmd` starts. By default that of the scenario file."""
    own_process: bool = False
    """Runs the class named by `use` in a process of its own."""
    timeout_seconds: float = Field(default=300.0, gt=0)
    """The run fails if the actor takes longer than this to start, or to answer a message."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        return {"use": value} if isinstance(value, str) else value

    @field_validator("connect")
    @classmethod
    def _is_an_address(cls, value: str | None) -> str | None:
        if value is not None:
            match = re.fullmatch(r"[^\s:]+:(\d{1,5})", value)
            if not match or not 0 < int(match[1]) < 65536:
                raise ValueError("write HOST:PORT, such as 127.0.0.1:5678")
        return value

    @field_validator("cmd")
    @classmethod
    def _names_the_address(cls, value: str | None) -> str | None:
        if value is not None and "%(addr)s" not in value:
            raise ValueError("the command must hold %(addr)s, the address that it connects to")
        return value

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        given = [key for key in PLACES if getattr(self, key) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of use, cmd and connect; found {found}")
        if self.own_process and not self.use:
            raise ValueError("own_process goes with `use` only")
        return self

    @property
    def options(self) -> dict[str, Any]:
        """The implementation's own settings."""
        return dict(self.model_extra or {})
