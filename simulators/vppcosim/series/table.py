"""One column of a table as a series: its rows, its numbers and its unit."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from vppcosim.errors import InputError
from vppcosim.series.choosing import choose, listing
from vppcosim.series.intervals import Rows
from vppcosim.series.layout import Table
from vppcosim.series.numbers import is_missing, is_number, parse_numbers
from vppcosim.series.settings import ReadOptions
from vppcosim.series.stamps import split_stamp
from vppcosim.series.text import fold, quote, words
from vppcosim.series.timeline import TimeColumns, Timeline, find_time_columns, read_timeline
from vppcosim.series.units import Unit, foreign_unit, money_named_in, price_unit, unit_named_in

_TIME_OPTIONS = {"where", "time_column", "timezone", "ignore_offsets", "date_order", "time_marks"}


def read_table(table: Table, options: ReadOptions, where: str) -> Rows:
    columns = find_time_columns(table, options.time_column, where)
    _check_width(table, where)
    index = _value_column(table, columns, options.column, where)
    name, cells = table.names[index], table.column(index)
    rows, undated = _dated_rows(table, columns, tuple(options.where.items()), where)
    notes = _check_undated(table, columns, index, undated, rows[-1], where)

    def neighbours() -> list[str]:
        others = (i for i in range(len(table.names)) if i not in columns.all)
        above = [cell for row in table.cells.head[: table.first] for cell in row]
        return above + [cell for i in others for cell in table.sample(i)]

    numbers, beside = parse_numbers(
        cells[rows],
        table.cells.decimal or options.decimal,
        lambda row: f"{where}, row {table.row_numbers[rows[row]]}, column {quote(name)}",
        neighbours,
        usual="." if table.cells.separator == "," else None,
    )
    if np.isnan(numbers).all():
        raise InputError(
            f"{where}: column {quote(name)} has no values: all {len(rows)} rows are empty or "
            f"marked as missing, such as {quote(cells[rows[0]])} in row "
            f"{table.row_numbers[rows[0]]}. Choose another `column`, or export the data again for "
            "an area and a span that have some."
        )
    times = _timeline(table, columns, options.model_dump_json(include=_TIME_OPTIONS), where)
    real = ~np.isnan(times.instants)
    if (impossible := ~real & ~np.isnan(numbers)).any():
        row = rows[impossible.argmax()]
        raise InputError(
            f"{where}, row {table.row_numbers[row]}: {quote(_time_text(table, columns, row))} does "
            f"not exist in {times.timezone}, yet it has a value. If the file's clock has no summer "
            "time, set `timezone` to its offset, such as UTC+1 or UTC; otherwise remove the row."
        )
    if not real.all():
        notes.append(f"{(~real).sum()} empty row(s) for times that the clock skips are left out.")
    rows, wall = rows[real], times.wall[real]

    def explain(one: int, other: int) -> str:
        return _why_twice(table, columns, rows[one], rows[other], wall[one] != wall[other])

    return Rows(
        column=name,
        unit=None if options.unit else _find_unit(table, index, rows, beside, where),
        timezone=times.timezone,
        instants=times.instants[real],
        lengths=times.lengths[real],
        numbers=numbers[real],
        places=table.row_numbers[rows],
        marks_ends=times.marks_ends,
        notes=(*times.notes, *notes),
        explain=explain,
    )


@lru_cache(maxsize=4)
def _timeline(table: Table, columns: TimeColumns, options_json: str, where: str) -> Timeline:
    options = ReadOptions.model_validate_json(options_json)
    rows, _ = _dated_rows(table, columns, tuple(options.where.items()), where)
    stamps = _stamps(table, columns)
    return read_timeline(table, columns, rows, [stamps[row] for row in rows], options, where)


@lru_cache(maxsize=1)
def _stamps(table: Table, columns: TimeColumns) -> list[tuple[str, ...]]:
    """Each row's date cell, split; empty for a row without a date."""
    dates = table.column(columns.date)
    within_day = columns.period if columns.time is None else columns.time
    if within_day is not None:  # the date may be given only once a day
        carried = pd.Series(dates).where(dates != "").ffill().fillna("").to_numpy()
        timed = np.array([cell[:1].isdigit() for cell in table.column(within_day)])
        dates = np.where(timed, carried, dates)
    codes, distinct = pd.factorize(dates)
    split = [split_stamp(cell) or () for cell in distinct]
    return [split[code] for code in codes]


@lru_cache(maxsize=4)
def _dated_rows(
    table: Table, columns: TimeColumns, filters: tuple[tuple[str, str], ...], where: str
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that pass the filters: those with a date, and those without."""
    dated = np.array([bool(stamp) for stamp in _stamps(table, columns)])
    kept = ~np.array([cell.startswith("#") for cell in table.column(0)])
    for name, wanted in filters:
        index = choose(dict(enumerate([n] for n in table.names)), name, "where", where)
        cells = table.column(index)
        found = list(pd.unique(cells[kept & dated]))
        fitting = [cell for cell in found if fold(cell) == fold(wanted)]
        partly = [cell for cell in found if fold(wanted) in fold(cell)]
        if not fitting and len(partly) != 1:
            raise InputError(
                f"{where}: no row has {quote(wanted)} in column {quote(table.names[index])}. "
                f"Set `where` to one of {listing(found)}."
            )
        kept &= np.isin(cells, fitting or partly)
    if not (kept & dated).any():
        raise InputError(f"{where}: every row of data is commented out with #. Remove the marks.")
    return np.flatnonzero(kept & dated), np.flatnonzero(kept & ~dated)


def _value_column(table: Table, columns: TimeColumns, wanted: str | None, where: str) -> int:
    others = [i for i in range(len(table.names)) if i not in columns.all]
    if wanted is None:
        others = [i for i in others if _holds_values(table, i)]
    else:
        others = [i for i in others if table.headers[i] or _holds_values(table, i)]
    if not others:
        raise InputError(
            f"{where}: no column has values beside the times; the columns are "
            f"{listing(table.names)}. Check the file's separator, or export the data again."
        )
    return choose({i: [table.names[i], *table.headers[i]] for i in others}, wanted, "column", where)


def _holds_values(table: Table, index: int) -> bool:
    cells = table.sample(index)[:50] or [cell for cell in table.column(index) if cell][:50]
    counted = [[str(n + start) for n in range(len(cells))] for start in (0, 1)]
    if table.headers[index] in ((), ("Unnamed: 0",)) and index == 0 and cells in counted:
        return False  # the row numbers that pandas and R write
    return 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) > len(cells)


def _check_width(table: Table, where: str) -> None:
    """A number beyond the header's last name means that the row's cells are out of line."""
    named = [index for index, header in enumerate(table.headers) if header]
    if not named or table.cells.separator is None:
        return
    for index in range(named[-1] + 1, len(table.headers)):
        cells = table.column(index)
        for row in np.flatnonzero(cells != ""):
            if is_number(cells[row]):
                raise InputError(
                    f"{where}, row {table.row_numbers[row]}: {quote(cells[row])} stands beyond the "
                    "header's last column. If a comma is both separator and decimal mark, save the "
                    "file with semicolons; otherwise give every column a name."
                )


def _check_undated(
    table: Table, columns: TimeColumns, index: int, undated: np.ndarray, last: int, where: str
) -> list[str]:
    """Remarks, repeated headers and a footer are left out. A value without its time is refused."""
    cells, dates = table.column(index), table.column(columns.date)
    repeated = set(table.above(index))
    for row in undated:
        footer = row > last and not dates[row][:1].isdigit()
        if not (footer or is_missing(cells[row]) or cells[row] in repeated):
            raise InputError(
                f"{where}, row {table.row_numbers[row]}: {quote(dates[row])} is not a date, yet "
                f"the row holds {quote(cells[row])}. Write it as 2024-01-31, or remove the row."
            )
    if not len(undated):
        return []
    first = table.row_numbers[undated[0]]
    return [f"{len(undated)} row(s) without a date are left out, first row {first}."]


def _time_text(table: Table, columns: TimeColumns, row: int) -> str:
    shown = (columns.date, columns.time, columns.period, columns.zone)
    return " ".join(table.column(index)[row] for index in shown if index is not None).strip()


def _why_twice(table: Table, columns: TimeColumns, one: int, other: int, walls_differ: bool) -> str:
    if walls_differ:
        first, second = (quote(_time_text(table, columns, row)) for row in (one, other))
        return (
            f"{first} and {second} are the same instant, so a UTC offset may be wrong: to go by "
            "the wall clock instead, set `ignore_offsets` and `timezone`."
        )
    for index, name in enumerate(table.names):
        cells = table.column(index)
        if index not in columns.all and cells[one] != cells[other]:
            kinds = pd.unique(cells)
            if not _holds_values(table, index) or len(kinds) <= min(3, len(cells) / 8):
                return (
                    f"The rows differ in column {quote(name)}: set `where` to keep one of "
                    f"{listing(kinds)}."
                )
    return "If this is autumn's repeated hour, set `timezone` to a zone with summer time."


def _find_unit(table: Table, index: int, rows: np.ndarray, beside: str, where: str) -> Unit | None:
    def stated_in_column(*names: str) -> str:
        for other, name in enumerate(table.names):
            if fold(name) in names:
                found = [cell for cell in pd.unique(table.column(other)[rows]) if cell]
                if len(found) > 1:
                    raise InputError(
                        f"{where}: column {quote(name)} changes between {listing(found)}. "
                        "Set `where` to keep one of them."
                    )
                return "".join(found)
        return ""

    name, said = table.names[index], table.said_of(index)
    own = [beside, *table.headers[index][::-1], said or ""]
    unit = next(filter(None, map(unit_named_in, own)), None)
    unit = unit or unit_named_in(stated_in_column("unit", "units", "einheit", "unidad"))
    unit = unit or foreign_unit(f"{name} [{said}]" if said else name)
    if unit and unit.quantity != "price":
        return unit
    money = stated_in_column("currency", "wahrung", "moneda")
    if not unit_named_in(beside):
        money = money or money_named_in(beside) or ""
    if unit:
        return unit.in_currency(money) if money else unit
    money = money or money_named_in(name) or ""
    in_title = {unit_named_in(part) for part in re.split(r"[\n,;]", table.title)} - {None}
    if len(in_title) == 1 and (unit := in_title.pop()) and (unit.currency or not money):
        return unit.in_currency(money) if money else unit
    if not money and {"gb", "uk"} & set(words(name)) and "price" in words(name):
        money = "GBP"  # British prices are published in pounds, often without saying so
    return price_unit(money) if money else None
