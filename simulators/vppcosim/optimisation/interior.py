"""A large LP by Clarabel's interior point method, which takes a third of the time of HiGHS's."""

import time

import clarabel
import numpy as np
from scipy import sparse

from vppcosim.clock import Array
from vppcosim.optimisation.highs import LiveHighs, Section


class InteriorPoint(LiveHighs):
    """Leaves to HiGHS whatever Clarabel cannot take or does not solve to full accuracy."""

    def solve(self, data: Array, zeroed: Array) -> tuple[str, Array, float]:
        section, *extensions = self._sections
        if not (extensions or len(zeroed) or len(section.integers)):
            values, seconds = _solve(section, data)
            if values is not None:
                return "optimal", values, seconds
        self.forget()
        return super().solve(data, zeroed)


def _solve(section: Section, data: Array) -> tuple[Array | None, float]:
    rows, lower, upper = section.rows, section.lower.copy(), section.upper.copy()
    section.entries = rows.entries(data)
    row_lower, row_upper = section.row_bounds(data)
    section.tighten(lower, upper, row_lower, row_upper)
    costs = np.zeros(len(lower))
    costs[section.cost.entry_column] = section.cost.entries(data)
    is_free = upper - lower > 1e-12
    if (lower > upper + 1e-9).any() or not is_free.any():
        return None, 0.0
    values = np.where(is_free, 0.0, lower)
    places = rows.entry_row, rows.entry_column
    matrix = sparse.csr_array((section.entries, places), shape=(rows.count, len(lower)))
    matrix = matrix[section.kept_rows]
    settled = matrix @ values
    count = int(is_free.sum())
    matrix = sparse.vstack([matrix[:, is_free], sparse.eye_array(count)], format="csr")
    least = np.concatenate([row_lower[section.kept_rows] - settled, lower[is_free]])
    most = np.concatenate([row_upper[section.kept_rows] - settled, upper[is_free]])
    equal = least == most
    capped, floored = ~equal & np.isfinite(most), ~equal & np.isfinite(least)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.iterative_refinement_enable = False, False
    settings.direct_solve_method = "qdldl"  # one thread, so that results repeat
    started = time.perf_counter()
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((count, count)),
        costs[is_free],
        sparse.vstack([matrix[equal], matrix[capped], -matrix[floored]], format="csc"),
        np.concatenate([most[equal], most[capped], -least[floored]]),
        [
            clarabel.ZeroConeT(int(equal.sum())),
            clarabel.NonnegativeConeT(int(capped.sum() + floored.sum())),
        ],
        settings,
    ).solve()
    seconds = time.perf_counter() - started
    if solution.status != clarabel.SolverStatus.Solved:
        return None, seconds
    values[is_free] = np.clip(solution.x, lower[is_free], upper[is_free])
    return values, seconds
