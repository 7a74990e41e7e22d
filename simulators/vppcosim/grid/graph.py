"""Which switch states supply every bus and keep the grid radial, judged without a power flow."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from vppcosim.grid.cleaning import SWITCHED_TABLES
from vppcosim.grid.lookup import Net
from vppcosim.grid.spec import GridSpec
from vppcosim.grid.state import Device, Operations, State

_SLACK = "slack"  # all slacks are one vertex, so a path between two of them is a ring
_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "tcsc": ("from_bus", "to_bus"),
}


class Edge(NamedTuple):
    start: Hashable
    end: Hashable
    element: tuple[str, int]
    devices: Operations
    """What the DSO may operate on it. It conducts when all of these are closed."""


@dataclass(frozen=True)
class Shape:
    """A spanning tree from the slacks, in one state."""

    parents: dict[Hashable, tuple[Hashable, Edge] | None]
    """Has every supplied vertex."""
    chords: tuple[Edge, ...]
    """The closed edges outside the tree. Each makes one ring."""
    ties: tuple[tuple[Edge, Operations], ...]
    """The edges that are open, each with the operations that close it."""

    @property
    def rings(self) -> int:
        return len(self.chords)

    @cached_property
    def in_rings(self) -> set[tuple[str, int]]:
        """The elements that lie on a closed ring."""
        sides = (side for chord in self.chords for side in ([chord], *self.ring(chord)))
        return {edge.element for side in sides for edge in side}

    @cached_property
    def spans(self) -> dict[Hashable, tuple[int, int]]:
        """Numbers the vertices so that each one's subtree is a range, which starts with itself."""
        sizes = dict.fromkeys(self.parents, 1)
        for vertex, parent in reversed(self.parents.items()):
            if parent:
                sizes[parent[0]] += sizes[vertex]
        spans = {}
        free: dict[Hashable, int] = {}
        for vertex, parent in self.parents.items():
            first = free[parent[0]] if parent else 0
            if parent:
                free[parent[0]] += sizes[vertex]
            spans[vertex], free[vertex] = (first, first + sizes[vertex]), first + 1
        return spans

    def span_below(self, edge: Edge) -> tuple[int, int]:
        """The subtree that an edge of the tree feeds."""
        return max(self.spans[edge.start], self.spans[edge.end])

    def path(self, vertex: Hashable) -> list[Edge]:
        """The edges from a supplied vertex to its slack."""
        edges = []
        while (parent := self.parents[vertex]) is not None:
            vertex, edge = parent
            edges.append(edge)
        return edges

    def ring(self, tie: Edge) -> tuple[list[Edge], list[Edge]]:
        """The two sides of the ring that closing a tie makes, each going away from the tie."""
        left, right = self.path(tie.start), self.path(tie.end)
        while left and right and left[-1] is right[-1]:
            del left[-1], right[-1]
        return left, right


class Graph:
    def __init__(self, net: Net, spec: GridSpec) -> None:
        self._normal: dict[Device, bool] = {("switch", i): on for i, on in spec.switches.items()}
        self._normal |= {("line", index): on for index, on in spec.lines.items()}
        self.devices: Operations = tuple(self._normal)
        self.allow_rings = spec.allow_rings
        self._buses = {limit.bus for limit in spec.voltage_limits}
        self._edges = self._read_edges(net)
        self.shape = lru_cache(maxsize=128)(self._shape)
        self.topologies = lru_cache(maxsize=8)(self._topologies)
        self._counts = lru_cache(maxsize=4096)(self._count)

    def allows(self, state: State) -> bool:
        """Whether a state cuts nobody off and, unless rings are allowed, adds none."""
        return not self.cut_off_by(state) and not self.adds_forbidden_ring(state)

    def cut_off(self, state: State) -> frozenset[int]:
        """The buses that are supplied in the normal state but not in this one."""
        return self._counts(state)[0] - self._counts(State())[0]

    def cut_off_by(self, state: State) -> frozenset[int]:
        """Those of them that the outages alone would leave supplied."""
        return self.cut_off(state) - self.cut_off(State(outages=state.outages))

    def adds_forbidden_ring(self, state: State) -> bool:
        return not self.allow_rings and self._counts(state)[1] > self._counts(State())[1]

    def opened(self, state: State, edge: Edge) -> State:
        """The state with a closed edge opened, if possible by putting a device back to normal."""
        return state.toggled([min(edge.devices, key=self._normal.__getitem__)])

    def operable(self, state: State, elements: Collection[tuple[str, int]]) -> list[Edge]:
        """The closed edges of these elements that the DSO can open."""
        ties = {edge for edge, _ in self.shape(state).ties}
        return [e for e in self._edges if e.devices and e.element in elements and e not in ties]

    def _topologies(self, outages: frozenset[tuple[str, int]]) -> tuple[State, ...]:
        """Each permitted set of open edges once, by the fewest operations that reach it."""
        found: dict[tuple[Edge, ...], State] = {}
        for count in range(len(self.devices) + 1):
            for devices in itertools.combinations(self.devices, count):
                state = State(outages=outages).toggled(devices)
                if self.allows(state):
                    found.setdefault(tuple(edge for edge, _ in self.shape(state).ties), state)
        return tuple(found.values())

    def _count(self, state: State) -> tuple[frozenset[int], int]:
        shape = self.shape(state)
        return frozenset(self._buses.difference(shape.parents)), shape.rings

    def _shape(self, state: State) -> Shape:
        moved = {("switch", i) for i in state.switches} | {("line", i) for i in state.lines}
        opened = {device for device, on in self._normal.items() if on == (device in moved)}
        neighbours = defaultdict(list)
        closed, ties = [], []
        for edge in self._edges:
            if edge.element in state.outages:
                continue
            if opened.isdisjoint(edge.devices):
                closed.append(edge)
                neighbours[edge.start].append((edge.end, edge))
                neighbours[edge.end].append((edge.start, edge))
            else:
                ties.append((edge, tuple(device for device in edge.devices if device in opened)))
        parents: dict[Hashable, tuple[Hashable, Edge] | None] = {_SLACK: None}
        queue: list[Hashable] = [_SLACK]
        for vertex in queue:
            for neighbour, edge in neighbours[vertex]:
                if neighbour not in parents:
                    parents[neighbour] = (vertex, edge)
                    queue.append(neighbour)
        in_tree = {id(parent[1]) for parent in parents.values() if parent}
        chords = (edge for edge in closed if edge.start in parents and id(edge) not in in_tree)
        return Shape(parents, tuple(chords), tuple(ties))

    def _read_edges(self, net: Net) -> list[Edge]:
        edges: list[Edge] = []

        def add(
            start: Hashable,
            end: Hashable,
            element: tuple[str, int],
            devices: list[tuple[Device, bool]],
        ) -> None:
            on_live_buses = all(v in self._buses for v in (start, end) if isinstance(v, int))
            if on_live_buses and all(on or device in self._normal for device, on in devices):
                operable = tuple(device for device, _ in devices if device in self._normal)
                edges.append(Edge(start, end, element, operable))

        switches: dict[Hashable, list[tuple[Device, bool]]] = defaultdict(list)
        for index, bus, code, target, closed in _rows(net, "switch", "bus et element closed"):
            device = (("switch", index), bool(closed))
            if code == "b":
                add(int(bus), int(target), ("switch", index), [device])
            else:
                switches[SWITCHED_TABLES[code], target, bus].append(device)
        for table, columns in _ENDS.items():
            for index, start, end, on in _rows(net, table, f"{' '.join(columns)} in_service"):
                devices = [*switches[table, index, start], *switches[table, index, end]]
                add(int(start), int(end), (table, index), [*devices, ((table, index), bool(on))])
        for index, *buses, on in _rows(net, "trafo3w", "hv_bus mv_bus lv_bus in_service"):
            star = ("trafo3w", index)
            for bus in buses:
                add(int(bus), star, star, [*switches["trafo3w", index, bus], (star, bool(on))])
        slacks = {bus for _, bus, on in _rows(net, "ext_grid", "bus in_service") if on}
        slacks |= {
            bus for _, bus, *flags in _rows(net, "gen", "bus slack in_service") if all(flags)
        }
        for bus in sorted(slacks):
            add(_SLACK, int(bus), (_SLACK, bus), [])
        return edges


def _rows(net: Net, table: str, columns: str) -> list[tuple]:
    return list(net[table].sort_index()[columns.split()].itertuples(name=None))
