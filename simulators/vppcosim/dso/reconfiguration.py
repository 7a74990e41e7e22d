"""Rules that choose the switch state of a step: part A of Fig. 4."""

from collections.abc import Iterable, Iterator

from pydantic import Field

from vppcosim import settings
from vppcosim.dso.search import Search
from vppcosim.grid.state import State
from vppcosim.messages import Switching
from vppcosim.plugins import Pluggable

_FEW_DEVICES = 8  # up to so many, every combination can be listed
_CONFIRMED = 3  # of the estimated exchanges, the best so many may get a power flow
_MOST_TIES = 16  # each costs time in proportion to the grid's size
_LEAST_PROGRESS = 0.05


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
        max_power_flows: int = Field(default=30, ge=1, le=100_000)
        """The search of one step ends after this many power flows."""

    def _within_budget(self, search: Search, states: Iterable[State]) -> Iterator[State]:
        for state in states:
            if search.power_flows >= self.settings.max_power_flows:
                return
            if search.allows(state):
                yield state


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
        state: State | None = start
        while state is not None and search.severity(state):
            state = self._improved(search, state)
        return start if state is None else state

    def _improved(self, search: Search, state: State) -> State | None:
        """One move on: a state without violation if there is one, else with clearly less."""
        enough = search.severity(state) * (1 - _LEAST_PROGRESS)
        options = []
        for option in self._within_budget(search, search.ring_changes(state)):
            if not search.severity(option):
                return option
            options.append(option)
        estimates = search.exchanges(state, _MOST_TIES)
        promising = [each for each in estimates if each.severity < enough]
        promising.sort(key=lambda each: (each.severity, each.state.operations, each.losses_mw))
        for option in self._within_budget(search, (each.state for each in promising[:_CONFIRMED])):
            options.append(option)
            if search.severity(option) < enough:
                break
        return min(
            (s for s in options if search.severity(s) < enough), key=search.severity, default=None
        )


class LeastLosses(_BranchExchange):
    """In every step, exchanges branches while that lowers the violations or else the losses."""

    class Settings(_BranchExchange.Settings):
        max_power_flows: int = Field(default=100, ge=1, le=100_000)
        """The search of one step ends after this many power flows."""

    def choose(self, search: Search) -> Switching:
        def rank(state: State) -> tuple[float, float]:
            flow = search.flow(state)
            return search.severity(state), round(flow.losses_mw, 7) if flow.converged else 0.0

        best = search.restored
        if search.allows(search.previous):
            best = min(search.previous, best, key=rank)
        state = None
        while best != state:
            state = best
            estimates = sorted(search.exchanges(state), key=lambda e: (e.severity, e.losses_mw))
            options = self._within_budget(search, (each.state for each in estimates[:_CONFIRMED]))
            best = min([state, *options], key=rank)
        return search.grid.model.switching(best)
