"""The levels and commitments that one optimisation hands on to later ones."""

from collections.abc import Mapping, Sequence
from typing import Any

from vppcosim.clock import Array
from vppcosim.units import State

type Levels = dict[str, dict[str, Array]]  # by unit and key, with a value for each period


class Plan:
    """For each unit and key, the planned value at the end of each step."""

    def __init__(self) -> None:
        self.units: dict[str, dict[str, dict[int, float]]] = {}

    def update(self, steps: Sequence[int], levels: Levels) -> None:
        for name, by_key in levels.items():
            for key, values in by_key.items():
                planned = self.units.setdefault(name, {}).setdefault(key, {})
                planned.update(zip(steps, values.tolist(), strict=True))

    def values(self, name: str, key: str, steps: Sequence[int], otherwise: float) -> list[float]:
        planned = self.units.get(name, {}).get(key, {})
        return [planned.get(step, otherwise) for step in steps]

    def after(self, step: int, otherwise: Mapping[str, State]) -> dict[str, State]:
        """The states at the end of a step, with `otherwise` for what is not planned."""
        return {
            name: {key: self.values(name, key, [step], value)[0] for key, value in state.items()}
            for name, state in otherwise.items()
        }

    def drop_before(self, first: int) -> None:
        for by_key in self.units.values():
            for key, planned in by_key.items():
                by_key[key] = {step: value for step, value in planned.items() if step >= first}

    def dump(self) -> list[Any]:
        return [
            [name, key, list(planned), list(planned.values())]
            for name, by_key in self.units.items()
            for key, planned in by_key.items()
        ]

    @classmethod
    def load(cls, dumped: list[Any]) -> "Plan":
        plan = cls()
        for name, key, steps, values in dumped:
            plan.units.setdefault(name, {})[key] = dict(zip(steps, values, strict=True))
        return plan
