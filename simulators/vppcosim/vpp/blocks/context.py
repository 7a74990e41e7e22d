"""What a block function can ask of the problem that it becomes part of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.units import State, Unit, Window

type Stage = Literal["day_ahead", "intraday"]


@dataclass(frozen=True)
class Conditions(Window):
    """What is known of one unit when a problem is solved."""

    state: State
    """Its state at the window's start."""
    plan: Mapping[str, Mapping[int, float]]

    def planned(self, key: str, otherwise: float) -> Array:
        """What an earlier stage recorded for each period."""
        recorded = self.plan.get(key, {})
        return np.array([recorded.get(step, otherwise) for step in self.steps])


@dataclass(frozen=True)
class Rules:
    """How a pool is modelled."""

    stage: Stage = "intraday"
    """`day_ahead` makes the choices that hold for a day; `intraday` takes them as given."""
    stride: int = 1
    """Steps in each period: 4 for hours."""
    last_resort_eur_mwh: float = 10_000.0
    """The planning penalty on backup heat and on needs that go unmet."""
    spill_eur_mwh: float | None = None
    """The planning penalty on spilling renewable output. None forbids it."""
    balancing_eur_mwh: float | None = None
    """The penalty on imbalances, in a problem whose aim is balance rather than profit."""


class Level(NamedTuple):
    values: Any
    weight: float
    interim_weight: float


class Context:
    """A model is built once and solved many times, so whatever varies is asked for here.

    The results of `given` and `initial` may be added to decisions or multiply one. They cannot
    be a variable's `bounds`: use a constraint, which costs the solver no more.
    """

    def __init__(
        self, unit: Unit, block: Any, steps: range, rules: Rules, shared: dict[Any, Any]
    ) -> None:
        self.steps = steps
        """The periods, counted from 0."""
        self.hours = STEP_HOURS * rules.stride
        """The length of a period."""
        self.rules = rules
        self.data: list[tuple[Any, Callable[[Conditions], ArrayLike]]] = []
        self.levels: dict[str, Level] = {}
        self.controls: dict[str, Any] = {}
        self.pairs: list[tuple[Any, Any]] = []
        self.handles_outages = False
        self._unit, self._block, self._shared = unit, block, shared

    def each(self, rule: Callable[[int], Any]) -> Any:
        """An expression for each period."""
        return pyo.Expression(self.steps, rule=lambda _, t: rule(t))

    def require(self, rule: Callable[[int], Any]) -> Any:
        """A constraint for each period."""
        return pyo.Constraint(self.steps, rule=lambda _, t: rule(t))

    def given(self, name: str, values: Callable[[Conditions], ArrayLike]) -> Any:
        """Data with a value for each period, computed anew for each solve."""
        return self._add_data(name, pyo.Var(self.steps), values)

    def given_together(self, fields: Any, values: Callable[[Conditions], Any]) -> Any:
        """`given` for each field of a NamedTuple class, from one function that returns them all."""
        latest: list[Any] = [None, None]

        def field(name: str, known: Conditions) -> ArrayLike:
            if latest[0] is not known:
                latest[:] = known, values(known)
            return getattr(latest[1], name)

        return fields(*(self.given(name, partial(field, name)) for name in fields._fields))

    def initial(self, key: str) -> Any:
        """One entry of the unit's state at the start of the first period."""
        return self._add_data(f"initial_{key}", pyo.Var(), lambda known: known.state[key])

    def before(self, key: str, level: Any) -> list[Any]:
        """A level at the start of each period, given that `level` is the one at the end."""
        return [self.initial(key), *(level[t] for t in self.steps[:-1])]

    @cached_property
    def in_service(self) -> Any:
        """1 or 0 in each period. A block that never asks is held at zero output in outages."""
        self.handles_outages = True
        if not self._unit.outages:
            return [1.0] * len(self.steps)
        return self.given("in_service", self._unit.availability)

    def steer(self, key: str, level: Any, weight: float = 1.0, interim: float = 1.0) -> None:
        """Marks `level` as the state `key` at each period's end, in MWh.

        The day-ahead plan returns it to its initial value by midnight, and intraday problems
        follow that plan. `weight` is what one MWh of it is worth in electricity. `interim`
        lowers it at the end of a rolling horizon, for a store that is costly to use.
        """
        self.levels[key] = Level(level, weight, weight * interim)

    def record(self, key: str, values: Any) -> None:
        """Hands values on to later stages without steering: as the state, or as `planned`."""
        self.levels[key] = Level(values, 0.0, 0.0)

    def exclusive(self, one: Any, other: Any) -> None:
        """In each period at most one of two bounded, non-negative variables is above zero."""
        self.pairs += [(one[t], other[t]) for t in self.steps]

    def control(self, name: str, values: Any) -> None:
        """Sends a decision to the plant, as `Setpoint.controls[name]`."""
        self.controls[name] = values

    def first_stage(self, name: str, variable: Any) -> Any:
        """The variable to use for a decision that is the same in every scenario."""
        if (key := (self._unit.name, name)) not in self._shared:
            self._block.add_component(name, variable)
            self._shared[key] = variable
        return self._shared[key]

    def _add_data(self, name: str, data: Any, values: Callable[[Conditions], ArrayLike]) -> Any:
        self._block.add_component(name, data)
        self.data.append((data, values))
        return data
