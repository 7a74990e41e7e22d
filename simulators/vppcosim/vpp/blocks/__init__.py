"""One Pyomo block for each unit type, shared by every problem and every study.

A block function `(unit, block, ctx)` adds the unit's variables and constraints to `block`, and
any of these components, indexed by `ctx.steps`:

- `power`, `heat`: MW fed in
- `cost`: EUR really paid in the period
- `penalty`: EUR that only steer the plan
- `spilled`: MW of available output held back
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from vppcosim.errors import InputError
from vppcosim.units import Unit

if TYPE_CHECKING:
    from vppcosim.vpp.blocks.context import Context

type BlockFunction = Callable[[Any, Any, "Context"], None]

_REGISTERED: dict[type[Unit], BlockFunction] = {}


def block_for[F: BlockFunction](unit_type: type[Unit]) -> Callable[[F], F]:
    """Registers a block function for a unit type and its subclasses."""

    def register(function: F) -> F:
        _REGISTERED[unit_type] = function
        return function

    return register


def block_function(unit: Unit) -> BlockFunction:
    _load_built_in()
    for unit_type in type(unit).__mro__:
        if unit_type in _REGISTERED:
            return _REGISTERED[unit_type]
    name = type(unit).__name__
    raise InputError(
        f"the unit {unit.name!r} cannot be optimised: {name} has no block;"
        f" write a function with @block_for({name}) beside the class"
    )


@cache
def _load_built_in() -> None:
    users_own = dict(_REGISTERED)
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    _REGISTERED.update(users_own)
