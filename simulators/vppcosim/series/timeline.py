"""Which columns of a table tell the time, and the interval that they give each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.series.choosing import choose
from vppcosim.series.layout import Table
from vppcosim.series.localtime import both_instants, period_starts, to_instants
from vppcosim.series.settings import ReadOptions
from vppcosim.series.stamps import DAY, is_stamp, is_time, parse_dates, parse_times, split_stamp
from vppcosim.series.table_zone import find_zone, labels_are_exact, zone_labels
from vppcosim.series.text import quote, words
from vppcosim.series.zones import OFFSET_HOURS, parse_zone

_END = {"end", "ende", "ending", "bis", "to", "until", "hasta", "fin", "endzeit", "enddatum"}
_HOUR = {"hour", "hours", "hr", "he", "stunde", "hora", "heure", "ora", "uhrzeit", "time", "zeit"}
_PERIOD = _HOUR | {"period", "periode", "periodo", "position", "interval", "quarter", "mtu"}
_PERIOD |= {"viertelstunde", "isp", "ptu"}


@dataclass(frozen=True)
class TimeColumns:
    date: int
    time: int | None
    period: int | None
    minute: int | None
    zone: int | None
    end_date: int | None
    end_time: int | None
    marks_ends: bool
    all: frozenset[int]
    """Also those that are not used, which hold no values either."""


@dataclass(frozen=True, eq=False)
class Timeline:
    instants: Array
    """NaN for a local time that does not exist."""
    lengths: Array
    """NaN where the file does not state them."""
    marks_ends: bool
    timezone: str
    wall: Array
    notes: tuple[str, ...] = ()


def find_time_columns(table: Table, wanted: str | None, where: str) -> TimeColumns:
    indices = range(len(table.names))
    said = [set(words(name)) for name in table.names]

    def holding(test: Callable[[str], object]) -> list[int]:
        samples = ((i, table.sample(i)[:30]) for i in indices)
        return [i for i, cells in samples if 2 * sum(bool(test(c)) for c in cells) > len(cells)]

    def starts_first(columns: list[int]) -> list[int]:
        return sorted(columns, key=lambda i: bool(said[i] & _END))

    def first_end(columns: list[int], start: int | None) -> int | None:
        return next((i for i in columns if said[i] & _END and i != start), None)

    dates = holding(is_stamp) or [i for i in indices if any(map(is_stamp, table.sample(i)))]
    times = [i for i in holding(is_time) if i not in dates]
    zones = holding(lambda cell: cell.lower() in OFFSET_HOURS and len(cell) > 1)
    counts = holding(re.compile(r"[0-9]{1,3}").fullmatch)
    periods = [i for i in counts if said[i] & _PERIOD and not said[i] & {"per", "mw", "kw", "mwh"}]
    minutes = [i for i in counts if said[i] in ({"minute"}, {"min"}, {"minuto"})]

    def merit(i: int) -> tuple[bool, int, bool]:
        return not said[i] & _END, len(set(table.sample(i))), "utc" in said[i]

    date = max(dates, key=merit)
    if wanted is not None:
        chosen = choose({i: [table.names[i]] for i in dates + times}, wanted, "time_column", where)
        date, times = (chosen, times) if chosen in dates else (date, [chosen])
    parts = [split_stamp(cell) for cell in table.sample(date)]
    timed = any(part and re.search("[1-9]", re.split("[+-]", part[1])[0]) for part in parts)
    time = starts_first(times)[0] if times and not timed else None
    period = periods[0] if periods and not timed and time is None else None
    marks_ends = bool(said[date if time is None else time] & _END) and period is None
    return TimeColumns(
        date=date,
        time=time,
        period=period,
        minute=minutes[0] if minutes and period is not None else None,
        zone=starts_first(zones)[0] if zones else None,
        end_date=None if marks_ends else first_end(dates, date),
        end_time=None if marks_ends or time is None else first_end(times, time),
        marks_ends=marks_ends,
        all=frozenset(dates + times + zones + periods[:1] * (period is not None) + minutes),
    )


def read_timeline(
    table: Table,
    columns: TimeColumns,
    rows: np.ndarray,
    stamps: list[tuple[str, ...]],
    options: ReadOptions,
    where: str,
) -> Timeline:
    """The times of some rows, whose `stamps` are their date cells, split."""

    def place(index: int) -> str:
        return f"{where}, row {table.row_numbers[rows[index]]}"

    dates, times, end_dates, end_times = zip(*stamps, strict=True)
    if columns.end_date is not None:
        ends = [split_stamp(cell) or ("", "") for cell in table.column(columns.end_date)[rows]]
        end_dates, end_times = tuple(end[0] for end in ends), tuple(end[1] for end in ends)
    if columns.time is not None:
        times = tuple(table.column(columns.time)[rows])
        if "" in times:
            raise InputError(f"{place(times.index(''))}: the time of day is missing. Add it.")
    if columns.end_time is not None:
        end_times = tuple(table.column(columns.end_time)[rows])
    midnight, end_midnight = parse_dates(dates, end_dates, options.date_order, place)
    fields, range_end = parse_times(times, place, beside_date=columns.time is None)
    seconds, offset, repeat = np.nan_to_num(fields[:, 0]), fields[:, 1], fields[:, 2]
    end_fields, _ = parse_times(end_times, place)
    end_seconds = np.fmax(range_end, end_fields[:, 0])
    if columns.zone is not None:
        codes, names = pd.factorize(table.column(columns.zone)[rows])
        offset = 3600 * np.array([OFFSET_HOURS.get(name.lower(), np.nan) for name in names])[codes]
    labels = zone_labels(times if columns.zone is None else names)
    if not any(map(_has_offset, set(end_times))):
        labels |= zone_labels(end_times)  # after an interval, a label is that of the whole
    else:
        offset = np.where(np.isnan(offset), end_fields[:, 1], offset)
    if options.ignore_offsets or not labels_are_exact(
        labels, midnight + seconds, offset, options, place(0)
    ):
        offset = np.full(len(rows), np.nan)

    local = np.isnan(offset)
    zone: tzinfo = UTC
    name, notes = "as each row states", list[str]()
    if local.any():
        said = [*_said_of_times(table, columns), " ".join(sorted(labels))]
        first = place(int(local.argmax()))
        name, notes = find_zone(said, table.title, midnight + seconds, options, first)
        zone = parse_zone(name)

    marks = options.time_marks
    if columns.period is not None:
        periods = _whole_numbers(table.column(columns.period)[rows], place)
        length = _period_length(periods, table.names[columns.period], where)
        if columns.minute is not None:
            seconds = 60 * _whole_numbers(table.column(columns.minute)[rows], place)
            if periods.min() > 0 and periods.max() >= 24 and marks is None:
                raise InputError(f"{where}: hours 1 to 24 with minutes are unclear. Use 0 to 23.")
        elif periods.min() > 0 and marks != "start":
            starts = _numbered_periods(midnight, periods, length, zone, place)
            wall = midnight + (periods - 1) * length
            starts = np.where(local, starts, wall - offset)
            notes.append(f"Periods of {length // 60} minutes are counted from 1 at midnight.")
            return Timeline(starts, np.full(len(rows), float(length)), False, name, wall, (*notes,))
        seconds = seconds + periods * length

    wall = midnight + seconds
    lengths = _stated_lengths(wall, midnight, end_midnight, end_seconds, zone)
    if not np.isnan(lengths).all():
        marks = "start"
    elif marks is None and (columns.marks_ends or (seconds == DAY).any()):
        marks = "end"
        notes.append("Times mark the ends of intervals; `time_marks` overrides that.")
    elif marks is None and _may_mark_ends(wall):
        raise InputError(
            f"{place(int(wall.argmin()))}: the times run from one step after midnight to midnight, "
            "as where a meter records the end of each interval. Set `time_marks` to end or start."
        )

    def instants_of(wall: Array) -> Array:
        instants = wall - offset
        if local.any():
            among = np.flatnonzero(local)
            instants[local] = to_instants(
                wall[local], repeat[local], zone, lambda i: place(among[i])
            )
        return instants

    instants = instants_of(wall)
    if marks == "end" and _faults(instants):
        # Some files give the end of the last interval before a clock change on the old clock.
        on_old_clock = instants_of(wall - 1) + 1
        instants = min(instants, on_old_clock, key=_faults)
    return Timeline(instants, lengths, marks == "end", name, wall, (*notes,))


def _may_mark_ends(wall: Array) -> bool:
    """Hours from 01:00 to 00:00 prove nothing: they are as likely a day of UTC."""
    times = np.unique(wall)
    return len(times) > 2 and times[-1] % DAY == 0 and times[0] % DAY == times[1] - times[0] < 3600


def _has_offset(time: str) -> bool:
    return re.search(r"(?:\+\d\d?:?(?:\d\d)?|\dz)\)?$", time) is not None


def _said_of_times(table: Table, columns: TimeColumns) -> list[str]:
    used = (columns.time, columns.period, columns.date)
    return [*(table.names[i] for i in used if i is not None), table.said_of(columns.date) or ""]


def _stated_lengths(
    wall: Array, midnight: Array, end_midnight: Array, end_seconds: Array, zone: tzinfo
) -> Array:
    undated = np.isnan(end_midnight)
    ends = np.where(undated, midnight + end_seconds, end_midnight + np.nan_to_num(end_seconds))
    ends += DAY * (undated & (ends <= wall - 3600))  # past midnight
    ends += ends % 60 == 59  # 00:14:59 stands for 00:15
    lengths = ends - wall
    lengths[(lengths <= 0) & (lengths > -3600)] += 3600  # the clocks went back
    lengths[~undated & np.isnan(end_seconds) & (ends == wall)] = DAY
    if not np.isnan(lengths).all():
        elapsed = both_instants(np.where(np.isnan(ends), wall, ends), zone)[0]
        elapsed -= both_instants(wall, zone)[0]
        lengths = np.where((elapsed > 0) & (elapsed < lengths), elapsed, lengths)  # or forward
    return np.where(lengths > 0, lengths, np.nan)


def _whole_numbers(cells: np.ndarray, place: Callable[[int], str]) -> Array:
    for index, cell in enumerate(cells):
        if not re.fullmatch("[0-9]{1,3}", cell):
            raise InputError(f"{place(index)}: {quote(cell)} is no number of a period. Correct it.")
    return cells.astype(float)


def _period_length(periods: Array, name: str, where: str) -> int:
    for length in (3600, 1800, 900, 300):
        per_hour = 3600 // length
        if 23 * per_hour <= periods.max() <= 25 * per_hour:
            return length
    if periods.max() < 23 and periods.min() <= 1 and _HOUR & set(words(name)):
        return 3600
    raise InputError(
        f"{where}: column {quote(name)} counts from {periods.min():.0f} to {periods.max():.0f}, "
        "which does not tell the length of a period. Give whole days, or times such as 13:45."
    )


def _numbered_periods(
    midnight: Array, periods: Array, length: int, zone: tzinfo, place: Callable[[int], str]
) -> Array:
    starts = period_starts(midnight, periods, length, zone)
    # A day of a clock change that counts to 24 hours like any other goes by the wall clock.
    by_wall = pd.Series(periods).groupby(midnight).transform("max").to_numpy() == DAY // length
    wall = midnight + (periods - 1) * length
    on_wall = to_instants(wall, np.where(by_wall, np.nan, 0), zone, place)
    return np.where(by_wall, on_wall, starts)


def _faults(instants: Array) -> int:
    """How many times do not exist or repeat."""
    return len(instants) - len(np.unique(instants[~np.isnan(instants)]))
