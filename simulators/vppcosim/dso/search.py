"""Trying switch states for one operating point."""

import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vppcosim.dso.view import GridView, OperatingPoint
from vppcosim.grid.state import State
from vppcosim.messages import Switching, Trial

if TYPE_CHECKING:
    from vppcosim.grid.graph import Edge, Shape
    from vppcosim.grid.model import Flow

type Element = tuple[str, int]

_VIOLATIONS_PER_TRIAL = 5


class Exchange(NamedTuple):
    state: State
    severity: float
    losses_mw: float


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
        self.flow(self.normal)

    def trial(self, switching: Switching) -> Trial:
        """Tries a switch state. Raises ValueError if it is forbidden or cuts somebody off."""
        state = self.grid.model.state(self.point.step, switching)
        self.grid.model.check(state)
        return self._trial(self.flow(state))

    @property
    def trials(self) -> tuple[Trial, ...]:
        """All states tried so far, each with its worst violations."""
        return tuple(map(self._trial, self._flows.values()))

    @property
    def power_flows(self) -> int:
        return len(self._flows)

    def flow(self, state: State) -> "Flow":
        if state not in self._flows:
            purpose = "power_flow" if state == self.normal else "switching_trial"
            self._flows[state] = self.grid.solve(self.point, state, purpose)
        return self._flows[state]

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

    def exchanges(self, state: State, most_ties: int | None = None) -> list[Exchange]:
        """Estimates for the states one branch exchange away: a tie closed, its ring opened.

        Of more than `most_ties` ties, those are taken whose rings have the worst violations.
        """
        from vppcosim.grid.exchanges import estimate_exchanges

        model, checks = self.grid.model, self.grid.checks
        if not (flow := self.flow(state)).converged:
            return []
        shape, among = model.graph.shape(state), None
        if most_ties is not None and len(shape.ties) > most_ties:
            among = set(self._ties_near_trouble(shape, self._troubled(state, shape))[:most_ties])
        found: list[Exchange] = []
        for side in estimate_exchanges(model, flow, among):
            severities = np.fmax(checks.excess(side.values), 0).sum(axis=1).tolist()
            states = (model.graph.opened(side.closed, edge) for edge in side.edges)
            found += map(Exchange, states, severities, side.losses_mw.tolist())
        return found

    def ring_changes(self, state: State) -> Iterator[State]:
        """The states with one ring more, where that is allowed, or one less, near a violation."""
        graph = self.grid.model.graph
        shape = graph.shape(state)
        troubled = self._troubled(state, shape)
        if graph.allow_rings:
            closing = dict(shape.ties)
            for tie in self._ties_near_trouble(shape, troubled) if troubled else closing:
                yield state.toggled(closing[tie])
        if shape.rings:
            for edge in graph.operable(state, troubled.keys() & shape.in_rings):
                yield graph.opened(state, edge)

    def _troubled(self, state: State, shape: "Shape") -> dict[Element, float]:
        """Overloaded branches and those that feed a bus out of its band, with the worst excess."""
        flow, checks = self.flow(state), self.grid.checks
        excess, rows = checks.excess(flow.values), checks.violated(flow.values)
        elements: dict[Element, float] = {}
        passed: set[Hashable] = set()
        for row in rows[np.argsort(-excess[rows], kind="stable")].tolist():
            element, index, _ = checks.labels[row]
            if element != "bus":
                elements.setdefault((element, index), excess[row])
                continue
            vertex: Hashable = index
            while vertex not in passed and (parent := shape.parents.get(vertex)):
                passed.add(vertex)
                vertex, edge = parent
                elements.setdefault(edge.element, excess[row])
        return elements

    def _ties_near_trouble(self, shape: "Shape", troubled: dict[Element, float]) -> list["Edge"]:
        """The ties whose rings have a troubled branch, the worst first."""
        worst = {}
        for tie, _ in shape.ties:
            if tie.start in shape.parents and tie.end in shape.parents:
                ring = (edge for side in shape.ring(tie) for edge in side)
                worst[tie] = max((troubled.get(edge.element, 0.0) for edge in ring), default=0.0)
        return sorted((tie for tie in worst if worst[tie]), key=lambda tie: -worst[tie])

    def _trial(self, flow: "Flow") -> Trial:
        return Trial(
            switching=self.grid.model.switching(flow.state),
            violations=self.grid.checks.violations(flow.values, _VIOLATIONS_PER_TRIAL),
            diverged=not flow.converged,
        )
