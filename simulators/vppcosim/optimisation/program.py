"""A linear Pyomo model that is built once and solved for many sets of data."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC

from vppcosim.clock import Array
from vppcosim.errors import RunError
from vppcosim.optimisation.any_solver import AnySolver
from vppcosim.optimisation.highs import LiveHighs
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.optimisation.terms import Slots, Terms

_OVERLAP = 1e-7
_CAREFUL_ROUNDS = 3


@contextmanager
def building() -> Iterator[None]:
    """Pauses garbage collection, which would search a growing model again and again."""
    with PauseGC():
        yield


@dataclass(frozen=True)
class Solution:
    status: str
    """`optimal`, or `feasible` where fixing directions may have cost something."""
    objective: float
    gap: float
    """The most that fixing directions can have cost, as a share of the objective."""
    seconds: float
    _program: "Program"
    _values: Array

    def __getitem__(self, component: Any) -> Array:
        """The values of an indexed variable or expression of the model, or of a dict of them."""
        return self._program.terms_of(component).evaluate(self._values)


class Program:
    """Minimises `cost` over a model.

    `data` are the model's components that change between solves. They are declared as Pyomo
    variables and may multiply a decision or each other; `set` gives them their values. Of each
    pair in `exclusive`, two bounded non-negative variables, at most one is above zero.
    `interior_point` suits a large LP that is solved afresh each time.
    """

    def __init__(
        self,
        model: Any,
        cost: Any,
        data: Iterable[Any] = (),
        exclusive: Sequence[tuple[Any, Any]] = (),
        solver: SolverSettings | None = None,
        interior_point: bool = False,
    ) -> None:
        self.model = model
        self._settings = solver = solver or SolverSettings()
        self._slots = slots = Slots()
        self._places: dict[int, slice] = {}
        for component in data:
            first = len(slots)
            for variable in component.values():
                slots.of(variable)
            self._places[id(component)] = slice(first, len(slots))
        known = len(slots)
        self._data = np.full(known, np.nan)
        self._data[0] = 1.0
        self._register(model)
        self._pairs = np.array([[slots.of(v) for v in pair] for pair in exclusive], dtype=np.int64)
        self._pairs = self._pairs.reshape(-1, 2)
        self._costs = [Terms([cost], slots)]
        self._terms: dict[int, tuple[Any, Terms]] = {}
        live = LiveHighs
        if interior_point and solver.interior_point == "clarabel":
            from vppcosim.optimisation.interior import InteriorPoint

            live = InteriorPoint
        self._solver: LiveHighs | AnySolver = (
            live(model, cost, slots, known, solver.options, interior_point)
            if solver.name == "highs" and solver.keep_alive
            else AnySolver(model, cost, slots, known, solver.name, solver.options)
        )

    def set(self, component: Any, values: ArrayLike) -> None:
        self._data[self._places[id(component)]] = values

    def forget(self) -> None:
        """Drops the warm start, so that the next solution depends on its data alone."""
        self._solver.forget()

    @contextmanager
    def extended(self, block: Any) -> Iterator[None]:
        """Adds a block's variables, constraints and `cost`, if it has one, for a while."""
        first_slot, cost = len(self._slots), getattr(block, "cost", 0.0)
        self.model.add_component(f"extension_{len(self._costs)}", block)
        self._register(block)
        self._costs.append(Terms([cost], self._slots))
        self._solver.extend(block, cost, first_slot)
        try:
            yield
        finally:
            self._solver.retract()
            self._costs.pop()
            self._terms = {k: v for k, v in self._terms.items() if not _is_in(v[0], block)}
            self._slots.truncate(first_slot)
            self.model.del_component(block)

    def terms_of(self, component: Any) -> Terms:
        if id(component) not in self._terms:
            self._terms[id(component)] = component, Terms(component.values(), self._slots)
        return self._terms[id(component)][1]

    def solve(self) -> Solution:
        """The optimum. Raises RunError if there is none."""
        if not np.isfinite(self._data).all():  # HiGHS would call the result optimal
            culprit = self._slots.variables[np.flatnonzero(~np.isfinite(self._data))[0]]
            raise RunError(f"{culprit} is not a finite number")
        self._seconds = 0.0
        values = self._solve_once(np.zeros(0, dtype=np.int64))
        bound = self._objective(values)
        if self._settings.directions == "binaries":
            values = self._with_binaries(values)
            bound = self._objective(values)
        else:
            values = self._with_directions_fixed(values)
        objective = self._objective(values)
        gap = max(objective - bound, 0.0) / max(abs(objective), 1.0)
        status = "optimal" if gap < 1e-6 else "feasible"
        return Solution(status, objective, gap, self._seconds, self, values)

    def _with_directions_fixed(self, values: Array) -> Array:
        zeroed = np.zeros(0, dtype=np.int64)
        rounds = 0
        while (overlapping := self._overlapping(values)).any():
            rounds += 1
            is_open = ~np.isin(self._pairs, zeroed).any(axis=1)
            # The waste can move on from period to period, so in the end every pair is settled.
            pairs = self._pairs[overlapping if rounds <= _CAREFUL_ROUNDS else is_open]
            smaller = pairs[np.arange(len(pairs)), values[pairs].argmin(axis=1)]
            zeroed = np.union1d(zeroed, smaller)
            values = self._solve_once(zeroed)
        return values

    def _with_binaries(self, values: Array) -> Array:
        length = len(values)
        is_open = np.ones(len(self._pairs), dtype=bool)
        with ExitStack() as extensions:
            while (overlapping := self._overlapping(values) & is_open).any():
                is_open &= ~overlapping
                block = pyo.Block(concrete=True)
                block.first_runs = pyo.Var(range(overlapping.sum()), domain=pyo.Binary)
                block.one_way = pyo.ConstraintList()
                for index, pair in enumerate(self._pairs[overlapping]):
                    first, second = (self._slots.variables[slot] for slot in pair)
                    block.one_way.add(first <= first.ub * block.first_runs[index])
                    block.one_way.add(second <= second.ub * (1 - block.first_runs[index]))
                extensions.enter_context(self.extended(block))
                values = self._solve_once(np.zeros(0, dtype=np.int64))
        return values[:length]

    def _overlapping(self, values: Array) -> Any:
        return values[self._pairs].min(axis=1, initial=np.inf) > _OVERLAP

    def _solve_once(self, zeroed: Any) -> Array:
        status, decisions, seconds = self._solver.solve(self._data, zeroed)
        self._seconds += seconds
        if status != "optimal":
            raise RunError(f"the {self.model.name} problem has no solution: {status}")
        values = np.concatenate([self._data, decisions])
        values[zeroed] = 0.0
        return values

    def _objective(self, values: Array) -> float:
        return sum(float(cost.evaluate(values)[0]) for cost in self._costs)

    def _register(self, block: Any) -> None:
        for variable in block.component_data_objects(pyo.Var):
            if not variable.fixed:
                self._slots.of(variable)


def _is_in(component: Any, block: Any) -> bool:
    if isinstance(component, dict):
        component = next(iter(component.values()), None)
    while hasattr(component, "parent_block") and component is not block:
        component = component.parent_block()
    return component is block
