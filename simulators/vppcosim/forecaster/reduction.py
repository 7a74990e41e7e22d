"""Few scenarios that stand for many."""

import numpy as np

from vppcosim.clock import Array


def fast_forward(samples: Array, count: int) -> tuple[list[int], Array]:
    """Which of the equally likely rows to keep, and their probabilities.

    Heitsch and Römisch's fast forward selection: each pick lowers the Kantorovich distance to the
    whole set the most, and every row hands its probability to the nearest pick. Fewer than
    `count` rows are picked if fewer differ.
    """
    distances = np.array([np.linalg.norm(samples - row, axis=1) for row in samples])
    nearest = np.full(len(samples), np.inf)
    kept: list[int] = []
    while len(kept) < count and nearest.any():
        # Two rows that only serve each other tie; rounding keeps float noise from choosing.
        remaining = np.minimum(distances, nearest).mean(axis=1).round(12)
        kept.append(int(np.where(nearest > 0, remaining, np.inf).argmin()))
        nearest = np.minimum(nearest, distances[kept[-1]])
    return kept, np.bincount(distances[kept].argmin(axis=0)) / len(samples)


def widened(cases: Array, probabilities: Array, samples: Array) -> Array:
    """The cases (rows), stretched by one factor to the total variance of the samples."""
    mean = probabilities @ cases
    variance = (probabilities @ (cases - mean) ** 2).sum()
    if variance < 1e-18:
        return cases
    return mean + (cases - mean) * np.sqrt(samples.var(axis=0).sum() / variance)


def centred(cases: Array, probabilities: Array, mean: Array, low: Array, high: Array) -> Array:
    """The cases (rows), moved within their bounds so that their expectation is `mean`.

    A handful of paths misses the mean by chance, and a bid would take that for information.
    """
    found = (probabilities[:, None] * cases).sum(axis=0)
    bound = np.where(found > mean, low, high)
    bounded = np.isfinite(bound) & (found != bound)
    shrink = np.divide(mean - bound, found - bound, out=np.ones(len(mean)), where=bounded)
    return np.clip(mean + (cases - found) * shrink, low, high)
