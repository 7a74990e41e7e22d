"""Trying switch states for one operating point."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from vppcosim.dso.view import GridView, OperatingPoint
from vppcosim.grid.state import State
from vppcosim.messages import Switching, Trial

if TYPE_CHECKING:
    from vppcosim.grid.graph import Edge, Shape
    from vppcosim.grid.model import Flow

_VIOLATIONS_PER_TRIAL = 5


class Search:
    """What a reconfiguration rule works with. `trial` is all that a simple rule needs."""

    def __init__(self, grid: GridView, point: OperatingPoint, previous: Switching) -> None:
        self.grid = grid
        self.point = point
        self.normal = grid.model.state(point.step)
        """The normal state, with this step's outages."""
        self.previous = grid.model.state(point.step, previous)
        """The switches as the step before left them."""
        self._flows: dict[State, Flow] = {}
        self._tried: dict[State, None] = {}
        self.flow(self.normal)

    def trial(self, switching: Switching) -> Trial:
        """Tries a switch state. Raises ValueError if it is forbidden or cuts somebody off."""
        state = self.grid.model.state(self.point.step, switching)
        self.grid.model.check(state)
        return self._trial(self.flow(state))

    @property
    def trials(self) -> tuple[Trial, ...]:
        """All states tried so far, each with its worst violations."""
        return tuple(self._trial(self._flows[state]) for state in self._tried)

    @property
    def power_flows(self) -> int:
        return len(self._flows)

    def flow(self, state: State) -> "Flow":
        self._tried[state] = None
        return self._solved(state)

    def severity(self, state: State) -> float:
        """The sum of all violations, each as a share of its limit. 0 where there is none."""
        flow, checks = self.flow(state), self.grid.checks
        if not flow.converged:
            return math.inf
        return float(checks.excess(flow.values)[checks.violated(flow.values)].sum())

    def allows(self, state: State) -> bool:
        """Whether a state is permitted, and supplies all that `restored` does."""
        graph = self.grid.model.graph
        return graph.allows(state) and graph.cut_off(state) <= graph.cut_off(self.restored)

    @cached_property
    def restored(self) -> State:
        """The normal state, with ties closed to bring back what an outage has cut off."""
        state = self.normal
        if not state.outages:
            return state
        graph = self.grid.model.graph
        while lost := graph.cut_off(state):
            closed = (state.toggled(operations) for _, operations in graph.shape(state).ties)
            options = [s for s in closed if graph.cut_off(s) < lost and graph.allows(s)]
            if not options:
                break
            state = min(options, key=lambda s: (self.severity(s), s.operations))
        return state

    def all_states(self) -> Iterator[State]:
        """Every permitted topology once, by the fewest operations that reach it."""
        return iter(self.grid.model.graph.topologies(self.normal.outages))

    def exchanges(self, state: State, openings: int, only_near_violations: bool) -> Iterator[State]:
        """The states one branch exchange away: close a tie, and open its ring elsewhere.

        The ring is opened at the few places where least power flows while it is closed (Goswami
        and Basu). Where rings are allowed, it may also stay closed.
        """
        graph = self.grid.model.graph
        shape = graph.shape(state)
        troubled = self._troubled(state, shape) if only_near_violations else None
        for tie, operations in shape.ties:
            if tie.start not in shape.parents or tie.end not in shape.parents:
                continue
            sides = shape.ring(tie)
            ring = [edge for pair in itertools.zip_longest(*sides) for edge in pair if edge]
            if troubled is not None and troubled.isdisjoint(edge.element for edge in ring):
                continue
            meshed = state.toggled(operations)
            if graph.allow_rings:
                yield meshed
            for edge in self._idlest(meshed, [edge for edge in ring if edge.devices])[:openings]:
                yield graph.opened(meshed, edge)
        if shape.rings and troubled:
            yield from (graph.opened(state, edge) for edge in graph.operable(state, troubled))

    def _idlest(self, meshed: State, edges: list["Edge"]) -> list["Edge"]:
        """Edges by rising flow. Bus couplers, whose flow is not known, come after the first."""
        if len(edges) < 2 or not (flow := self._solved(meshed)).converged:
            return edges
        position = self.grid.model.branch_position
        branches = [edge for edge in edges if edge.element in position]
        branches.sort(key=lambda edge: abs(flow.p_from_mw[position[edge.element]]))
        couplers = [edge for edge in edges if edge.element not in position]
        return [*branches[:1], *couplers[:1], *branches[1:], *couplers[1:]]

    def _troubled(self, state: State, shape: "Shape") -> set[tuple[str, int]] | None:
        """Overloaded branches, and those that feed a bus out of its band. None: cannot tell."""
        flow, checks = self.flow(state), self.grid.checks
        if not flow.converged:
            return None
        elements = set()
        for row in checks.violated(flow.values).tolist():
            element, index, _ = checks.labels[row]
            if element != "bus":
                elements.add((element, index))
            elif index in shape.parents:
                elements.update(edge.element for edge in shape.path(index))
        return elements

    def _solved(self, state: State) -> "Flow":
        if state not in self._flows:
            purpose = "power_flow" if state == self.normal else "switching_trial"
            self._flows[state] = self.grid.solve(self.point, state, purpose)
        return self._flows[state]

    def _trial(self, flow: "Flow") -> Trial:
        return Trial(
            switching=self.grid.model.switching(flow.state),
            violations=self.grid.checks.violations(flow.values, _VIOLATIONS_PER_TRIAL),
            diverged=not flow.converged,
        )
