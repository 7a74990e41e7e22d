"""Finding the title, the header and the data in a grid of cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from vppcosim.series.cells import Cells
from vppcosim.series.numbers import is_missing, is_number
from vppcosim.series.stamps import DAY, is_stamp, is_time, split_stamp
from vppcosim.series.text import fold, words
from vppcosim.series.units import is_only_unit

_CALENDAR = (
    {"year", "jahr", "ano", "yyyy"},
    {"month", "monat", "mes", "mm"},
    {"day", "tag", "dia", "dd"},
)
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "datum", "zeit", "zeitstempel", "fecha"}
_TIME_WORDS |= {"unix", "epoch", "ts", "utc", "start"}


@dataclass(frozen=True, eq=False)
class Table:
    cells: Cells
    first: int
    """The first row of data."""
    headers: tuple[tuple[str, ...], ...]
    """For each column, its header's cells from the top down."""
    title: str
    """Whatever stands above the header."""

    @cached_property
    def names(self) -> list[str]:
        names = [" ".join(" ".join(parts).split()) for parts in self.headers]
        return [
            name if name and names.count(name) == 1 else f"{name} column {index + 1}".strip()
            for index, name in enumerate(names)
        ]

    @property
    def row_numbers(self) -> np.ndarray:
        return self.cells.row_numbers[self.first :]

    def column(self, index: int) -> np.ndarray:
        return self.cells.column(index)[self.first :]

    def sample(self, index: int) -> list[str]:
        """Some of a column's cells that are not empty."""
        return [row[index] for row in self.cells.head[self.first :] if row[index]]

    def above(self, index: int) -> list[str]:
        return [row[index] for row in self.cells.head[: self.first]]

    def said_of(self, index: int) -> str | None:
        """What the title says of a column, as in `time in UTC, electricity in kW`."""
        name = re.escape(self.names[index])
        said = re.search(rf'(?<![\w/]){name}(?: in |": ")([^,;"\n]+)', self.title, re.IGNORECASE)
        return said[1] if said else None


def find_table(cells: Cells) -> Table | None:
    """None if no column holds dates."""
    cells = _carry_day_headings(_spell_out_dates(cells))
    head = cells.head
    if not head:
        return None
    seen = {cell: is_stamp(cell) for row in head for cell in row if len(cell) > 5}
    dated = np.array([[seen.get(cell, False) for cell in row] for row in head])
    if not dated.any():
        return None
    first = _first_row(head, dated[:, dated.sum(axis=0).argmax()])
    used = [i for i in range(len(cells.columns)) if any(row[i] for row in head[first:])]
    top = _top_of_header(head, first, used, np.any(dated, axis=1))
    rows = [list(row) for row in head[top:first]]
    if rows:
        rows[0][0] = rows[0][0].lstrip("# ")
    for upper, lower in zip(rows[-2::-1], rows[:0:-1], strict=True):
        for i in range(2, len(upper)):  # a merged cell heads all the columns under it
            if not upper[i] and lower[i] and not is_only_unit(upper[i - 1]):
                upper[i] = upper[i - 1]
    headers = tuple(tuple(row[i] for row in rows if row[i]) for i in range(len(cells.columns)))
    title = "\n".join(", ".join(filter(None, row)) for row in head[:top])
    return Table(cells, first, headers, title)


def _first_row(head: Sequence[Sequence[str]], dated: np.ndarray) -> int:
    """A few dated rows with a header after them are a summary, not the data."""
    blocks: list[list[int]] = [[]]
    for index, row in enumerate(head):
        if dated[index] and not row[0].startswith("#"):
            blocks[-1].append(index)
        elif sum(not is_missing(c) for c in row) > 1 and not any(map(is_number, row)):
            repeated = row in head[:index]  # as in files that were joined
            blocks += [] if repeated else [[]]
    enough = max(min(5, max(map(len, blocks))), 1)
    return next((block[0] for block in blocks if len(block) >= enough), int(dated.argmax()))


def _top_of_header(
    head: Sequence[Sequence[str]], first: int, used: list[int], dated: np.ndarray
) -> int:
    """Takes rows upwards until every column has a name of its own."""
    top = first
    # pandas puts the name of the index on a row of its own, under a header of several rows.
    stacked = first > 1 and not any(head[first - 1][1:]) and any(head[first - 2][1:])
    if stacked:
        top -= 1
    while top > 0 and any(head[top - 1][1:]) and not dated[top - 1]:
        row = head[top - 1]
        if row[0].startswith("#") and (top < first or sum(map(bool, row)) != len(used)):
            break
        top -= 1
        names = [
            tuple(row[i] for row in head[top:first] if row[i] and not is_only_unit(row[i]))
            for i in used
        ]
        if not stacked and all(names) and len(set(names)) == len(names):
            break
    return top


def _spell_out_dates(cells: Cells) -> Cells:
    """Rewrites dates held as numbers: year, month and day columns, Unix times, Excel serials."""
    for index, row in enumerate(cells.head[:-1]):
        if any(map(is_stamp, cells.head[index + 1])) and any(map(is_stamp, cells.head[-1])):
            break
        names = [fold(cell) for cell in row]
        calendar = [next((i for i, n in enumerate(names) if n in part), -1) for part in _CALENDAR]
        if min(calendar) >= 0:
            parts = zip(*(cells.column(i) for i in calendar), strict=True)
            dates = ["-".join(p) if p[0].isdigit() else p[0] for p in parts]
            dates[index] = "date"
            blank = [""] * len(dates)
            return _with(cells, {calendar[0]: dates, calendar[1]: blank, calendar[2]: blank})
        timed = [i for i, cell in enumerate(row) if _TIME_WORDS & set(words(cell))]
        if spelt := {i: dates for i in timed if (dates := _from_counts(cells, i, index + 1))}:
            return _with(cells, spelt)
    return cells


def _carry_day_headings(cells: Cells) -> Cells:
    """Joins times with their date where that heads each day's rows in the same column."""

    def is_bare_time(cell: str) -> bool:
        return is_time(cell) and not is_stamp(cell)

    if 2 * sum(is_bare_time(row[0]) for row in cells.head) <= len(cells.head):
        return cells
    day, joined = "", []
    for cell in cells.column(0):
        parts = split_stamp(cell)
        if parts and not any(parts[1:]):
            day, cell = cell, ""
        joined.append(f"{day} {cell}" if day and is_bare_time(cell) else cell)
    return _with(cells, {0: joined})


def _from_counts(cells: Cells, column: int, first: int) -> list[str]:
    found = re.fullmatch(r"(\d{5}|\d{9,10}|\d{12,13})(?:[.,]\d+)?", cells.head[first][column])
    if not found or is_stamp(found[0]):
        return []
    texts = pd.Series(cells.column(column))
    counts = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    digits = len(found[1])
    seconds = (counts - 25569) * DAY if digits == 5 else counts / (1000 if digits > 10 else 1)
    moments = pd.to_datetime(seconds.where(seconds.between(0, 4e9)).round(), unit="s")
    spelt = moments.dt.strftime("%Y-%m-%d %H:%M:%S" + ("" if digits == 5 else "Z"))
    return [*texts[:first], *spelt.where(moments.notna(), texts)[first:]]


def _with(cells: Cells, changed: dict[int, list[str]]) -> Cells:
    columns = (pa.array(changed[i]) if i in changed else c for i, c in enumerate(cells.columns))
    return replace(cells, columns=tuple(columns))
