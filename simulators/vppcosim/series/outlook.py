"""What can be expected of a series from its own forecast and its past alone.

No method reads an actual value at or after the `known_steps` that it is given.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.series.data import SeriesData, SeriesKind
from vppcosim.series.synthetic_models import Site, clear_sky

PROFILE_DAYS = 14
SLOTS = 96
WEATHER: tuple[SeriesKind, ...] = ("wind", "solar")
# For solar, a share of the clear sky at 51 degrees north.
ASSUMED_LEVELS = {"wind": 0.25, "solar": 0.5, "load": 0.5, "heat": 0.4, "price": 80.0, "other": 0.0}

_HALF_LIFE_STEPS = 3 * SLOTS
_OTHER_DAY_TYPE_WEIGHT = 0.2
_DAWN_PU = 0.05  # keeps a tiny error at dawn from growing into a large one at noon


@lru_cache(maxsize=256)
def _day_calendar(clock: Clock, day: int) -> NDArray[np.int64]:
    slots = np.round(clock.local_hours(clock.day_steps(day)) / STEP_HOURS).astype(np.int64)
    return np.stack([slots, np.full(len(slots), clock.date_of(day).weekday() >= 5)])


def calendar(clock: Clock, steps: range) -> NDArray[np.int64]:
    """Two rows: each step's quarter-hour by the wall clock, and whether it is on a weekend."""
    days = range(clock.day_of(steps.start), clock.day_of(steps.stop - 1) + 1)
    skipped = steps.start - clock.day_steps(days.start).start
    whole = np.concatenate([_day_calendar(clock, day) for day in days], axis=1)
    return whole[:, skipped : skipped + len(steps)]


class Outlook:
    """Causal point forecasts of one series."""

    def __init__(self, series: SeriesData, clock: Clock) -> None:
        self.series, self.clock, self.kind = series, clock, series.kind
        self._usual_day = lru_cache(maxsize=4)(self._usual_day_before)

    def slots(self, steps: range) -> NDArray[np.int64]:
        """The time of day of each step. The sun ignores clock changes, and wind the hour."""
        if self.kind == "solar":
            return np.arange(steps.start, steps.stop) % SLOTS
        if self.kind == "wind":
            return np.zeros(len(steps), dtype=np.int64)
        return calendar(self.clock, steps)[0]

    def day_ahead(self, steps: range, known_steps: int) -> Array:
        """The series' own forecast, else its recent days, else NaN."""
        values = self.series.forecast_at(steps)
        missing = np.isnan(values)
        if missing.any():
            weekend = calendar(self.clock, steps)[1]
            values[missing] = self._usual_day(known_steps)[weekend, self.slots(steps)][missing]
        return values

    def or_assumed(self, values: Array, steps: range) -> Array:
        """The values, with the assumed level of the series' kind where they are NaN."""
        if not np.isnan(values).any():
            return values
        shape = clear_sky(Site(self.clock, steps, 0, "")) if self.kind == "solar" else 1.0
        return np.where(np.isnan(values), ASSUMED_LEVELS[self.kind] * shape, values)

    def corrected(self, steps: range, known_steps: int, memory_hours: float) -> tuple[Array, bool]:
        """The day-ahead forecast plus the last observed error, which fades with lead time.

        Also says whether the result rests on the assumed level.
        """
        span = range(min(known_steps - SLOTS, steps.start), max(steps.stop, known_steps))
        midnight = self.clock.day_steps(self.clock.day_of(known_steps)).start
        expected = self.day_ahead(span, midnight)
        wanted = slice(steps.start - span.start, steps.stop - span.start)
        assumed = bool(np.isnan(expected[wanted]).any())
        expected = self.or_assumed(expected, span)
        values = expected[wanted]
        observed = self.series.actual_at(range(span.start, known_steps))
        seen = np.flatnonzero(~np.isnan(observed))
        if not len(seen):
            return values, assumed
        last = seen[-1]
        lead_hours = np.abs(np.arange(wanted.start, wanted.stop) - last) * STEP_HOURS
        change = (observed[last] - expected[last]) * np.exp(-lead_hours / memory_hours)
        if self.kind == "solar":
            change *= (values > 0) * (values + _DAWN_PU) / (max(expected[last], 0) + _DAWN_PU)
        return np.clip(values + change, *self.bounds(values, observed[last])), assumed

    def bounds(self, forecast: Array, seen: float = 0.0) -> tuple[Array, Array]:
        """The range of possible values. It gives way to a forecast or a value `seen` outside."""
        unbounded = np.full(len(forecast), np.inf)
        if self.kind in ("price", "other"):
            return -unbounded, unbounded
        lowest = np.minimum(forecast, 0)
        if self.kind not in WEATHER:
            return lowest, unbounded
        highest = np.maximum(forecast, max(1.0, seen))
        return lowest, np.where(forecast > 0, highest, 0) if self.kind == "solar" else highest

    def _usual_day_before(self, known_steps: int) -> Array:
        """The mean at each time of day, for working days and weekends. Recent days weigh more."""
        past = range(known_steps - PROFILE_DAYS * SLOTS, known_steps)
        values = self.series.actual_at(past)
        seen = ~np.isnan(values)
        slots, weekend = self.slots(past)[seen], calendar(self.clock, past)[1][seen]
        recency = 0.5 ** (np.arange(len(past), 0, -1)[seen] / _HALF_LIFE_STEPS)
        other_weight = 1.0 if self.kind in WEATHER else _OTHER_DAY_TYPE_WEIGHT
        usual = np.full((2, SLOTS), np.nan)
        for day_type in (0, 1):
            weights = recency * np.where(weekend == day_type, 1.0, other_weight)
            total = np.bincount(slots, weights, SLOTS)
            weighted = np.bincount(slots, weights * values[seen], SLOTS)
            np.divide(weighted, total, out=usual[day_type], where=total > 0)
        return usual
