"""The spellings of dates, times of day and intervals."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.series.text import fold, quote
from vppcosim.series.zones import OFFSET_HOURS

DAY = 86400

_MONTH_NAMES = (  # English, German, Spanish, French, Italian, Dutch and Nordic, by their beginning
    "jan ene gen|feb fev|mar mrz maer mrt maart|apr abr avr|may mai mag mei maj|jun juin giu|"
    "jul juil lug|aug ago aou|sep set|oct okt ott|nov|dec dez dic des"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,7}}\.?"
_DATE = (
    r"(?:(?:19|2[01])\d\d[-/. ]\d\d?[-/. ]\d\d?"
    r"|\d\d?(?:\. ?|[-/])\d\d?(?:\. ?|[-/])(?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_MONTH},?[-/ ]?(?:de )?(?:\d{{4}}|\d\d)"
    rf"|{_MONTH}[- ]\d\d?(?:st|nd|rd|th)?,?[- ]\d{{4}}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01]))"
)
_WEEKDAY = r"(?:[a-z]{2,10}\.?,? )??"
_TO = r"(?: ?[-/] ?| (?:to|bis) )"
_STAMP = re.compile(rf"'?{_WEEKDAY}({_DATE})(.*?)(?:{_TO}{_WEEKDAY}({_DATE})(.*))?", re.ASCII)
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?P<mark>[ab](?=:))?"
    r"(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?(?:[- ]?(?P<suffix>[ab]))?"
    r" ?\(?(?P<zone>z|utc|(?:me[sz]z?|[a-z]{2,3}t)(?:/[a-z]{3,4})?)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)?\)?(?:\[[a-z_/]+\])?",
    re.ASCII,
)
_DASHES = str.maketrans("–—−", "---")


class Time(NamedTuple):
    seconds: float = np.nan
    """Since midnight."""
    offset: float = np.nan
    """Seconds ahead of UTC, if stated."""
    repeat: float = np.nan
    """0 or 1 where the file marks the first or second pass of autumn's repeated hour."""


def split_stamp(cell: str) -> tuple[str, ...] | None:
    """The date, the time, and the date and time of the end, as text. None if there is no date."""
    parts = _STAMP.fullmatch(_plain(cell)) if len(cell) < 100 else None
    return parts.groups("") if parts else None


def is_stamp(cell: str) -> bool:
    parts = split_stamp(cell)
    return parts is not None and _parse_times(parts[1], True) is not None


def is_whole_stamp(cell: str) -> bool:
    """Whether nothing else follows, also after the end of an interval."""
    parts = split_stamp(cell)
    return parts is not None and all(_parse_times(time, True) for time in parts[1::2])


def is_time(cell: str) -> bool:
    """Whether a cell is a time of day or a range of them, and no mere number."""
    looks_so = re.search(r"\d[ab]?:\d|\d\s?[-–]\s?\d|\d\s?(?:[ap]m|uhr)", cell, re.IGNORECASE)
    return looks_so is not None and _parse_times(cell, True) is not None


def parse_times(
    cells: Sequence[str] | np.ndarray, place: Callable[[int], str], beside_date: bool = True
) -> tuple[Array, Array]:
    """A row of the fields of `Time` for each cell, and the end's seconds where it is a range."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
    # After a date, 10:00-05:00 has an offset, unless the second part keeps changing.
    tails = {text.rpartition("-")[2] for text in distinct if re.search(r"\d-\d", text)}
    ranges = not beside_date or len(tails) > 2
    rows = []
    for code, text in enumerate(distinct):
        times = _parse_times(text, ranges)
        if times is None:
            raise InputError(
                f"{place(int(np.argmax(codes == code)))}: {quote(text.strip())} is not a time of "
                "day. Write it as 13:45, or choose another `time_column`."
            )
        rows.append((*times[0], times[1].seconds))
    fields = np.array(rows, dtype=float).reshape(-1, 4)[codes]
    return fields[:, :3], fields[:, 3]


def parse_dates(
    starts: Sequence[str], ends: Sequence[str], order: str | None, place: Callable[[int], str]
) -> tuple[Array, Array]:
    """Midnight of each date in seconds since 1970, NaN for an empty one."""
    codes, distinct = pd.factorize(np.array([*starts, *ends], dtype=object))
    start_codes, end_codes = codes[: len(starts)], codes[len(starts) :]

    def show(code: int) -> str:
        return f"{place(int(np.argmax(codes == code)) % len(starts))}: {quote(distinct[code])}"

    if order:
        orders = [order]
    elif any(re.fullmatch(r"\d\d?[-/]\d\d?[-/]\d+", text) for text in distinct):
        orders = ["dmy", "mdy", "ymd"]
    else:
        orders = ["dmy"]  # with points, the day comes first everywhere
    readings = {o: np.array([_midnight(text, o) for text in distinct]) for o in orders}
    invalid = {o: np.isnan(days) & (distinct != "") for o, days in readings.items()}
    valid = {o: days for o, days in readings.items() if not invalid[o].any()}
    if not valid:
        best = min(orders, key=lambda o: invalid[o].sum())
        raise InputError(
            f"{show(int(invalid[best].argmax()))} is not a date in the order {best}. "
            "Correct it, or set `date_order` to dmy, mdy or ymd."
        )
    # Taking days for years scatters the rows, and an interval past midnight ends the next day.
    spans = {o: np.nanmax(days) - np.nanmin(days) for o, days in valid.items()}
    valid = {o: days for o, days in valid.items() if spans[o] < min(spans.values()) + 340 * DAY}
    valid = {
        o: days
        for o, days in valid.items()
        if not (np.abs(days[end_codes] - days[start_codes]) > DAY).any()
    } or valid
    (first_order, days), *others = valid.items()
    for other_order, other in others:
        if (differ := np.abs(days - other) > 0).any():
            code = int(differ.argmax())
            one, two = (pd.Timestamp(d[code], unit="s").strftime("%d %B %Y") for d in (days, other))
            raise InputError(
                f"{show(code)} may be {one} or {two}, and no other date settles the order of day "
                f"and month. Set `date_order` to {first_order} or {other_order}."
            )
    in_order = pd.unique(start_codes)
    if (row := _first_swapped(days[in_order])) is not None:
        raise InputError(
            f"{show(in_order[row])} is out of order, and would be in order with day and month "
            "swapped. A program has probably swapped them where it could. Export the data again, "
            "or check `date_order`."
        )
    return days[start_codes], days[end_codes]


def _first_swapped(days: Array) -> int | None:
    """Finds dates that jump about, yet follow one another once days up to 12 are months."""
    moves = np.diff(days)
    if np.isnan(days).any() or (moves >= 0).all() or (moves <= 0).all():
        return None
    dates = pd.to_datetime(days, unit="s")
    swapped = [d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in dates]
    moves = np.diff([d.timestamp() for d in swapped])
    if ((moves >= 0).all() or (moves <= 0).all()) and np.median(np.abs(moves)) == DAY:
        return int(np.argmax(dates != pd.DatetimeIndex(swapped)))
    return None


def _plain(cell: str) -> str:
    if cell.isascii() and "  " not in cell:
        return cell.lower()
    return fold(cell).translate(_DASHES)


def _midnight(text: str, order: str) -> float:
    numbers = re.findall(r"\d+", text)
    names = re.findall(r"[a-z]{3,}", text)
    if not numbers:
        return np.nan
    if names:
        month = str(next((n for name, n in _MONTHS.items() if names[0].startswith(name)), 0))
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    elif len(numbers) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    else:
        fields = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        year, month, day = fields["y"], fields["m"], fields["d"]
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        days = (date(full_year, int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return np.nan
    return days * DAY if 1900 < full_year < 2200 else np.nan


@lru_cache(maxsize=4096)
def _parse_times(text: str, ranges: bool) -> tuple[Time, Time] | None:
    text = re.sub(r"^(?:[ ,_t:.]|- |at |um )+", "", _plain(text)).strip()
    if not text:
        return Time(), Time()
    parts = re.split(r" - | to | bis " + (r"| ?- ?(?=\d)" if ranges else ""), text)
    times = [_parse_time(part) for part in parts] if len(parts) <= 2 else [None]
    if times[0] is None or times[-1] is None:
        return None
    return times[0], times[-1] if len(times) == 2 else Time()


def _parse_time(text: str) -> Time | None:
    found = _TIME.fullmatch(text)
    if not found:
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * int(found["minute"] or 0) + int(found["second"] or 0)
    seconds += round(float((found["fraction"] or "0").replace(",", ".")))
    if seconds > DAY:
        return None
    offset = 3600 * OFFSET_HOURS.get(found["zone"], np.nan)
    if found["sign"]:
        offset = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        offset *= 1 if found["sign"] == "+" else -1
    mark = found["mark"] or found["suffix"]
    return Time(seconds, offset, "ab".index(mark) if mark else np.nan)
