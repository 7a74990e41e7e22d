"""Steps, market days and clock changes.

Step 0 is the first quarter-hour of the first simulated day. Earlier steps are negative.
"""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from vppcosim.settings import Record

STEP = timedelta(minutes=15)
STEP_MINUTES = 15
STEP_HOURS = 0.25

type Array = NDArray[np.float64]


class Clock(Record):
    """The simulated span. A market day runs from local midnight and has 92, 96 or 100 steps."""

    start: date
    """The first delivery day. Step 0 starts at its local midnight; a step lasts 15 minutes."""
    days: int
    timezone: str
    """An IANA name, such as Europe/Berlin."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def steps(self) -> int:
        return self.day_steps(self.days).start

    def date_of(self, day: int) -> date:
        return self.start + timedelta(days=day)

    def instant(self, day: int, local_time: time = time()) -> datetime:
        """The UTC instant of a wall-clock time on a day counted from the start."""
        return _instant(self.date_of(day), local_time, self.timezone)

    def time(self, step: int) -> datetime:
        """The start of a step, in UTC."""
        return self.instant(0) + step * STEP

    def local_time(self, step: int) -> datetime:
        return self.time(step).astimezone(self.zone)

    def step_at(self, instant: datetime) -> int:
        """The step that holds an instant. A time without a zone is local."""
        if instant.tzinfo is None:
            instant = instant.replace(tzinfo=self.zone)
        return (instant.astimezone(UTC) - self.instant(0)) // STEP

    def day_of(self, step: int) -> int:
        return (self.local_time(step).date() - self.start).days

    def day_steps(self, day: int) -> range:
        return range(self.step_at(self.instant(day)), self.step_at(self.instant(day + 1)))

    def local_hours(self, steps: range) -> Array:
        """The wall-clock hour at which each step starts, such as 9.25 for 09:15."""
        days = range(self.day_of(steps.start), self.day_of(steps.stop - 1) + 1)
        hours = np.concatenate([_day_hours(self.date_of(day), self.timezone) for day in days])
        skipped = steps.start - self.day_steps(days.start).start
        return hours[skipped : skipped + len(steps)]


@lru_cache(maxsize=256)
def _instant(day: date, local_time: time, timezone: str) -> datetime:
    return datetime.combine(day, local_time, ZoneInfo(timezone)).astimezone(UTC)


@lru_cache(maxsize=64)
def _day_hours(day: date, timezone: str) -> Array:
    first = _instant(day, time(), timezone)
    steps = (_instant(day + timedelta(days=1), time(), timezone) - first) // STEP
    local = ((first + step * STEP).astimezone(ZoneInfo(timezone)) for step in range(steps))
    return np.array([moment.hour + moment.minute / 60 for moment in local])
