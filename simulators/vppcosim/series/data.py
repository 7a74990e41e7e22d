"""A series as actors get it: on the clock's steps, in the project's units."""

from functools import cached_property
from typing import Literal

import numpy as np

from vppcosim.clock import Array
from vppcosim.settings import Record

type SeriesKind = Literal["wind", "solar", "load", "heat", "price", "other"]


class SeriesData(Record):
    """Values for every simulated step, and for as much history before them as there is."""

    kind: SeriesKind
    first_step: int = 0
    """The step of the first value. It is negative where there is history."""
    actual: tuple[float | None, ...]
    """What happens. Null marks a gap, which only the history may have."""
    forecast: tuple[float | None, ...] | None = None
    """The day-ahead point forecast of the same steps, if there is one."""
    known: bool = False
    """Whether the actual values are known in advance, as a standard load profile is."""
    synthetic: bool = False
    """Whether the values are generated rather than measured."""

    @cached_property
    def _actual(self) -> Array:
        return np.array(self.actual, dtype=float)

    @cached_property
    def _forecast(self) -> Array:
        return np.array(self.forecast or (), dtype=float)

    def actual_at(self, steps: range) -> Array:
        """The actual values of some steps, NaN where there are none."""
        return self._cut(self._actual, steps)

    def forecast_at(self, steps: range) -> Array:
        """The day-ahead forecast of some steps, NaN where there is none."""
        return self._cut(self._forecast, steps)

    def _cut(self, values: Array, steps: range) -> Array:
        result = np.full(len(steps), np.nan)
        offset = steps.start - self.first_step
        first, last = max(offset, 0), min(offset + len(steps), len(values))
        if first < last:
            result[first - offset : last - offset] = values[first:last]
        return result
