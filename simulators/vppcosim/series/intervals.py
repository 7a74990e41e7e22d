"""From a file's rows, in any order and with repeats, to intervals that follow one another."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.series.result import FileSeries, name_place
from vppcosim.series.text import quote
from vppcosim.series.units import Unit

_HOUR = 3600


@dataclass(frozen=True, eq=False)
class Rows:
    """What the reader of a format finds. Instants are in seconds since 1970, UTC."""

    column: str
    unit: Unit | None
    timezone: str
    instants: Array
    lengths: Array
    """NaN where the file does not state them."""
    numbers: Array
    places: np.ndarray
    marks_ends: bool = False
    notes: tuple[str, ...] = ()
    explain: Callable[[int, int], str] | None = None
    """Says why two rows may have the same instant, and what to set."""


def to_series(path: Path, rows: Rows, duplicates: str | None) -> FileSeries:
    if np.isnan(rows.numbers).all():
        raise InputError(f"{path}: column {quote(rows.column)} has no values. Choose another.")
    instants, first_rows = np.unique(rows.instants, return_index=True)
    numbers, notes = rows.numbers[first_rows], list(rows.notes)
    if repeats := len(rows.instants) - len(instants):
        groups = pd.Series(rows.numbers).groupby(rows.instants)
        clashes = instants[(groups.max() > groups.min()).to_numpy()]
        if len(clashes) and duplicates is None:
            raise InputError(_describe_clashes(path, rows, clashes))
        numbers = groups.agg(duplicates or "first").to_numpy()
        notes.append(f"{repeats} row(s) repeat an instant, {len(clashes)} with another value.")

    # Ends are the starts of time running backwards.
    direction = -1 if rows.marks_ends else 1
    stated = rows.lengths[first_rows]
    lengths = _lengths(path, direction * instants[::direction], stated[::direction])[::direction]
    starts = (instants - lengths if rows.marks_ends else instants).astype(np.int64)
    series = FileSeries(
        path=path,
        column=rows.column,
        unit=rows.unit,
        timezone=rows.timezone,
        starts=starts,
        ends=starts + lengths.astype(np.int64),
        numbers=numbers,
        places=rows.places[first_rows],
        notes=tuple(notes),
    )
    if series.step_minutes > 25 * 60:
        raise InputError(
            f"{path}: the rows are {series.step_minutes / 1440:.0f} days apart, but a series needs "
            "at least one value a day. Check `date_order`, or export a finer resolution."
        )
    for array in (series.starts, series.ends, series.numbers):
        array.flags.writeable = False  # the cache hands the same arrays to everyone
    return series


def _lengths(path: Path, starts: Array, stated: Array) -> Array:
    apart = np.diff(starts)
    lengths = stated
    if np.isnan(stated).any():
        if not len(apart):
            raise InputError(f"{path}: one row does not tell how long its value holds. Add more.")
        lengths = np.where(np.isnan(stated), _usual_steps(apart), stated)
    # A little more than a step is a long day or a logger's jitter. Much more leaves a gap.
    return np.append(np.where(apart < 1.5 * lengths[:-1], apart, lengths[:-1]), lengths[-1])


def _usual_steps(apart: Array) -> Array:
    """The resolution at each row. It may change in a file, as prices did from 60 to 15 minutes."""
    distances, counts = np.unique(apart, return_counts=True)
    commonest = distances[counts.argmax()]
    runs = np.cumsum(np.diff(apart, prepend=0) != 0)
    run_length = np.bincount(runs)[runs]
    settled = np.where(
        apart > commonest, (apart <= _HOUR) & (run_length * apart >= 22 * _HOUR), run_length >= 3
    )
    steps = pd.Series(np.append(np.where(settled, apart, np.nan), np.nan))
    return steps.ffill().bfill().fillna(commonest).to_numpy()


def _describe_clashes(path: Path, rows: Rows, clashes: Array) -> str:
    pairs = []
    for instant in clashes[:3]:
        same = np.flatnonzero((rows.instants == instant) & ~np.isnan(rows.numbers))
        pairs.append((same[0], same[rows.numbers[same] != rows.numbers[same[0]]][0]))
    shown = "; ".join(
        f"{pd.Timestamp(rows.instants[pair[0]], unit='s'):%Y-%m-%d %H:%M} UTC is "
        + " and ".join(f"{rows.numbers[r]:.10g} in {name_place(rows.places[r])}" for r in pair)
        for pair in pairs
    )
    cause = f"{rows.explain(*pairs[0])} Otherwise set" if rows.explain else "Set"
    return (
        f"{path}: column {quote(rows.column)} has {len(clashes)} duplicate instant(s) with "
        f"different values: {shown}{'; and more' if len(clashes) > 3 else ''}. "
        f"{cause} `duplicates` to first, last or mean."
    )
