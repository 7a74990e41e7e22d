"""From wall-clock times to instants, across both clock changes. All in seconds since 1970."""

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd

from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.series.stamps import DAY


def both_instants(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The earlier and later instant of each time. They are NaN for a time that is skipped."""
    times = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    found = []
    for summer in (True, False):
        local = times.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        found.append(np.where(local.isna(), np.nan, local.as_unit("s").asi8))
    return np.minimum(*found), np.maximum(*found)


def to_instants(wall: Array, repeat: Array, zone: tzinfo, place: Callable[[int], str]) -> Array:
    """In autumn's repeated hour, `repeat` tells the passes apart, or else the rows' order."""
    early, late = both_instants(wall, zone)
    second = repeat == 1
    open_rows = (early < late) & np.isnan(repeat)
    days = wall // DAY
    for day in np.unique(days[open_rows]):
        rows = np.flatnonzero(days == day)
        moves = np.diff(wall[rows[early[rows] == late[rows]]])
        forward, back = (moves > 0).sum(), (moves < 0).sum()
        if min(forward, back) > 0.2 * (forward + back):
            raise InputError(
                f"{place(int(rows[open_rows[rows]][0]))}: this time occurs twice as the clocks go "
                "back, and the rows are in no order that tells which is meant. "
                "Put them in order of time, or give each a UTC offset."
            )
        rows = rows[open_rows[rows]][:: -1 if back > forward else 1]
        second[rows] = _in_second_pass(wall[rows])
    return np.where(second, late, early)


def period_starts(midnights: Array, periods: Array, length: int | Array, zone: tzinfo) -> Array:
    """Periods 1, 2, ... count the time since local midnight. NaN for one that its day lacks."""
    begin, end = (_day_starts(days, zone) for days in (midnights, midnights + DAY))
    starts = begin + (periods - 1) * length
    return np.where((periods >= 1) & (starts < end), starts, np.nan)


def _day_starts(midnights: Array, zone: tzinfo) -> Array:
    starts = both_instants(midnights, zone)[0]
    return np.where(np.isnan(starts), both_instants(midnights + 3600, zone)[0], starts)


def _in_second_pass(wall: Array) -> np.ndarray:
    jumps = np.diff(wall, prepend=wall[0]) < 0
    if jumps.sum() == 1:
        return np.cumsum(jumps) > 0
    return pd.Series(wall).groupby(wall).cumcount().to_numpy() % 2 == 1
