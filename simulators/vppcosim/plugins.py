"""Choosing an implementation by name. Built-in ones are found exactly as users' own are."""

import importlib
import sys
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, model_validator

from vppcosim import settings
from vppcosim.code_files import import_file


class Choice(settings.Settings):
    """An implementation and, in the remaining keys, its settings. A bare name is short for it."""

    model_config = ConfigDict(extra="allow")

    use: str
    """A built-in or registered name, `package.module:Class` or `file.py:Class`."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        return {"use": value} if isinstance(value, str) else value

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Pluggable:
    """Base of every seam: the actors, and the rules and strategies inside them.

    A seam names its entry-point `group` and its `built_in` implementations. An implementation
    declares its own keys in a nested `Settings` class and finds them in `self.settings`.
    """

    group: ClassVar[str]
    built_in: ClassVar[Mapping[str, str]] = {}

    class Settings(settings.Settings):
        """No settings."""

    settings: Any

    def __init__(self, **options: Any) -> None:
        self.settings = self.Settings.model_validate(options)

    @classmethod
    def find(cls, spec: str) -> type[Self]:
        return find_class(spec, cls, cls.group, cls.built_in)

    @classmethod
    def create(cls, choice: Choice) -> Self:
        return cls.find(choice.use)(**choice.options)

    @classmethod
    def completed(cls, choice: Choice) -> Choice:
        """The choice with its settings validated and every default filled in."""
        options = cls.find(choice.use).Settings.model_validate(choice.options)
        return Choice(use=choice.use, **options.model_dump(mode="json"))


def choice_of(seam: type[Pluggable]) -> AfterValidator:
    """Marks a settings field as `Annotated[Choice, choice_of(Seam)]`."""
    return AfterValidator(seam.completed)


def find_class[T](spec: str, base: type[T], group: str, built_in: Mapping[str, str]) -> type[T]:
    """The class that `spec` names. Raises ValueError, so that validation says where."""
    target = spec if ":" in spec else built_in.get(spec) or _registered(spec, group, built_in)
    place, _, class_name = target.rpartition(":")
    try:
        module = import_file(Path(place)) if place.endswith(".py") else _import_module(place)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {place}: {type(error).__name__}: {error}") from error
    found = getattr(module, class_name, None)
    if found is None:
        raise ValueError(f"{place} defines no {class_name!r}")
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ValueError(f"{target} must be a subclass of {base.__name__}")
    return found


def _registered(name: str, group: str, built_in: Mapping[str, str]) -> str:
    registered = {point.name: point.value for point in entry_points(group=group)}
    if name not in registered:
        known = ", ".join(sorted({*built_in, *registered}))
        raise ValueError(
            f"unknown name {name!r}; use one of {known}, or file.py:Class, or module:Class"
        )
    return registered[name]


def _import_module(name: str) -> ModuleType:
    return sys.modules.get(name) or importlib.import_module(name)
