"""The same model through Pyomo's own solver interfaces, for any solver that Pyomo knows."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.optimisation.terms import Slots


class AnySolver:
    def __init__(
        self, model: Any, cost: Any, slots: Slots, known: int, name: str, options: dict
    ) -> None:
        self._model, self._slots, self._known = model, slots, known
        self._name, self._options = name, options
        self._costs: list[Any] = []
        self.extend(model, cost, known)

    def extend(self, block: Any, cost: Any, first_slot: int) -> None:
        self._costs.append(cost)

    def retract(self) -> None:
        self._costs.pop()

    def forget(self) -> None:
        """Nothing is kept between solves."""

    def solve(self, data: Array, zeroed: Array) -> tuple[str, Array, float]:
        variables, model = self._slots.variables, self._model
        fixed = [*enumerate(data[1:], start=1), *((slot, 0.0) for slot in zeroed)]
        for slot, value in fixed:
            variables[slot].fix(float(value))
        model.objective = pyo.Objective(expr=sum(self._costs))
        try:
            started = time.perf_counter()
            solver = pyo.SolverFactory(self._name)
            results = solver.solve(model, load_solutions=False, options=dict(self._options))
            seconds = time.perf_counter() - started
            if pyo.check_optimal_termination(results):
                model.solutions.load_from(results)
            values = np.array([variable.value or 0.0 for variable in variables[self._known :]])
        finally:
            model.del_component(model.objective)
            for slot, _ in fixed:
                variables[slot].unfix()
        return str(results.solver.termination_condition), values, seconds


def is_available(name: str) -> bool:
    return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False))
