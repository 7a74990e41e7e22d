"""Plain `pandapower.runpp` for many operating points.

A call costs far more than a small net's equations do. So each call solves many unconnected copies
of the net, every one with its own slack, switch state and injections.
"""

import copy
import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
from pandapower.toolbox import pp_elements

from vppcosim.grid.screening import screened
from vppcosim.grid.spec import GridSpec
from vppcosim.results.folder import damaged

_BUSES_PER_CALL = 6000
_BUS_COLUMNS = {
    "bus": (),
    **dict.fromkeys(("line", "impedance"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **dict.fromkeys(("switch", "ext_grid", "gen", "sgen", "shunt", "ward", "xward"), ("bus",)),
    "motor": ("bus",),
}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_FROM_END = {"line": "p_from_mw", "trafo": "p_hv_mw", "trafo3w": "p_hv_mw"}
_FACTS = {"svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "bus_dc"}


class Points(NamedTuple):
    """Arrays by operating point, and then in the order of the grid's limits and switches."""

    p_mw: Any
    q_mvar: Any
    closed: Any
    in_service: Any


class Solutions(NamedTuple):
    converged: Any
    vm_pu: Any
    p_from_mw: Any
    loading_percent: Any
    """Of pandapower's rating."""


class Solver:
    def __init__(self, spec: GridSpec, file: Path) -> None:
        self._buses = [limit.bus for limit in spec.voltage_limits]
        self._branches = [(limit.element, limit.index) for limit in spec.branch_limits]
        try:
            with _silence():
                self._load(spec, file)
        except Exception as error:  # pandapower's reader raises every kind
            raise damaged(file, getattr(error, "strerror", None) or repr(error)[:200]) from None

    def _load(self, spec: GridSpec, file: Path) -> None:
        self._net = net = copy.deepcopy(_parsed(file.read_bytes()))
        for table in ("load", "sgen", "storage"):
            net[table] = net[table].iloc[:0]
        pp.create_sgens(net, self._buses, p_mw=0.0)
        self._tables = {table: net[table] for table in _BUS_COLUMNS if len(net[table])}
        self._bus_rows = self._rows("bus", self._buses)
        self._switch_rows = self._rows("switch", list(spec.switches))
        self._branch_rows = {}
        self.normally_in_service = np.zeros(len(self._branches), bool)
        for table in _FROM_END:
            if mine := [at for at, (element, _) in enumerate(self._branches) if element == table]:
                rows = self._rows(table, [self._branches[at][1] for at in mine])
                self._branch_rows[table] = mine, rows
                self.normally_in_service[mine] = net[table]["in_service"].to_numpy()[rows]
        self.normally_closed = net.switch["closed"].to_numpy(bool)[self._switch_rows]
        self.tolerance_mw = 1e-5 + 1e-7 * float(net.sn_mva)  # runpp stops at 1e-8 per unit
        others = {*pp_elements(), *_FACTS} - {*_BUS_COLUMNS, "measurement"}
        self._can_copy = not any(len(net.get(table, ())) for table in others)

    def _rows(self, table: str, indices: list[int]) -> Any:
        rows = self._net[table].index.get_indexer(indices)
        if (rows < 0).any():
            raise ValueError(f"it lacks {table} {indices[rows.argmin()]}")
        return rows

    def solve(self, points: Points, doubtful: Any) -> Solutions:
        """Those marked `doubtful` are solved alone, since one that diverges spoils its batch."""
        seen: dict[bytes, int] = {}
        same_as = [seen.setdefault(row.tobytes(), at) for at, row in enumerate(np.hstack(points))]
        buses, branches = points.p_mw.shape, points.in_service.shape
        found = Solutions(
            np.zeros(len(same_as), bool), *(np.full(s, np.nan) for s in (buses, branches, branches))
        )
        sound = [at for at in seen.values() if not doubtful[at]]
        size = max(_BUSES_PER_CALL // len(self._tables["bus"]), 1) if self._can_copy else 1
        batches = [sound[first : first + size] for first in range(0, len(sound), size)]
        batches += [[at] for at in seen.values() if doubtful[at]]
        while batches:
            batch = batches.pop()
            if not self._solve_together(points, batch, found) and len(batch) > 1:
                batches += [batch[::2], batch[1::2]]
        return Solutions(*(values[same_as] for values in found))

    def _solve_together(self, points: Points, batch: list[int], found: Solutions) -> bool:
        net, copies = self._net, len(batch)
        for table in self._tables:
            net[table] = (
                self._copied(table, copies) if self._can_copy else self._tables[table].copy()
            )

        def put(table: str, column: str, rows: Any, values: Any) -> None:
            whole = net[table][column].to_numpy().reshape(copies, -1).copy()
            whole[:, rows] = values
            net[table][column] = whole.ravel()

        def get(table: str, column: str, rows: Any) -> Any:
            results = net[f"res_{table}"][column].loc[net[table].index]
            return results.to_numpy(float).reshape(copies, -1)[:, rows]

        put("sgen", "p_mw", slice(None), points.p_mw[batch])
        put("sgen", "q_mvar", slice(None), points.q_mvar[batch])
        if len(self._switch_rows):
            put("switch", "closed", self._switch_rows, points.closed[batch])
        for table, (mine, rows) in self._branch_rows.items():
            put(table, "in_service", rows, points.in_service[np.ix_(batch, mine)])
        try:
            with _silence():
                pp.runpp(net, numba=False, lightsim2grid=False)
        except pp.LoadflowNotConverged:
            return False
        found.converged[batch] = True
        found.vm_pu[batch] = get("bus", "vm_pu", self._bus_rows)
        for table, (mine, rows) in self._branch_rows.items():
            found.p_from_mw[np.ix_(batch, mine)] = get(table, _FROM_END[table], rows)
            found.loading_percent[np.ix_(batch, mine)] = get(table, "loading_percent", rows)
        return True

    def _copied(self, name: str, copies: int) -> Any:
        """A table repeated and numbered afresh, each copy referring to its own elements."""
        one = self._tables[name]
        table = one.iloc[np.tile(np.arange(len(one)), copies)].reset_index(drop=True)
        which = np.repeat(np.arange(copies), len(one))

        def renumbered(column: str, target: str) -> Any:
            rows = self._tables[target].index
            return rows.get_indexer(table[column]) + which * len(rows)

        for column in _BUS_COLUMNS[name]:
            table[column] = renumbered(column, "bus")
        if name == "switch":
            kinds = one["et"].unique()
            table["element"] = np.select(
                [table["et"] == kind for kind in kinds],
                [renumbered("element", _SWITCHED[kind]) for kind in kinds],
            )
        return table


@lru_cache(maxsize=1)
def _parsed(content: bytes) -> Any:
    # A run folder may come from anyone, and pandapower imports what a file tells it to.
    return pp.from_json_string(json.dumps(screened(json.loads(content))))


@contextmanager
def _silence() -> Iterator[None]:
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(level)
