"""Linear programmes with Euclidean norms in their cost, solved by Clarabel."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from vppcosim.clock import Array
from vppcosim.errors import RunError
from vppcosim.tariffs.tariff import Indices

_ZERO = 1e-9


@dataclass(frozen=True)
class Problem:
    """Minimise `offset + cost @ x`, with the rows `matrix @ x` and `x` itself within bounds."""

    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    cost: Array
    offset: float
    cones: tuple[Indices, ...] = ()
    """Columns without bounds, of which the first is at least the norm of the others."""

    def with_rows(self, matrix: Any, lower: Any, upper: Any) -> "Problem":
        count = matrix.shape[0]
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )

    def with_columns(self, cost: Array, lower: float, upper: float) -> tuple["Problem", Indices]:
        """The wider problem, and where the new columns are."""
        blank = sparse.csr_array((len(self.row_lower), len(cost)))
        wider = replace(
            self,
            matrix=sparse.hstack([self.matrix, blank], format="csr"),
            lower=np.append(self.lower, np.full(len(cost), lower)),
            upper=np.append(self.upper, np.full(len(cost), upper)),
            cost=np.append(self.cost, cost),
        )
        return wider, len(self.cost) + np.arange(len(cost))

    def picking(self, columns: Indices, factor: Any = 1.0) -> sparse.csr_array:
        """A row for each of some columns, which holds only the factor."""
        entries = np.broadcast_to(factor, len(columns)), (np.arange(len(columns)), columns)
        return sparse.csr_array(entries, shape=(len(columns), len(self.cost)))


class Optimum(NamedTuple):
    x: Array
    cost: float
    bound: float
    """No solution costs less."""
    slopes: tuple[Array, ...]
    """For each cone, the gradient of its norm that proves the bound."""
    row_prices: Array
    """What raising each row's bounds by one would add to the cost."""


def solve_cones(problem: Problem) -> Optimum:
    # Fixed columns, and rows that cannot bind, would only slow the interior-point method down.
    is_free = problem.upper - problem.lower > _ZERO
    x = np.where(is_free, 0.0, problem.lower)
    matrix, taken = problem.matrix[:, is_free], problem.matrix @ x
    matrix.eliminate_zeros()
    lower, upper = problem.lower[is_free], problem.upper[is_free]
    row_lower, row_upper = problem.row_lower - taken, problem.row_upper - taken
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    has_floor = rising @ lower + falling @ upper < row_lower - _ZERO
    has_ceiling = rising @ upper + falling @ lower > row_upper + _ZERO
    is_equation = (row_lower == row_upper) & (has_floor | has_ceiling)
    identity = sparse.eye_array(len(lower), format="csr")
    limits = [
        (matrix, row_upper, is_equation),
        (matrix, row_upper, has_ceiling & ~is_equation),
        (-matrix, -row_lower, has_floor & ~is_equation),
        (identity, upper, np.isfinite(upper)),
        (-identity, -lower, np.isfinite(lower)),
    ]
    rows = [left[kept] for left, _, kept in limits]
    right = np.concatenate([values[kept] for _, values, kept in limits])
    in_cones = [-problem.picking(cone)[:, is_free] for cone in problem.cones]
    sizes = [len(cone) for cone in problem.cones]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    result = clarabel.DefaultSolver(
        sparse.csc_matrix((len(lower), len(lower))),
        problem.cost[is_free],
        sparse.csc_matrix(sparse.vstack(rows + in_cones)),
        np.append(right, np.zeros(sum(sizes))),
        [
            clarabel.ZeroConeT(int(is_equation.sum())),
            clarabel.NonnegativeConeT(len(right) - int(is_equation.sum())),
            *map(clarabel.SecondOrderConeT, sizes),
        ],
        settings,
    ).solve()
    if result.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise RunError(f"Clarabel did not solve the problem with demand charges: {result.status}")
    offset = problem.offset + problem.cost @ x
    x[is_free] = result.x
    duals = np.split(np.array(result.z), np.cumsum([part.shape[0] for part in rows] + sizes))
    slopes = tuple(-dual[1:] / max(dual[0], _ZERO) for dual in duals[len(rows) : -1])
    prices = np.zeros(len(row_lower))
    for sign, (_, _, kept), dual in zip((-1, -1, 1), limits, duals, strict=False):
        prices[kept] += sign * dual
    return Optimum(x, offset + result.obj_val, offset + result.obj_val_dual, slopes, prices)
