import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from vppcosim.forecaster.reduction import centred, fast_forward

seeds = st.integers(0, 10_000)


def distance_to(samples, kept):
    return cdist(samples[list(kept)], samples).min(axis=0).mean()


def transport_cost(samples, kept, probabilities):
    """The Kantorovich distance by its definition."""
    count = len(samples)
    sums = np.vstack(
        [np.kron(np.eye(len(kept)), np.ones(count)), np.tile(np.eye(count), len(kept))]
    )
    masses = np.concatenate([probabilities, np.full(count, 1 / count)])
    return linprog(cdist(samples[kept], samples).ravel(), A_eq=sums, b_eq=masses).fun


@given(seeds, st.integers(1, 4))
def test_each_pick_is_the_best_and_the_probabilities_are_optimal(seed, count):
    samples = np.random.default_rng(seed).normal(size=(10, 3))
    kept, probabilities = fast_forward(samples, count)
    for n in range(count):
        best = min(distance_to(samples, [*kept[:n], row]) for row in range(10))
        assert distance_to(samples, kept[: n + 1]) == pytest.approx(best)
    assert transport_cost(samples, kept, probabilities) == pytest.approx(distance_to(samples, kept))


def test_the_selection_is_close_to_the_best_of_all_subsets():
    ratios = []
    for seed in range(15):
        samples = np.random.default_rng(seed).normal(size=(12, 24)).cumsum(axis=1)
        best = min(distance_to(samples, kept) for kept in itertools.combinations(range(12), 4))
        ratios.append(distance_to(samples, fast_forward(samples, 4)[0]) / best)
    assert np.mean(ratios) < 1.05
    assert max(ratios) < 1.2


def test_equal_paths_are_one_case():
    kept, probabilities = fast_forward(np.array([[1.0], [1.0], [5.0], [1.0]]), 4)
    assert (kept, probabilities.tolist()) == ([0, 2], [0.75, 0.25])


@given(seeds)
def test_centred_cases_have_the_mean_and_keep_their_bounds(seed):
    draws = np.random.default_rng(seed)
    cases, mean = draws.uniform(-0.5, 1.5, (2, 4, 30)).clip(0, 1)
    probabilities = draws.dirichlet(np.ones(4))
    moved = centred(cases, probabilities, mean[0], np.zeros(30), np.ones(30))
    assert probabilities @ moved == pytest.approx(mean[0])
    assert 0 <= moved.min() <= moved.max() <= 1
