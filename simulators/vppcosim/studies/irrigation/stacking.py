"""The days of a case side by side, as one sparse problem.

Pyomo would need a minute to write out a year. One day is written, and its matrices are filled in
with each day's data.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from vppcosim.clock import Array
from vppcosim.optimisation.highs import Section
from vppcosim.optimisation.program import Program
from vppcosim.optimisation.terms import LinearRows
from vppcosim.studies.irrigation.case import Case
from vppcosim.studies.irrigation.cone import Problem
from vppcosim.studies.irrigation.day import each_day
from vppcosim.tariffs.tariff import Indices


class Affine(NamedTuple):
    """Expressions as `matrix @ x + constant`."""

    matrix: sparse.csr_array
    constant: Array


class Stack(NamedTuple):
    problem: Problem
    drawn: Affine
    """What the stations draw in each hour."""
    decisions: sparse.csr_array
    """Gives the entries of `DayModel.decisions`, day after day."""
    trades: Indices
    """For each hour, the columns of what is bought and of what is sold."""


def stack_days(case: Case) -> Stack:
    problems, drawn, decisions, trades, width = [], [], [], [], 0
    for day in each_day(case, _Exported):
        program = day.program
        assert isinstance(program, _Exported)
        problems.append(program.problem(day.cost))
        drawn.append(program.affine(day.model.drawn))
        decisions.append(program.affine(day.decisions).matrix)
        trades.append(width + program.paired_columns)
        width += len(problems[-1].cost)
    vectors = ("row_lower", "row_upper", "lower", "upper", "cost")
    joined: Any = {name: np.concatenate([getattr(p, name) for p in problems]) for name in vectors}
    matrix = sparse.block_diag([problem.matrix for problem in problems], format="csr")
    return Stack(
        Problem(matrix, offset=sum(problem.offset for problem in problems), **joined),
        Affine(
            sparse.block_diag([part.matrix for part in drawn], format="csr"),
            np.concatenate([part.constant for part in drawn]),
        ),
        sparse.block_diag(decisions, format="csr"),
        np.concatenate(trades),
    )


class _Exported(Program):
    """A program that hands out its matrices for the data that it holds."""

    _section: Section | None = None

    def problem(self, cost: Any) -> Problem:
        known, data = len(self._data), self._data
        section = self._section = self._section or Section(
            self.model, cost, self._slots, known, known
        )
        section.entries = section.rows.entries(data)
        row_lower, row_upper = section.row_bounds(data)
        lower, upper, kept = section.lower.copy(), section.upper.copy(), section.kept_rows
        section.tighten(lower, upper, row_lower, row_upper)
        costs, offset = self._evaluated(section.cost)
        matrix = self._evaluated(section.rows).matrix[kept]
        return Problem(
            matrix, row_lower[kept], row_upper[kept], lower, upper, costs.toarray()[0], offset[0]
        )

    def affine(self, component: Any) -> Affine:
        if id(component) not in self._rows:
            self._rows[id(component)] = LinearRows(component.values(), self._slots, len(self._data))
        return self._evaluated(self._rows[id(component)])

    @property
    def paired_columns(self) -> Indices:
        return self._pairs - len(self._data)

    @cached_property
    def _rows(self) -> dict[int, LinearRows]:
        return {}

    def _evaluated(self, rows: LinearRows) -> Affine:
        shape = rows.count, len(self._slots) - len(self._data)
        entries = rows.entries(self._data), (rows.entry_row, rows.entry_column)
        return Affine(sparse.csr_array(entries, shape=shape), rows.constants(self._data))
