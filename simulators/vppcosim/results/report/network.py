"""What the report needs of network.json: what connects to what, and where to draw it.

It reads the tables as plain JSON, so that a report neither waits for pandapower nor imports
what a file names.
"""

import json
import math
from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from vppcosim.results import layout
from vppcosim.results.folder import RunFolder, damaged

type Point = tuple[float, float]
type Rows = dict[int, dict[str, Any]]

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_SWITCHED = {"l": "line", "t": "trafo"}
_LEAST_SHARE_PLACED = 0.8


class Network:
    def __init__(self, folder: Path) -> None:
        content = RunFolder(folder).read_json(layout.NETWORK)
        try:
            self._tables = {
                name: _rows(content["_object"].get(name))
                for name in ("bus", "switch", "ext_grid", *_ENDS)
            }
        except (KeyError, TypeError, ValueError, AttributeError):
            raise damaged(folder / layout.NETWORK, "it is no pandapower net") from None
        self.switches = self._tables["switch"]
        self.sources = [row["bus"] for row in self._tables["ext_grid"].values()]

    def ends(self, element: str, index: int) -> list[int]:
        row = self._tables.get(element, {}).get(index)
        return [row[end] for end in _ENDS.get(element, ())] if row else []

    def describe(self, element: str, index: int) -> str:
        """Such as `line 1, bus 2 to 3` or `switch 4 (S1)`."""
        if ends := self.ends(element, index):
            return f"{element} {index}, bus {' to '.join(map(str, ends))}"
        name = self._tables.get(element, {}).get(index, {}).get("name")
        telling = name and str(name).lower() not in (str(index), f"{element} {index}")
        return f"{element} {index} ({name})" if telling else f"{element} {index}"

    def branch_of(self, switch: int) -> tuple[str, int] | None:
        row = self.switches[switch]
        return (_SWITCHED[row["et"]], row["element"]) if row["et"] in _SWITCHED else None

    @property
    def couplings(self) -> list[tuple[int, int]]:
        """The pairs of buses that a normally closed switch joins."""
        rows = self.switches.values()
        return [(row["bus"], row["element"]) for row in rows if row["et"] == "b" and row["closed"]]

    @cached_property
    def is_geographic(self) -> bool:
        """Whether the net has coordinates to draw it by."""
        enough = len(self._given) >= _LEAST_SHARE_PLACED * len(self._tables["bus"])
        return enough and len({*self._given.values()}) > 1

    @cached_property
    def places(self) -> dict[int, Point]:
        parents = self._tree(self._given if self.is_geographic else self.sources)
        if not self.is_geographic:
            return _schematic(parents)
        places, anywhere = dict(self._given), next(iter(self._given.values()))
        for bus, parent in parents.items():  # a bus without coordinates lies on its neighbour
            places.setdefault(bus, anywhere if parent is None else places[parent])
        return places

    @cached_property
    def _given(self) -> dict[int, Point]:
        points = {bus: _point(row.get("geo")) for bus, row in self._tables["bus"].items()}
        return {bus: point for bus, point in points.items() if point}

    def _tree(self, roots: Iterable[int]) -> dict[int, int | None]:
        """Each bus's parent in the normal switch state. Parents come before their children."""
        opened = {self.branch_of(i) for i, row in self.switches.items() if not row["closed"]}
        pairs = self.couplings + [
            (row[ends[0]], row[end])
            for element, ends in _ENDS.items()
            for index, row in self._tables[element].items()
            if row["in_service"] and (element, index) not in opened
            for end in ends[1:]
        ]
        neighbours = defaultdict(list)
        for one, other in pairs:
            neighbours[one].append(other)
            neighbours[other].append(one)
        parents: dict[int, int | None] = {}
        for seeds in (roots, *([bus] for bus in self._tables["bus"])):
            queue = deque(bus for bus in dict.fromkeys(seeds) if bus not in parents)
            parents |= dict.fromkeys(queue)
            while queue:
                bus = queue.popleft()
                for other in neighbours[bus]:
                    if other not in parents:
                        parents[other] = bus
                        queue.append(other)
        return parents


def _schematic(parents: dict[int, int | None]) -> dict[int, Point]:
    """The feed-in on top, and each bus centred above the ends of the feeders that it supplies."""
    widths: dict[int | None, float] = defaultdict(float)
    for bus in reversed(parents):
        widths[bus] = widths[bus] or 1.0
        widths[parents[bus]] += widths[bus]
    free: dict[int | None, float] = {None: 0.0}
    places: dict[int, Point] = {}
    for bus, parent in parents.items():
        free[bus] = free[parent]
        free[parent] += widths[bus]
        places[bus] = (free[bus] + widths[bus] / 2, 0 if parent is None else places[parent][1] - 1)
    return places


def _rows(stored: dict[str, Any] | None) -> Rows:
    if stored is None:
        return {}
    table = json.loads(stored["_object"])
    rows = (dict(zip(table["columns"], row, strict=True)) for row in table["data"])
    return dict(zip(table["index"], rows, strict=True))


def _point(geo: Any) -> Point | None:
    try:
        x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
    except (KeyError, TypeError, ValueError):
        return None
    return (x, y) if math.isfinite(x + y) else None
