"""Rules that choose the switch state of a step: part A of Fig. 4."""

from collections.abc import Callable, Iterable
from typing import Any

from pydantic import Field

from vppcosim import settings
from vppcosim.dso.search import Search
from vppcosim.grid.state import State
from vppcosim.messages import Switching
from vppcosim.plugins import Pluggable

_FEW_DEVICES = 8  # up to so many, every combination can be listed


class Reconfiguration(Pluggable):
    """A new rule subclasses this and writes `choose`."""

    group = "vppcosim.reconfiguration"
    built_in = {
        "fewest_operations": "vppcosim.dso.reconfiguration:FewestOperations",
        "least_losses": "vppcosim.dso.reconfiguration:LeastLosses",
        "none": "vppcosim.dso.reconfiguration:NoReconfiguration",
    }

    def choose(self, search: Search) -> Switching:
        """The departure from the normal state. Called once in every step, congested or not."""
        raise NotImplementedError(f"{type(self).__name__} must define choose()")


class NoReconfiguration(Reconfiguration):
    """Never switches, not even to restore supply in an outage."""

    def choose(self, search: Search) -> Switching:
        return Switching()


class _BranchExchange(Reconfiguration):
    class Settings(settings.Settings):
        max_power_flows: int = Field(default=60, ge=1, le=100_000)
        """The search of one step ends after about this many power flows."""
        openings_per_ring: int = Field(default=4, ge=1)
        """In how many places each ring is opened on trial."""

    def _within_budget(self, search: Search, states: Iterable[State]) -> Iterable[State]:
        for state in states:
            if search.power_flows >= self.settings.max_power_flows:
                return
            if search.allows(state):
                yield state

    def _exchanged(
        self, search: Search, state: State, rank: Callable[[State], Any], congested: bool
    ) -> State:
        """The best state within one branch exchange; on a tie, the given one."""
        options = search.exchanges(state, self.settings.openings_per_ring, congested)
        return min([state, *self._within_budget(search, options)], key=rank)


class FewestOperations(_BranchExchange):
    """Leaves the normal state only for one without any violation, and returns when it can."""

    def choose(self, search: Search) -> Switching:
        return search.grid.model.switching(self._state(search))

    def _state(self, search: Search) -> State:
        start = search.restored
        if not search.severity(start):
            return start
        if search.allows(search.previous) and not search.severity(search.previous):
            return search.previous
        if len(search.grid.model.graph.devices) <= _FEW_DEVICES:
            options = self._within_budget(search, search.all_states())
            return next((state for state in options if not search.severity(state)), start)
        state = start
        while search.severity(state):
            best = self._exchanged(
                search, state, lambda s: (search.severity(s), s.operations), True
            )
            if best == state:
                return start
            state = best
        return state


class LeastLosses(_BranchExchange):
    """In every step, exchanges branches while that lowers the violations or else the losses."""

    class Settings(_BranchExchange.Settings):
        max_power_flows: int = Field(default=500, ge=1, le=100_000)
        """The search of one step ends after about this many power flows."""

    def choose(self, search: Search) -> Switching:
        def rank(state: State) -> tuple[float, float]:
            flow = search.flow(state)
            return search.severity(state), round(flow.losses_mw, 7) if flow.converged else 0.0

        state = search.restored
        if search.allows(search.previous):
            state = min(search.previous, state, key=rank)
        while (best := self._exchanged(search, state, rank, False)) != state:
            state = best
        return search.grid.model.switching(state)
