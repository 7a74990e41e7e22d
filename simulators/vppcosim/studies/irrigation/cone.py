"""Linear programmes with Euclidean norms in their cost, and pairs of which one must be zero.

Clarabel solves the problem with each pair relaxed to its convex hull. Where that leaves a gap,
outer approximation closes it: HiGHS chooses the directions with cuts in place of the norms, which
gives a bound, and Clarabel solves for those directions, which gives a solution and new cuts.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from vppcosim.clock import Array
from vppcosim.errors import RunError
from vppcosim.optimisation.highs import new_highs
from vppcosim.tariffs.tariff import Indices

_ZERO = 1e-9
_OVERLAP = 1e-6
_MOST_ROUNDS = 30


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


def minimise(problem: Problem, pairs: Indices, gap: float) -> Optimum:
    """Each row of `pairs` holds two bounded, non-negative columns, not both to be above zero."""
    pairs = pairs[(problem.upper[pairs] > _ZERO).all(axis=1)]
    shares = [problem.picking(side, 1 / problem.upper[side]) for side in pairs.T]
    problem = problem.with_rows(shares[0] + shares[1], -np.inf, 1.0)
    relaxed = _solve_cones(problem)
    if (relaxed.x[pairs].min(axis=1) < _OVERLAP).all():
        return relaxed

    def solve_for(first_runs: Any) -> Optimum:
        upper = problem.upper.copy()
        upper[np.where(first_runs, pairs[:, 1], pairs[:, 0])] = 0.0
        return _solve_cones(replace(problem, upper=upper))

    # Keeping each pair's difference keeps the solution feasible.
    directions = relaxed.x[pairs[:, 0]] > relaxed.x[pairs[:, 1]]
    best, bound, slopes, tried = None, relaxed.bound, [relaxed.slopes], set()
    while directions.tobytes() not in tried and len(tried) < _MOST_ROUNDS:
        tried.add(directions.tobytes())
        latest = solve_for(directions)
        best = latest if best is None or latest.cost < best.cost else best
        slopes.append(latest.slopes)
        if relative_gap(best.cost, bound) > gap:
            directions, cut_bound = _choose_directions(problem, pairs, slopes, gap / 2)
            bound = max(bound, cut_bound)
        if relative_gap(best.cost, bound) <= gap:
            break
    assert best is not None
    return best._replace(bound=bound)


def relative_gap(cost: float, bound: float) -> float:
    return abs(cost - bound) / max(abs(cost), 1.0)


def _solve_cones(problem: Problem) -> Optimum:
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
    duals = np.split(np.array(result.z[len(right) :]), np.cumsum(sizes))[:-1]
    slopes = tuple(-dual[1:] / max(dual[0], _ZERO) for dual in duals)
    return Optimum(x, offset + result.obj_val, offset + result.obj_val_dual, slopes)


def _choose_directions(
    problem: Problem, pairs: Indices, slopes: list[tuple[Array, ...]], gap: float
) -> tuple[Any, float]:
    """Whether each pair's first column runs, and a bound on the cost."""
    sizes = [len(cone) - 1 for cone in problem.cones]
    problem, first_runs = problem.with_columns(np.zeros(len(pairs)), 0.0, 1.0)
    problem, parts = problem.with_columns(np.zeros(sum(sizes)), 0.0, np.inf)
    pick, (first, second) = problem.picking, pairs.T
    most_first, most_second = problem.upper[first], problem.upper[second]
    problem = problem.with_rows(pick(first) - pick(first_runs, most_first), -np.inf, 0.0)
    problem = problem.with_rows(pick(second) + pick(first_runs, most_second), -np.inf, most_second)
    if problem.cones:
        # A norm is the least sum of parts with part >= entry² / norm. Tangents to each part hold
        # the cone far more closely than one tangent to the whole.
        norms = np.array([cone[0] for cone in problem.cones])
        entries = np.concatenate([cone[1:] for cone in problem.cones])
        cone_of = np.repeat(np.arange(len(sizes)), sizes)
        sums = sparse.csr_array(
            (np.ones(len(parts)), (cone_of, parts)), shape=(len(sizes), len(problem.cost))
        )
        problem = problem.with_rows(pick(norms) - sums, 0.0, np.inf)
        for slope in (np.ones(len(parts)), *map(np.concatenate, slopes)):
            tangent = pick(parts) - pick(entries, 2 * slope) + pick(norms[cone_of], slope**2)
            problem = problem.with_rows(tangent[np.abs(slope) > _OVERLAP], 0.0, np.inf)

    highs, matrix = new_highs({"mip_rel_gap": gap, "mip_abs_gap": 0.0}), problem.matrix
    highs.addCols(len(problem.cost), problem.cost, problem.lower, problem.upper, 0, [], [], [])
    rows = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(matrix.shape[0], problem.row_lower, problem.row_upper, *rows)
    highs.changeColsIntegrality(len(pairs), first_runs, np.ones(len(pairs), dtype=np.uint8))
    highs.changeObjectiveOffset(problem.offset)
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        cause = highs.modelStatusToString(status)
        raise RunError(f"HiGHS did not find when to buy and when to sell: {cause}")
    chosen = np.array(highs.getSolution().col_value)[first_runs] > 0.5
    return chosen, highs.getInfo().mip_dual_bound
