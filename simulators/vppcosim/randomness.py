"""Random streams that do not depend on what else a run draws."""

import hashlib
from datetime import date, timedelta

import numpy as np

from vppcosim.clock import STEP, STEP_HOURS, Array, Clock


def stream(seed: int, purpose: str, day: date) -> np.random.Generator:
    """The stream for one purpose on one calendar day.

    Two variants of a scenario thus share their weather, and a resumed run repeats its draws.
    """
    purpose_key = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8])
    return np.random.default_rng([seed, purpose_key, day.toordinal()])


def correlated_noise(
    seed: int, purpose: str, clock: Clock, steps: range, memory_hours: float, smooth: bool = False
) -> Array:
    """Standard normal noise whose value at an instant does not depend on the steps asked for.

    Its autocorrelation is exp(-x) at a lag of x memories, or (1 + x) exp(-x) if it is `smooth`.
    """
    lags = np.arange(0, 8 * memory_hours, STEP_HOURS) / memory_hours
    weights = (lags + STEP_HOURS / memory_hours if smooth else 1) * np.exp(-lags)
    first = clock.time(steps.start - len(weights) + 1)
    skipped = (first - first.replace(hour=0, minute=0)) // STEP
    needed = skipped + len(weights) - 1 + len(steps)
    per_day = timedelta(days=1) // STEP
    days = (first.date() + timedelta(days=day) for day in range(-(-needed // per_day)))
    white = np.concatenate([stream(seed, purpose, day).standard_normal(per_day) for day in days])
    return np.convolve(white[skipped:needed], weights / np.linalg.norm(weights), mode="valid")
