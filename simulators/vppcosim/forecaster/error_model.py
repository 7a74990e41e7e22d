"""The law of day-ahead errors: marginals that depend on the level, joined by a Gaussian copula."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from vppcosim.clock import STEP_HOURS, Array

_SCORES = np.linspace(-3, 3, 49)
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])
_LEVEL_CLASSES = 5
_LAGS = np.array([1, 2, 4, 8, 12, 16, 24, 32])
_MEMORIES_HOURS = np.geomspace(0.25, 96, 120)
_FEWEST_PAIRS = 96


@dataclass(frozen=True)
class ErrorModel:
    """Actual less forecast, as a function of the forecast's level and a normal score."""

    levels: Array
    quantiles: Array
    """For each level, the error at each of a fixed set of normal scores."""
    memory_hours: float
    """The scores of two steps are correlated by exp(-distance / memory)."""
    past_scores: Array | None = None
    """The scores of the history that it was fitted to. None if it is assumed."""

    @classmethod
    def normal(cls, levels: Array, deviations: Array, memory_hours: float) -> "ErrorModel":
        return cls(levels, np.outer(deviations, _SCORES), memory_hours)

    @classmethod
    def fit(cls, forecast: Array, actual: Array) -> "ErrorModel":
        """From consecutive steps, of which those with a NaN are left out."""
        errors = actual - forecast
        usable = np.flatnonzero(~np.isnan(errors))
        edges = np.quantile(forecast[usable], np.arange(1, _LEVEL_CLASSES) / _LEVEL_CLASSES)
        classes = np.searchsorted(edges, forecast[usable])
        scores = np.full(len(errors), np.nan)
        levels, quantiles = [], []
        for level_class in np.unique(classes):
            members = usable[classes == level_class]
            ordered = np.sort(errors[members])
            below = np.searchsorted(ordered, errors[members], "left")
            up_to = np.searchsorted(ordered, errors[members], "right")
            scores[members] = np.interp((below + up_to) / (2 * len(members)), _SHARES, _SCORES)
            levels.append(forecast[members].mean())
            quantiles.append(np.quantile(ordered, _SHARES))
        return cls(np.array(levels), np.array(quantiles), _memory_hours(scores), scores)

    def errors(self, forecast: Array, scores: Array) -> Array:
        """The errors for normal scores, whose last axis runs over the forecast's steps."""
        errors = np.zeros(scores.shape)
        for weights, quantiles in zip(np.eye(len(self.levels)), self.quantiles, strict=True):
            share = np.interp(forecast, self.levels, weights)
            errors += share * np.interp(scores, _SCORES, quantiles)
        return errors


def _correlation(first: Array, second: Array, otherwise: float) -> float:
    both = ~np.isnan(first + second)
    if both.sum() < _FEWEST_PAIRS or not (np.ptp(first[both]) and np.ptp(second[both])):
        return otherwise
    return float(np.corrcoef(first[both], second[both])[0, 1])


def _memory_hours(scores: Array) -> float:
    found = np.array([_correlation(scores[lag:], scores[:-lag], np.nan) for lag in _LAGS])
    modelled = np.exp(-_LAGS * STEP_HOURS / _MEMORIES_HOURS[:, None])
    return float(_MEMORIES_HOURS[np.nansum((modelled - found) ** 2, axis=1).argmin()])


def with_memory(white: Array, memory_hours: float) -> Array:
    """Turns independent normal draws, steps by samples, into paths: samples by steps."""
    carried = np.exp(-STEP_HOURS / memory_hours)
    paths = white.copy()
    for step in range(1, len(paths)):
        paths[step] = carried * paths[step - 1] + np.sqrt(1 - carried**2) * white[step]
    return paths.T


def mixing_matrix(models: Sequence[ErrorModel], assumed_correlation: float) -> Array:
    """The matrix that gives independent draws the correlation between the models' scores."""
    matrix = np.full((len(models), len(models)), assumed_correlation)
    for row, one in enumerate(models):
        for column, other in enumerate(models[:row]):
            if one.past_scores is not None and other.past_scores is not None:
                found = _correlation(one.past_scores, other.past_scores, assumed_correlation)
                matrix[row, column] = matrix[column, row] = found
    np.fill_diagonal(matrix, 1)
    # Correlations from different spans of history need not form a valid matrix.
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.where(values > 1e-9, values, 0)) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)
