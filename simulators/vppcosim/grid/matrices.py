"""A net's matrices in one switch state. Only this module touches pandapower's internals.

A node is a row of the admittance matrix. Closed bus-bus switches merge buses into one node, while
open line switches and three-winding transformers add nodes.
"""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandapower as pp
from lightsim2grid import algorithm
from pandapower.auxiliary import _add_auxiliary_elements, _clean_up
from pandapower.pd2ppc import _pd2ppc
from pandapower.pf.ppci_variables import _get_pf_variables_from_ppci
from pandapower.pf.run_dc_pf import _run_dc_pf
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV
from pandapower.pypower.makeSbus import makeSbus
from pandapower.pypower.makeYbus import branch_vectors, makeYbus
from scipy.sparse.linalg import splu

from vppcosim.clock import Array
from vppcosim.grid.limits import rated_ka
from vppcosim.grid.lookup import Net
from vppcosim.grid.quiet import quietly
from vppcosim.grid.spec import BRANCH_ELEMENTS, GridSpec
from vppcosim.grid.state import Complex, Indices, Mask, State, sum_at

MAX_ITERATIONS = 10  # as in `runpp`
TOLERANCE_MVA = 1e-8

_Newton = getattr(algorithm, "NRSing_KLU", algorithm.NRSing_SparseLU)
# These add equations of their own to the power flow.
_CONTROLLED = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "bus_dc")


@dataclass(frozen=True)
class Ends:
    """Arrays by branch and end, the from end first. The current into the branch at an end is
    `y_own * V[own] + y_other * V[other]`; an end that is absent or off has no admittance."""

    own: Indices
    other: Indices
    y_own: Complex
    y_other: Complex
    percent_per_pu: Array
    """Turns the size of that current into pandapower's `loading_percent`."""


@dataclass(frozen=True)
class Matrices:
    base_mva: float
    admittance: Any
    slack: Indices
    pv: Indices
    pq: Indices
    nodes: Indices
    """The node of each bus; 0 for one that is not supplied."""
    supplied: Mask
    ends: Ends
    dead: Mask
    """The branches that are cut off."""
    fixed_power: Complex
    """What generators, wards and motors inject at each node, in per unit."""
    idle_voltage: Complex
    """`runpp`'s starting point where only `fixed_power` is injected."""
    susceptance: Any
    """The factorised matrix of the DC power flow, over the PV and then the PQ nodes."""

    def newton(self, injection: Complex) -> Complex | None:
        """The voltages of the nodes for the MVA injected at each bus, or None if it diverges."""
        size = len(self.fixed_power)
        power = sum_at(self.nodes, injection * self.supplied, size) / self.base_mva
        free = np.concatenate([self.pv, self.pq])
        if not len(free):
            return self.idle_voltage
        # Starting where `runpp` does, never from the last solve, keeps results free of history.
        start = self.idle_voltage.copy()
        start[free] *= np.exp(1j * self.susceptance.solve(power.real[free]))
        weights = np.zeros(size)
        weights[self.slack] = 1 / len(self.slack)
        solver = _Newton()
        solver.solve(
            self.admittance, start, self.fixed_power + power, self.slack, weights, self.pv, self.pq,
            MAX_ITERATIONS, TOLERANCE_MVA,
        )  # fmt: skip
        return np.array(solver.get_V()) if solver.converged() else None


@lru_cache(maxsize=2)
def _parsed(network_json: str) -> Net:
    return pp.from_json_string(network_json)


class Compiler:
    """Owns a copy of the net whose loads, static generators and storage are gone."""

    def __init__(self, spec: GridSpec) -> None:
        self._spec = spec
        self._buses = [limit.bus for limit in spec.voltage_limits]
        with quietly():
            self.net = net = copy.deepcopy(_parsed(spec.network_json))
            for table in ("load", "sgen", "storage"):
                net[table] = net[table].iloc[:0]
            pp.create_sgens(net, self._buses, p_mw=0.0)
            with suppress(pp.LoadflowNotConverged):
                pp.runpp(net, numba=False, lightsim2grid=False)  # leaves its options in the net
        self.has_controls = any(net[t]["in_service"].any() for t in _CONTROLLED if t in net)

    def compile(self, state: State) -> Matrices:
        net = self.net
        with quietly(), self._switched(state):
            _add_auxiliary_elements(net)
            try:
                whole, case = _pd2ppc(net)
            finally:
                _clean_up(net, res=False)
            case = _run_dc_pf(case, False)
            base_mva, bus, gen, branch, *_, slack, pv, pq, _, _, start, _ = (
                _get_pf_variables_from_ppci(case, True)
            )
            admittance = makeYbus(base_mva, bus, branch)[0].tocsc()
            admittance.sum_duplicates()
            ends, dead = self._ends(whole, case)
        nodes = net._pd2ppc_lookups["bus"][self._buses]
        supplied = nodes < len(bus)
        free = np.concatenate([pv, pq])
        susceptance = case["internal"]["Bbus"].real.tocsr()[free][:, free].tocsc()
        return Matrices(
            base_mva=float(base_mva),
            admittance=admittance,
            slack=slack,
            pv=pv,
            pq=pq,
            nodes=np.where(supplied, nodes, 0),
            supplied=supplied,
            ends=ends,
            dead=dead,
            fixed_power=makeSbus(base_mva, bus, gen),
            idle_voltage=start,
            susceptance=splu(susceptance) if len(free) else None,
        )

    def runpp(self, state: State, injection: Complex) -> Complex | None:
        """As `Matrices.newton`, by plain pandapower."""
        net = self.net
        net.sgen["p_mw"], net.sgen["q_mvar"] = injection.real, injection.imag
        try:
            with quietly(), self._switched(state):
                pp.runpp(net, numba=False, lightsim2grid=False)
        except pp.LoadflowNotConverged:
            return None
        finally:
            net.sgen["p_mw"] = net.sgen["q_mvar"] = 0.0
        voltage = net._ppc["internal"].get("V")  # absent where only slacks are supplied
        return self.compile(state).idle_voltage if voltage is None else np.array(voltage)

    @contextmanager
    def _switched(self, state: State) -> Iterator[None]:
        spec, net = self._spec, self.net
        changes = {("switch", i, "closed"): not spec.switches[i] for i in state.switches}
        changes |= {("line", i, "in_service"): not spec.lines[i] for i in state.lines}
        changes |= {(element, i, "in_service"): False for element, i in state.outages}
        normal = {(table, i, column): net[table].at[i, column] for table, i, column in changes}
        try:
            for (table, index, column), value in changes.items():
                net[table].at[index, column] = value
            yield
        finally:
            for (table, index, column), value in normal.items():
                net[table].at[index, column] = value

    def _ends(self, whole: dict[str, Any], case: dict[str, Any]) -> tuple[Ends, Mask]:
        """`whole` has every branch and node; `case` only those that are in service and supplied."""
        rows, at_from, rating_ka = self._layout()
        present = rows >= 0
        active = case["internal"]["branch_is"]
        from_node, to_node = whole["branch"][:, [F_BUS, T_BUS]].real.astype(np.intp).T
        own = np.where(at_from, from_node[rows], to_node[rows])
        other = np.where(at_from, to_node[rows], from_node[rows])
        y_tt, y_ff, y_ft, y_tf = admittances = np.zeros((4, len(active)), dtype=complex)
        admittances[:, active] = branch_vectors(case["branch"], len(case["branch"]))
        live = present & active[rows]
        base_ka = case["baseMVA"] / math.sqrt(3) / whole["bus"][own, BASE_KV].real
        ends = Ends(
            own=np.where(live, own, 0),
            other=np.where(live, other, 0),
            y_own=np.where(at_from, y_ff[rows], y_tt[rows]) * live,
            y_other=np.where(at_from, y_ft[rows], y_tf[rows]) * live,
            percent_per_pu=np.where(live & (rating_ka > 0), 100 * base_ka / rating_ka, 0.0),
        )
        return ends, ~live.any(axis=1) & (present & (own >= len(case["bus"]))).any(axis=1)

    def _layout(self) -> tuple[Indices, Mask, Array]:
        """By branch and end: the row in pandapower's branch matrix, its side, and the rating."""
        limits = self._spec.branch_limits
        shape = (len(limits), 3 if len(self.net.trafo3w) else 2)
        rows, rating_ka = np.full(shape, -1, dtype=np.intp), np.zeros(shape)
        at_from = np.zeros(shape, dtype=bool)
        at_from[:, 0] = True
        for element in BRANCH_ELEMENTS:
            table = self.net[element]
            if mine := [at for at, limit in enumerate(limits) if limit.element == element]:
                positions = table.index.get_indexer([limits[at].index for at in mine])
                first = self.net._pd2ppc_lookups["branch"][element][0]
                # A three-winding transformer is three branches around a star point.
                offsets = np.arange(3) * len(table) if element == "trafo3w" else np.zeros(2, int)
                rows[mine, : len(offsets)] = first + positions[:, None] + offsets
                rating_ka[mine, : len(offsets)] = rated_ka(self.net, element)[positions]
        return rows, at_from, rating_ka
