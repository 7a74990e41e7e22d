import numpy as np
import pytest
from scipy import signal, stats

from vppcosim.forecaster.error_model import ErrorModel, mixing_matrix, with_memory

STEPS = 200 * 96


def autoregressive(memory_hours, seed):
    carried = np.exp(-0.25 / memory_hours)
    white = np.random.default_rng(seed).normal(size=STEPS)
    return signal.lfilter([np.sqrt(1 - carried**2)], [1, -carried], white)


def test_paths_are_correlated_as_the_exponential_says():
    paths = with_memory(np.random.default_rng(0).normal(size=(40, 20_000)), memory_hours=3)
    hours = 0.25 * np.abs(np.subtract.outer(range(40), range(40)))
    assert np.cov(paths.T) == pytest.approx(np.exp(-hours / 3), abs=0.04)


@pytest.mark.parametrize("memory_hours", [1.5, 6])
def test_a_fit_recovers_memory_skew_and_dependence_on_the_level(memory_hours):
    def error(level, score):
        return level * (np.exp(0.5 * score) - 1)

    forecast = np.random.default_rng(1).uniform(0.1, 1, STEPS)
    actual = forecast + error(forecast, autoregressive(memory_hours, seed=2))
    actual[500:900] = np.nan
    model = ErrorModel.fit(forecast, actual)
    assert model.memory_hours == pytest.approx(memory_hours, rel=0.15)
    levels, scores = np.array([0.3, 0.8]), stats.norm.ppf([[0.1, 0.1], [0.9, 0.9]])
    assert model.errors(levels, scores) == pytest.approx(error(levels, scores), rel=0.15)


def test_sites_are_correlated_as_in_their_past_or_else_as_assumed():
    one, other = autoregressive(1, seed=3), autoregressive(1, seed=4)
    models = [ErrorModel.fit(np.zeros(STEPS), e) for e in (one, 0.6 * one + 0.8 * other)]
    models.append(ErrorModel.normal(np.zeros(1), np.ones(1), 5))
    mixing = mixing_matrix(models, assumed_correlation=0.2)
    expected = np.array([[1, 0.6, 0.2], [0.6, 1, 0.2], [0.2, 0.2, 1]])
    assert mixing @ mixing.T == pytest.approx(expected, abs=0.03)
