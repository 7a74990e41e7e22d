"""A cone programme with pairs of columns of which one must be zero: buying and selling.

Clarabel first solves it with each pair relaxed to its convex hull. Where pairs overlap, HiGHS
chooses the directions, which gives a bound, and Clarabel solves for them, which gives a solution.
HiGHS is first given each day alone, with prices in place of the rows that link the days. That is
quick and nearly always enough. Otherwise it gets the whole problem with cuts in place of the
norms, which is slow and closes any gap.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vppcosim.clock import Array
from vppcosim.errors import RunError
from vppcosim.optimisation.highs import new_highs
from vppcosim.studies.irrigation.cone import Optimum, Problem, solve_cones
from vppcosim.tariffs.tariff import Indices

_NEGLIGIBLE = 1e-6
_PRICED_ROUNDS, _MOST_ROUNDS = 4, 30
_MOST_SECONDS = 300.0  # for one choice in HiGHS; the gap that is left then is reported

type Choice = tuple[Any, float]  # whether each pair's first column runs, and a bound on the cost


def minimise(problem: Problem, pairs: Indices, linking: Indices, gap: float) -> Optimum:
    """Each row of `pairs` holds two bounded, non-negative columns, not both to be above zero.

    Without the `linking` rows the problem falls into small parts, none with a pair and a cone.
    """
    pairs = pairs[(problem.upper[pairs] > _NEGLIGIBLE).all(axis=1)]
    shares = [problem.picking(side, 1 / problem.upper[side]) for side in pairs.T]
    problem = problem.with_rows(shares[0] + shares[1], -np.inf, 1.0)
    latest = solve_cones(problem)
    if (latest.x[pairs].min(axis=1) < _NEGLIGIBLE).all():
        return latest

    best, bound, slopes = latest._replace(cost=np.inf), latest.bound, [latest.slopes]
    tried: set[bytes] = set()
    is_priced = True
    for _ in range(_MOST_ROUNDS):
        choice = (
            _choose_by_prices(problem, pairs, linking, latest)
            if is_priced
            else _choose_by_cuts(problem, pairs, slopes, gap / 2)
        )
        if choice is None:
            break
        first_runs, bound = choice[0], max(bound, choice[1])
        is_new = first_runs.tobytes() not in tried
        if is_new and relative_gap(best.cost, bound) > gap:
            tried.add(first_runs.tobytes())
            upper = problem.upper.copy()
            upper[np.where(first_runs, pairs[:, 1], pairs[:, 0])] = 0.0
            latest = solve_cones(replace(problem, upper=upper))
            best = min(best, latest, key=lambda optimum: optimum.cost)
            slopes.append(latest.slopes)
        if relative_gap(best.cost, bound) <= gap or not (is_new or is_priced):
            break
        is_priced &= is_new and len(tried) < _PRICED_ROUNDS
    return best._replace(bound=bound)


def relative_gap(cost: float, bound: float) -> float:
    return np.inf if np.isinf(cost) else float(abs(cost - bound) / max(abs(cost), 1.0))


def _choose_by_prices(problem: Problem, pairs: Indices, linking: Indices, known: Optimum) -> Choice:
    """Lagrangian relaxation at a solution's prices, at which the parts without pairs stay put."""
    cost = problem.cost - known.row_prices[linking] @ problem.matrix[linking]
    own_rows = np.setdiff1d(np.arange(len(problem.row_lower)), linking)
    matrix = problem.matrix[own_rows]
    graph = sparse.block_array([[None, matrix], [matrix.T, None]])
    part_of_row, part_of_column = np.split(connected_components(graph)[1], [len(own_rows)])
    first_runs, bound = np.zeros(len(pairs), dtype=bool), known.bound
    for part in np.unique(part_of_column[pairs]):
        rows, columns = own_rows[part_of_row == part], np.flatnonzero(part_of_column == part)
        alone = Problem(
            problem.matrix[rows][:, columns],
            problem.row_lower[rows],
            problem.row_upper[rows],
            problem.lower[columns],
            problem.upper[columns],
            cost[columns],
            offset=-float(cost[columns] @ known.x[columns]),
        )
        inside = part_of_column[pairs[:, 0]] == part
        choice = _solve_with_binaries(alone, np.searchsorted(columns, pairs[inside]), gap=0.0)
        if choice is None:
            raise RunError(f"HiGHS did not choose one day's trades in {_MOST_SECONDS:g} s")
        first_runs[inside], bound = choice[0], bound + choice[1]
    return first_runs, bound


def _choose_by_cuts(
    problem: Problem, pairs: Indices, slopes: list[tuple[Array, ...]], gap: float
) -> Choice | None:
    """Outer approximation, with tangents at the solutions so far."""
    if not (sizes := [len(cone) - 1 for cone in problem.cones]):
        return _solve_with_binaries(problem, pairs, gap)
    problem, parts = problem.with_columns(np.zeros(sum(sizes)), 0.0, np.inf)
    pick = problem.picking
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
        problem = problem.with_rows(tangent[np.abs(slope) > _NEGLIGIBLE], 0.0, np.inf)
    return _solve_with_binaries(problem, pairs, gap)


def _solve_with_binaries(problem: Problem, pairs: Indices, gap: float) -> Choice | None:
    """Leaves the cones out. None if the time runs out."""
    problem, first_runs = problem.with_columns(np.zeros(len(pairs)), 0.0, 1.0)
    pick, (first, second) = problem.picking, pairs.T
    most_first, most_second = problem.upper[first], problem.upper[second]
    problem = problem.with_rows(pick(first) - pick(first_runs, most_first), -np.inf, 0.0)
    problem = problem.with_rows(pick(second) + pick(first_runs, most_second), -np.inf, most_second)
    highs, matrix = new_highs({"mip_rel_gap": gap, "time_limit": _MOST_SECONDS}), problem.matrix
    highs.addCols(len(problem.cost), problem.cost, problem.lower, problem.upper, 0, [], [], [])
    rows = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(matrix.shape[0], problem.row_lower, problem.row_upper, *rows)
    highs.changeColsIntegrality(len(pairs), first_runs, np.ones(len(pairs), dtype=np.uint8))
    highs.changeObjectiveOffset(problem.offset)
    highs.run()
    if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kTimeLimit:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        cause = highs.modelStatusToString(status)
        raise RunError(f"HiGHS did not find when to buy and when to sell: {cause}")
    chosen = np.array(highs.getSolution().col_value)[first_runs] > 0.5
    return chosen, highs.getInfo().mip_dual_bound
