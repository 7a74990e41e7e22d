"""Power flows for the later steps of a horizon, as few as will do."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from vppcosim.dso.reconfiguration import Reconfiguration
from vppcosim.dso.search import Search
from vppcosim.dso.view import GridView, OperatingPoint
from vppcosim.grid.state import State

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow

_CAUTION = 0.1  # of a limit's scale, for the error of a linear estimate


class Outlook:
    """The later steps as seen from one gate. `grids` has each step's limits."""

    def __init__(self, grids: Mapping[int, GridView], rule: Reconfiguration) -> None:
        self._grids, self._rule = grids, rule
        self._states: dict[int, State] = {}
        """By step: the switch state expected, once the step has been found congested."""
        self._beyond_switching = math.inf

    def violated(self, step: int, flow: "Flow") -> list[int]:
        return list(self._grids[step].checks.violated(flow.values).tolist())

    def flows(
        self, points: Sequence[OperatingPoint], now: "Flow", every_step: bool
    ) -> dict[int, "Flow"]:
        """By step: all power flows that converge, or none if no step is congested.

        With `every_step` they are wanted even then.
        """
        flows: dict[int, Flow] = {}
        previous = now.state
        for point in points if every_step else self._suspects(points, now):
            flows[point.step] = self._flow(point, previous)
            previous = flows[point.step].state
        if not every_step:
            if not any(self.violated(step, flow) for step, flow in flows.items()):
                return {}
            flows |= {p.step: self._flow(p, previous) for p in points if p.step not in flows}
        return {step: flow for step, flow in sorted(flows.items()) if flow.converged}

    def _suspects(self, points: Sequence[OperatingPoint], now: "Flow") -> list[OperatingPoint]:
        """The steps that a linear estimate puts near a limit, or cannot speak for."""
        from vppcosim.grid.sensitivities import voltage_changes

        if not points or now.voltage is None or len(now.voltage) != len(now.matrices.fixed_power):
            return list(points)
        grid = self._grids[points[0].step]
        injections = np.array([p.background + grid.injections.by_bus(p.power) for p in points])
        change = voltage_changes(now.matrices, now.voltage, injections - now.injection)
        # In polar form, because a whole feeder turns with the angle across its transformer.
        relative = np.divide(change, now.voltage, out=np.zeros_like(change), where=change != 0)
        estimate = grid.model.evaluate(now.matrices, now.voltage * np.exp(relative))
        estimates = np.hstack([estimate.branch_values, estimate.vm_pu, estimate.vm_pu])
        return [
            point
            for point, values in zip(points, estimates, strict=True)
            if self._states.get(point.step, grid.model.state(point.step)) != now.state
            or (self._grids[point.step].checks.excess(values) > -_CAUTION).any()
        ]

    def _flow(self, point: OperatingPoint, previous: State) -> "Flow":
        """In the state that the DSO would switch to: what switching clears needs no relief."""
        grid = self._grids[point.step]
        if point.step in self._states:
            return grid.solve(point, self._states[point.step])
        search = Search(grid, point, grid.model.switching(previous))
        state, severity = search.normal, search.severity(search.normal)
        if state.outages or 0 < severity < self._beyond_switching:
            state = grid.model.state(point.step, self._rule.choose(search))
            if search.severity(state) and not state.outages:
                self._beyond_switching = severity  # worse steps are taken to be so too
        if severity or state.outages:
            self._states[point.step] = state
        return search.flow(state)
