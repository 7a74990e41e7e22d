"""A mean over seeds, with Student's t interval."""

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from scipy.special import stdtrit


class Estimate(NamedTuple):
    seeds: int
    mean: float
    sd: float
    low: float
    high: float


def estimate(sample: Iterable[float], confidence: float) -> Estimate:
    """One value has no interval, and none has no mean."""
    values = list(sample)
    count = len(values)
    if count < 2:
        return Estimate(count, float(values[0]) if values else math.nan, *[math.nan] * 3)
    mean, sd = float(statistics.mean(values)), statistics.stdev(values)
    half = float(stdtrit(count - 1, (1 + confidence) / 2)) * sd / math.sqrt(count)
    return Estimate(count, mean, sd, mean - half, mean + half)
