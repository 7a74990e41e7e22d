"""Validates the settings of whichever class a scenario names, and fills in their defaults."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel, ValidationError, WrapValidator
from pydantic_core import InitErrorDetails, PydanticCustomError

from vppcosim.actor import Role
from vppcosim.plugins import Choice, find_class
from vppcosim.scenario.actors import PLACES, ActorSpec, base_class
from vppcosim.scenario.document import Keys
from vppcosim.units import BUILT_IN, Unit, make_unit

DEFAULTS: dict[str, str] = {
    "forecaster": "copula",
    "market": "auction",
    "dso": "relief",
    "vpp": "optimising",
}
DSO_WITHOUT_NETWORK = "accept_all"
DERIVED_UNIT_KEYS = {
    "name": "a unit is named by its key",
    "owner": "a unit belongs to the VPP under which it is listed",
    "outages": "planned outages go under `events`",
}


class _Faults:
    """Collects the errors of several validations into one."""

    def __init__(self) -> None:
        self._errors: list[InitErrorDetails] = []

    def add(self, keys: Keys, value: Any, cause: str, kind: Any = "refused") -> None:
        error = PydanticCustomError(kind, "{cause}", {"cause": cause})
        self._errors.append({"type": error, "loc": keys, "input": value})

    def attempt(self, keys: Keys, function: Callable[[Any], Any], value: Any) -> Any:
        try:
            return function(value)
        except ValidationError as error:
            for each in error.errors():
                self.add((*keys, *each["loc"]), each["input"], each["msg"], each["type"])
        except ValueError as error:
            self.add(keys, value, str(error))
        return None

    def raise_any(self) -> None:
        if self._errors:
            raise ValidationError.from_exception_data("Scenario", self._errors)


def with_default(value: Any, default: str) -> Any:
    """An actor's section as a mapping that says who plays it."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if value is None or isinstance(value, str):
        return {"use": value or default}
    if isinstance(value, dict) and all(value.get(key) is None for key in PLACES):
        return value | {"use": default}
    return value


def completed_actor(role: Role, spec: type[ActorSpec] = ActorSpec) -> WrapValidator:
    def complete(value: Any, validate: Callable[[Any], ActorSpec]) -> ActorSpec:
        value, faults = with_default(value, DEFAULTS[role]), _Faults()
        actor = faults.attempt((), validate, value)
        options = None
        if isinstance(value, dict) and isinstance(value.get("use"), str):
            chosen = faults.attempt(("use",), base_class(role).find, value["use"])
            if chosen:
                given = {key: item for key, item in value.items() if key not in spec.model_fields}
                given = _with_default_choices(chosen.Settings, given)
                options = faults.attempt((), chosen.Settings.model_validate, given)
                for key in sorted({*chosen.Settings.model_fields} & {*spec.model_fields}):
                    cause = f"its setting `{key}` is a key of the scenario itself; rename it"
                    faults.add(("use",), value["use"], cause)
        faults.raise_any()
        completed = options.model_dump(mode="json", by_alias=True) if options else {}
        return actor.model_copy(update=completed)

    return WrapValidator(complete)


def shared_settings(role: Any, first: Any, second: Any) -> tuple[str, ...]:
    """The settings that two implementations of a role inherit from one class, with one default."""
    try:
        one, other = (base_class(role).find(str(use)).Settings for use in (first, second))
    except ValueError:
        return ()  # validation says what is wrong with the name
    common = next(base for base in one.__mro__ if issubclass(other, base))
    return tuple(
        field.alias or key
        for key, field in getattr(common, "model_fields", {}).items()
        # A loaded scenario spells out its defaults, and they must not displace the other's.
        if one.model_fields[key].default == other.model_fields[key].default
    )


def _with_default_choices(model: type[BaseModel], options: dict[str, Any]) -> dict[str, Any]:
    """Lets `book: {depth_mw_per_eur: 50}` mean the default book."""
    return options | {
        key: field.default.model_dump() | options[key]
        for key, field in model.model_fields.items()
        if isinstance(field.default, Choice)
        if isinstance(options.get(key), dict) and "use" not in options[key]
    }


def unit_class(kind: str) -> type[Unit]:
    return find_class(kind, Unit, "vppcosim.unit", BUILT_IN)


def completed_unit(parameters: dict[str, Any]) -> dict[str, Any]:
    faults = _Faults()
    for key, cause in DERIVED_UNIT_KEYS.items():
        if key in parameters:
            faults.add((key,), parameters[key], f"{cause}; remove this key")
    if isinstance(bus := parameters.get("bus"), bool):
        faults.add(("bus",), bus, "give a bus's index or name, or null for a unit off the grid")
    kind, unit = parameters.get("kind"), None
    if not isinstance(kind, str) or faults.attempt(("kind",), unit_class, kind):
        own = {key: value for key, value in parameters.items() if key not in DERIVED_UNIT_KEYS}
        unit = faults.attempt((), make_unit, own)
    faults.raise_any()
    assert unit is not None
    return unit.model_dump(mode="json", by_alias=True, exclude=set(DERIVED_UNIT_KEYS))
