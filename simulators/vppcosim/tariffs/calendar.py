"""Which tariff period each hour belongs to."""

import itertools
import re
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vppcosim.series.text import fold, quote
from vppcosim.settings import Settings

MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_LEAP_YEAR = tuple(date(2000, 1, 1) + timedelta(days=day) for day in range(366))
_TO = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"
_HOUR = r"([0-9]{1,2})(?::00)?\s*h?"


def _days_named(text: str) -> list[int]:
    """The days of a leap year, counted from 0, that `Jun`, `16 Jun` or `June 16` names."""
    words = re.findall(r"[0-9]+|[^\W\d]+", fold(text))
    names = [word for word in words if not word.isdecimal()]
    numbers = [int(word[:9]) for word in words if word.isdecimal()]
    if len(names) != 1 or len(names[0]) < 3 or len(numbers) > 1:
        return []
    return [
        index
        for index, day in enumerate(_LEAP_YEAR)
        if MONTHS[day.month - 1].lower().startswith(names[0]) and numbers in ([], [day.day])
    ]


def _parse_dates(text: str) -> list[date]:
    ends = [_days_named(end) for end in re.split(_TO, text)]
    if len(ends) > 2 or not all(ends):
        raise ValueError(
            f"{quote(text)} names no dates; write a month or a span with the months in English "
            "words, such as Jan, Mar - May or 16 Jun - 31 Jul"
        )
    first, last = ends[0][0], ends[-1][-1]
    return [_LEAP_YEAR[(first + day) % 366] for day in range((last - first) % 366 + 1)]


def _parse_hours(text: str) -> range:
    match = re.fullmatch(f"{_HOUR}{_TO}{_HOUR}", fold(text))
    if not match or not int(match[1]) < int(match[2]) <= 24:
        raise ValueError(
            f"{quote(text)} is no span of whole hours; write start and end, rising from 0 to 24, "
            "such as 10-13, and a span over midnight as two: 22-24, 0-6"
        )
    return range(int(match[1]), int(match[2]))


def _text_for(parse: Any) -> BeforeValidator:
    def check(value: Any) -> str:
        parse(str(value))
        return str(value)

    return BeforeValidator(check)


def _as_list(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _weekday(value: Any) -> Any:
    return fold(value)[:3] if isinstance(value, str) else value


def _written_as_date(value: Any) -> Any:
    if not isinstance(value, date) and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError(f"{quote(value)} is no date; write year, month and day: 2025-12-08")
    return value


type Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "hol"]
type Spans = Annotated[
    tuple[Annotated[str, _text_for(_parse_hours)], ...], BeforeValidator(_as_list)
]


class Season(Settings):
    """The periods of some days."""

    dates: Annotated[
        tuple[Annotated[str, _text_for(_parse_dates)], ...], BeforeValidator(_as_list)
    ] = Field(min_length=1, max_length=366)
    """Months or spans, both ends included: `Jan`, `Nov - Feb`, `16 Jun - 31 Jul`."""
    days: Annotated[
        tuple[Annotated[Weekday, BeforeValidator(_weekday)], ...], BeforeValidator(_as_list)
    ] = ("mon", "tue", "wed", "thu", "fri")
    """The days of the week. A holiday is none of them, but the day `holiday`."""
    hours: dict[str, Spans]
    """The wall-clock hours of each period. `10-13` starts at 10:00 and ends at 13:00."""


class Calendar(Settings):
    """Seasons that do not overlap, and one period for all the hours that they leave."""

    otherwise: str
    """The period of every hour that no season names."""
    holidays: tuple[Annotated[date, BeforeValidator(_written_as_date)], ...] = ()
    """Dates that do not count as their day of the week."""
    seasons: tuple[Season, ...] = Field(default=(), max_length=100)

    @model_validator(mode="after")
    def _no_hour_twice(self) -> Self:
        self._named_hours()
        return self

    def periods_on(self, days: list[date]) -> list[list[str]]:
        """The periods of the wall-clock hours 0 to 23 of each day."""
        named, holidays = self._named_hours(), set(self.holidays)
        kinds = ("hol" if day in holidays else _WEEKDAYS[day.weekday()] for day in days)
        return [
            [named.get((day.month, day.day, kind, hour), self.otherwise) for hour in range(24)]
            for day, kind in zip(days, kinds, strict=True)
        ]

    def _named_hours(self) -> dict[tuple[int, int, str, int], str]:
        named: dict[tuple[int, int, str, int], str] = {}
        for number, season in enumerate(self.seasons, start=1):
            dates = sorted({day for text in season.dates for day in _parse_dates(text)})
            for period, spans in season.hours.items():
                hours = sorted({hour for text in spans for hour in _parse_hours(text)})
                for day, kind, hour in itertools.product(dates, dict.fromkeys(season.days), hours):
                    other = named.setdefault((day.month, day.day, kind, hour), period)
                    if other != period:
                        raise ValueError(
                            f"season {number} puts {hour}-{hour + 1} h on {day.day} "
                            f"{MONTHS[day.month - 1]} in {quote(period)}, but that hour is in "
                            f"{quote(other)} already; give each hour one period"
                        )
        return named
