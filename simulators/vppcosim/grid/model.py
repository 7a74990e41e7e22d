"""AC power flow on a grid, for any switch state and any power at its buses."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from vppcosim.clock import Array
from vppcosim.grid.checks import Checks
from vppcosim.grid.graph import Graph
from vppcosim.grid.limits import rated_ka
from vppcosim.grid.lookup import listed
from vppcosim.grid.matrices import Compiler, Matrices
from vppcosim.grid.sensitivities import analytic_derivatives
from vppcosim.grid.spec import BRANCH_ELEMENTS, GridSpec
from vppcosim.grid.state import Complex, Indices, Mask, State
from vppcosim.messages import Switching

_CACHED_BUSES = 200_000  # summed over the switch states whose matrices are kept
_DIFFERENCE_MVA = 1e-3


@dataclass(frozen=True)
class Flow:
    """One power flow. Arrays follow the spec's `voltage_limits` and `branch_limits`.

    They hold NaN for what is not supplied, and throughout if the power flow diverged.
    """

    state: State
    injection: Complex
    """The MW and Mvar injected at each bus."""
    matrices: Matrices
    voltage: Complex | None
    """By node."""
    vm_pu: Array
    p_from_mw: Array
    loading_percent: Array
    """Of the limit in force."""
    values: Array
    """The value of each of the grid's checks."""
    losses_mw: float
    """In lines and transformers."""

    @property
    def converged(self) -> bool:
        return self.voltage is not None

    @property
    def stranded(self) -> int:
        """How many buses have demand or generation, but no supply."""
        return int(np.count_nonzero(self.injection[~self.matrices.supplied]))


class Quantities(NamedTuple):
    vm_pu: Array
    p_from_mw: Array
    loading_percent: Array
    branch_values: Array
    losses_mw: Array


class GridModel:
    def __init__(self, spec: GridSpec) -> None:
        self.spec = spec
        self.buses: Indices = np.array([limit.bus for limit in spec.voltage_limits], dtype=np.intp)
        self.bus_position: dict[Hashable, int] = {
            bus: at for at, bus in enumerate(self.buses.tolist())
        }
        self.checks = Checks(spec)
        self.branch_position: dict[tuple[str, int], int] = {
            (limit.element, limit.index): at for at, limit in enumerate(spec.branch_limits)
        }
        self._compiler = Compiler(spec)
        self._by_runpp = spec.power_flow == "runpp" or self._compiler.has_controls
        self._in_mw = np.array([limit.quantity == "flow_mw" for limit in spec.branch_limits], bool)
        self._per_limit = 100 / np.array([limit.limit for limit in spec.branch_limits])
        flags = {name: self._compiler.net[name]["in_service"].to_dict() for name in BRANCH_ELEMENTS}
        self._in_service: Mask = np.array(
            [flags[limit.element][limit.index] for limit in spec.branch_limits], np.bool_
        )
        states = min(max(_CACHED_BUSES // len(self.buses), 16), 1024)
        self.matrices = lru_cache(maxsize=states)(self._compiler.compile)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self._compiler.net, self.spec)

    @cached_property
    def line_data(self) -> dict[tuple[str, int], tuple[complex, float]]:
        """By line: its series impedance on a base of 1 MVA, and its rating in MVA."""
        net = self._compiler.net
        lines = net.line
        kv = net.bus["vn_kv"][lines["from_bus"]].to_numpy()
        ohm_per_km = lines["r_ohm_per_km"] + 1j * lines["x_ohm_per_km"]
        impedances = ohm_per_km * lines["length_km"] / lines["parallel"] / kv**2
        ratings = np.sqrt(3) * kv * rated_ka(net, "line")[:, 0]
        return {
            ("line", i): (z, mva)
            for i, z, mva in zip(lines.index, impedances, ratings, strict=True)
        }

    def state(self, step: int, switching: Switching | None = None) -> State:
        """The state in a step, outages included. Raises ValueError for forbidden switching."""
        switching = switching or Switching()
        return State(
            _changed("switch", switching.switches, self.spec.switches, "network.switches"),
            _changed("line", switching.lines, self.spec.lines, "network.switchable_lines"),
            self.spec.outages_at(step),
        )

    def switching(self, state: State) -> Switching:
        return Switching(
            switches={index: not self.spec.switches[index] for index in sorted(state.switches)},
            lines={index: not self.spec.lines[index] for index in sorted(state.lines)},
        )

    def check(self, state: State) -> None:
        """Raises ValueError if switching cuts somebody off or closes a forbidden ring."""
        if not state.operations:
            return
        if lost := self.graph.cut_off_by(state):
            raise ValueError(f"this switching cuts off bus {listed(sorted(lost))}")
        if self.graph.adds_forbidden_ring(state):
            raise ValueError("this switching closes a ring, and network.allow_rings is false")

    def in_service(self, state: State) -> Mask:
        """By branch: pandapower's `in_service` in a state."""
        flags = self._in_service.copy()
        for index in state.lines:
            flags[self.branch_position["line", index]] ^= True
        flags[[self.branch_position[branch] for branch in state.outages]] = False
        return flags

    def solve(self, injection: Complex, state: State = State()) -> Flow:  # noqa: B008
        """The power flow for the MW + j Mvar injected at each of `buses`."""
        matrices = self.matrices(state)
        if self._by_runpp:
            voltage = self._compiler.runpp(state, injection)
        else:
            voltage = matrices.newton(injection)

        known = np.full(len(matrices.fixed_power), np.nan + 0j) if voltage is None else voltage
        vm_pu, p_from_mw, loading, branch_values, losses_mw = self.evaluate(matrices, known)
        values = np.concatenate([branch_values, vm_pu, vm_pu])
        return Flow(
            state, injection, matrices, voltage, vm_pu, p_from_mw, loading, values, float(losses_mw)
        )

    def evaluate(self, matrices: Matrices, voltage: Complex) -> Quantities:
        """What follows from the voltages of the nodes. Several cases may be stacked."""
        ends = matrices.ends
        at_end = voltage[..., ends.own]
        current = ends.y_own * at_end + ends.y_other * voltage[..., ends.other]
        p_mw = (at_end * current.conj()).real * matrices.base_mva
        p_from_mw = np.where(matrices.dead, np.nan, p_mw[..., 0])
        of_rating = (np.abs(current) * ends.percent_per_pu).max(axis=-1)
        size = np.where(self._in_mw, np.abs(p_from_mw), np.where(matrices.dead, np.nan, of_rating))
        loading = size * self._per_limit
        vm_pu = np.where(matrices.supplied, np.abs(voltage)[..., matrices.nodes], np.nan)
        branch_values = np.where(self._in_mw, size, loading)
        return Quantities(vm_pu, p_from_mw, loading, branch_values, p_mw.sum(axis=(-2, -1)))

    def sensitivities(self, flow: Flow, rows: Indices) -> Complex:
        """By check and bus: the derivative by MW injected, plus j times that by Mvar."""
        if flow.voltage is None:
            raise ValueError("a power flow that diverged has no sensitivities")
        if self._compiler.has_controls:
            return self._differences(flow, rows)
        return analytic_derivatives(flow.matrices, flow.voltage, rows, self._in_mw, self._per_limit)

    def _differences(self, flow: Flow, rows: Indices) -> Complex:
        """For nets with FACTS devices or converters, whose equations the Jacobian here lacks."""
        derivatives = np.zeros((len(rows), len(self.buses)), dtype=complex)
        for bus in np.flatnonzero(flow.matrices.supplied):
            for direction in (1, 1j):
                injection = flow.injection.copy()
                injection[bus] += direction * _DIFFERENCE_MVA
                change = self.solve(injection, flow.state).values[rows] - flow.values[rows]
                derivatives[:, bus] += direction * np.nan_to_num(change) / _DIFFERENCE_MVA
        return derivatives


def _changed(
    element: str, wanted: dict[int, bool], normal: dict[int, bool], setting: str
) -> frozenset[int]:
    if forbidden := sorted(wanted.keys() - normal.keys()):
        raise ValueError(
            f"the DSO may not operate {element} {listed(forbidden)}; "
            f"{setting} allows {listed(normal) or 'none'}"
        )
    return frozenset(index for index, closed in wanted.items() if closed != normal[index])
