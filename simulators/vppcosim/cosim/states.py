"""An actor's part in a checkpoint, and whether that part is complete."""

import json
from collections.abc import Iterator
from typing import Any

from vppcosim.actor import Actor
from vppcosim.cosim.wire import Fault
from vppcosim.messages import SavedState
from vppcosim.plugins import Pluggable


def save(actor: Actor, step: int) -> SavedState:
    parts = dict(_users_parts(actor))
    state = {
        "actor": actor.save_state(),
        "parts": {name: p.save_state() for name, p in parts.items() if hasattr(p, "save_state")},
    }
    # A rule or strategy that holds nothing but its settings has no state to lose.
    holders = [actor, *(part for part in parts.values() if set(vars(part)) - {"settings"})]
    if silent := [name for holder in holders for name in _classes_that_do_not_save(holder)]:
        return SavedState(step=step, resumable=False, state=", ".join(silent))
    try:
        plain = json.loads(json.dumps(state, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise Fault(f"its save_state() must return JSON data: {error}") from None
    return SavedState(step=step, resumable=True, state=plain)


def restore(actor: Actor, state: dict[str, Any]) -> None:
    actor.load_state(state["actor"])
    parts = dict(_users_parts(actor))
    for name, part_state in state["parts"].items():
        parts[name].load_state(part_state)


def is_built_in(actor: Actor) -> bool:
    """Whether the actor runs none of the user's code, its units aside."""
    return _is_ours(type(actor)) and not any(_users_parts(actor))


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] in ("vppcosim", "builtins", "abc", "typing")


def _users_parts(holder: Pluggable, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The user's rules and strategies inside an actor."""
    for name, part in vars(holder).items():
        if isinstance(part, Pluggable) and not isinstance(part, Actor):
            if _is_ours(type(part)):
                yield from _users_parts(part, f"{prefix}{name}.")
            else:
                yield prefix + name, part


def _classes_that_do_not_save(holder: Any) -> Iterator[str]:
    """A subclass may add state to any parent, so the most derived class must speak for itself."""
    cls = type(holder)
    saves = {"save_state", "load_state"} <= vars(cls).keys()
    if not (_is_ours(cls) or saves or vars(cls).get("stateless")):
        yield cls.__name__
