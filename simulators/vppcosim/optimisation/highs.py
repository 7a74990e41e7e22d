"""A Pyomo model kept alive in HiGHS. Between solves only arrays of bounds and costs cross over."""

import time
from typing import Any

import highspy
import numpy as np
from pyomo.core import Constraint

from vppcosim.clock import Array
from vppcosim.optimisation.terms import LinearRows, Slots

_DEFAULTS: dict[str, Any] = {
    "mip_rel_gap": 1e-6,
    # Our problems have few binaries and close at the root, where these take most of the time.
    "mip_allow_restart": False,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    },
}
_WHOLE = 1e-9
_INTERIOR: dict[str, Any] = {"solver": "ipm"}


class Section:
    """The variables, constraints and cost of one Pyomo block, as columns and rows."""

    def __init__(self, block: Any, cost: Any, slots: Slots, known: int, first_slot: int) -> None:
        constraints = list(block.component_data_objects(Constraint, active=True))
        parts = [_bounded_body(constraint) for constraint in constraints]
        self.rows = rows = LinearRows((body for _, body, _ in parts), slots, known)
        self.cost = LinearRows([cost], slots, known)
        self.row_lower = _numbers([lower for lower, _, _ in parts], -np.inf)
        self.row_upper = _numbers([upper for _, _, upper in parts], np.inf)
        variables = slots.variables[first_slot:]
        self.lower = _numbers([variable.lb for variable in variables], -np.inf)
        self.upper = _numbers([variable.ub for variable in variables], np.inf)
        self.integers = np.flatnonzero([variable.is_integer() for variable in variables])
        self.integers += first_slot - known
        # A constraint on a single variable is only a bound, and costs the solver nothing as one.
        is_alone = np.bincount(rows.entry_row, minlength=rows.count)[rows.entry_row] == 1
        self.is_bound = is_alone & ~rows.depends_on_data
        self.kept_rows = np.setdiff1d(np.arange(rows.count), rows.entry_row[self.is_bound])
        self.solver_row = np.searchsorted(self.kept_rows, rows.entry_row)
        self.entries = np.zeros(0)

    def row_bounds(self, data: Array) -> tuple[Array, Array]:
        constants = self.rows.constants(data)
        return self.row_lower - constants, self.row_upper - constants

    def tighten(self, lower: Array, upper: Array, row_lower: Array, row_upper: Array) -> None:
        """Applies the constraints that are only bounds."""
        row, column = self.rows.entry_row[self.is_bound], self.rows.entry_column[self.is_bound]
        factor = self.entries[self.is_bound]
        one, other = row_lower[row] / factor, row_upper[row] / factor
        np.maximum.at(lower, column, np.minimum(one, other))
        np.minimum.at(upper, column, np.maximum(one, other))


class LiveHighs:
    def __init__(
        self, model: Any, cost: Any, slots: Slots, known: int, options: dict, interior_point: bool
    ) -> None:
        self._slots, self._known = slots, known
        self._sections = [Section(model, cost, slots, known, known)]
        is_linear = not len(self._sections[0].integers)
        self._options = _DEFAULTS | (_INTERIOR if interior_point and is_linear else {}) | options
        self._highs: Any = None
        self._is_warm = False

    def extend(self, block: Any, cost: Any, first_slot: int) -> None:
        self._sections.append(Section(block, cost, self._slots, self._known, first_slot))

    def retract(self) -> None:
        """Takes the latest extension out again."""
        self._sections.pop()
        if self._highs is not None and self._loaded > len(self._sections):
            self._loaded -= 1
            rows = sum(len(section.kept_rows) for section in self._sections)
            columns = sum(len(section.lower) for section in self._sections)
            stale_rows = np.arange(rows, self._highs.getNumRow(), dtype=np.int32)
            stale_columns = np.arange(columns, self._highs.getNumCol(), dtype=np.int32)
            self._highs.deleteRows(len(stale_rows), stale_rows)
            self._highs.deleteCols(len(stale_columns), stale_columns)

    def forget(self) -> None:
        self._highs = None

    def solve(self, data: Array, zeroed: Any) -> tuple[str, Array, float]:
        """The status, the values of the columns, and the seconds spent inside HiGHS."""
        self._load(data)
        self._update(data, zeroed)
        highs = self._highs
        if not highs.getNumCol():
            constant_rows = [section.row_bounds(data) for section in self._sections]
            holds = all((low < 1e-7).all() and (high > -1e-7).all() for low, high in constant_rows)
            return "optimal" if holds else "infeasible", np.zeros(0), 0.0
        started = time.perf_counter()
        status = self._run()
        if status != "optimal" and self._is_warm:  # a stale basis must not pass for infeasibility
            highs.clearSolver()
            status = self._run()
        seconds = time.perf_counter() - started
        self._is_warm = True
        return status, np.array(highs.getSolution().col_value), seconds

    def _run(self) -> str:
        """Tries the relaxation first: it starts warm, and often its solution is whole."""
        highs, integers = self._highs, np.concatenate([s.integers for s in self._sections])
        if not len(integers):
            return self._run_as_set()
        self._set_integrality(integers, False)
        status = self._run_as_set()
        values = np.array(highs.getSolution().col_value)[integers] if status == "optimal" else 0.5
        if np.all(np.abs(values - np.round(values)) < _WHOLE):
            return status
        self._set_integrality(integers, True)
        return self._run_as_set(is_mip=True)

    def _set_integrality(self, columns: Any, is_integer: bool) -> None:
        kinds = np.full(len(columns), is_integer, dtype=np.uint8)
        self._highs.changeColsIntegrality(len(columns), columns, kinds)

    def _run_as_set(self, is_mip: bool = False) -> str:
        if (limit := self._options.get("time_limit")) is not None:
            # For an LP, HiGHS counts from the instance's first solve.
            spent = 0.0 if is_mip else self._highs.getRunTime()
            self._highs.setOptionValue("time_limit", float(limit) + spent)
        self._highs.run()
        return str(self._highs.modelStatusToString(self._highs.getModelStatus())).lower()

    def _load(self, data: Array) -> None:
        if self._highs is None:
            self._highs, self._loaded, self._is_warm = new_highs(self._options), 0, False
        for section in self._sections[self._loaded :]:
            section.entries = section.rows.entries(data)
            highs, in_matrix, count = self._highs, ~section.is_bound, len(section.kept_rows)
            highs.addVars(len(section.lower), section.lower, section.upper)
            starts = np.searchsorted(section.solver_row[in_matrix], np.arange(count))
            columns, entries = section.rows.entry_column[in_matrix], section.entries[in_matrix]
            free = np.full(count, np.inf)
            highs.addRows(count, -free, free, len(entries), starts, columns, entries)
        self._loaded = len(self._sections)

    def _update(self, data: Array, zeroed: Any) -> None:
        highs, sections = self._highs, self._sections
        lower = np.concatenate([section.lower for section in sections])
        upper = np.concatenate([section.upper for section in sections])
        costs, offset, first_row = np.zeros(len(lower)), 0.0, 0
        for section in sections:
            if section.rows.depends_on_data.any():
                entries = section.rows.entries(data)
                for entry in np.flatnonzero(entries != section.entries):
                    row, column = section.solver_row[entry], section.rows.entry_column[entry]
                    highs.changeCoeff(first_row + int(row), int(column), entries[entry])
                section.entries = entries
            row_lower, row_upper = section.row_bounds(data)
            section.tighten(lower, upper, row_lower, row_upper)
            kept = section.kept_rows
            rows = np.arange(first_row, first_row + len(kept), dtype=np.int32)
            highs.changeRowsBounds(len(kept), rows, row_lower[kept], row_upper[kept])
            first_row += len(kept)
            costs[section.cost.entry_column] += section.cost.entries(data)
            offset += section.cost.constants(data)[0]
        upper[zeroed - self._known] = 0.0
        columns = np.arange(len(lower), dtype=np.int32)
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.changeColsCost(len(columns), columns, costs)
        highs.changeObjectiveOffset(offset)


def new_highs(options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take the option {name}={value!r}")
    return highs


def _bounded_body(constraint: Any) -> tuple[float | None, Any, float | None]:
    return constraint.to_bounded_expression(evaluate_bounds=True)


def _numbers(values: list[float | None], missing: float) -> Array:
    return np.array([missing if value is None else value for value in values], dtype=float)
