"""Values that hold over intervals, averaged onto regular steps."""

import numpy as np

from vppcosim.clock import Array


def mean_by_step(
    starts: np.ndarray, ends: np.ndarray, values: Array, first: float, count: int, step: float
) -> Array:
    """The time-weighted mean of each step, NaN where any part of it has no value.

    The intervals are in order and do not overlap. A step within one interval gets its exact value.
    """
    edges = first + step * np.arange(count + 1)
    bounds = np.concatenate([starts, ends])
    cuts = np.union1d(edges, bounds[(bounds > edges[0]) & (bounds < edges[-1])])
    pieces = cuts[:-1]
    row = np.searchsorted(starts, pieces, side="right") - 1
    held = np.where((row >= 0) & (pieces < ends[row]), values[row], np.nan)
    return np.add.reduceat(held * (np.diff(cuts) / step), np.searchsorted(cuts, edges[:-1]))
