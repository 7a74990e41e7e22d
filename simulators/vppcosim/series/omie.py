"""The daily files of the Iberian market operator OMIE, which number a day's periods."""

import re
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from vppcosim.errors import InputError
from vppcosim.series.cells import Cells
from vppcosim.series.choosing import choose
from vppcosim.series.intervals import Rows
from vppcosim.series.localtime import period_starts
from vppcosim.series.numbers import parse_numbers
from vppcosim.series.settings import ReadOptions
from vppcosim.series.stamps import DAY, is_stamp, parse_dates, split_stamp
from vppcosim.series.text import fold, quote
from vppcosim.series.units import unit_named_in

_ZONE = "Europe/Madrid"  # for Portugal's prices too
_SPAIN = ("Spain", "ES", "España", "Precio marginal en el sistema español")
_PORTUGAL = ("Portugal", "PT", "Precio marginal en el sistema portugués")
_QUARTER_HOURS_SINCE = (date(2025, 10, 1) - date(1970, 1, 1)).days * DAY
_EUR_MWH_SINCE = (date(2011, 1, 1) - date(1970, 1, 1)).days * DAY
_PERIOD = re.compile(r"([0-9]{1,3})|H([0-9]{1,2})Q([1-4])", re.IGNORECASE)


def is_long(cells: Cells) -> bool:
    return len(cells.columns) >= 6 and any(
        fold(row[0]) in ("marginalpdbc", "marginalpdbcpt", "marginalpibc", "marginalpibcpt")
        for row in cells.head[:10]
    )


def is_wide(cells: Cells) -> bool:
    return _wide_header(cells) is not None


def read_long(cells: Cells, options: ReadOptions, where: str) -> Rows:
    """Rows of year, month, day, period, Portugal's price and Spain's."""
    rows = np.flatnonzero([cell.isdigit() for cell in cells.column(0)])
    if not len(rows):
        raise InputError(f"{where}: this OMIE file has no values. Download it again.")
    year, month, day, period, portugal, spain = (cells.column(i)[rows] for i in range(6))

    def place(index: int) -> str:
        return f"{where}, row {cells.row_numbers[rows[index]]}"

    names = {"Spain (EUR/MWh)": _SPAIN, "Portugal (EUR/MWh)": _PORTUGAL}
    wanted = options.column or ("Spain" if (spain == portugal).all() else None)
    name = choose({name: (name, *also) for name, also in names.items()}, wanted, "column", where)
    dates = [
        f"{y}-{m}-{d}" if (y + m + d).isdigit() else "0-0-0"
        for y, m, d in zip(year, month, day, strict=True)
    ]
    midnight, _ = parse_dates(
        [d if is_stamp(d) else "0-0-0" for d in dates], [""] * len(rows), "ymd", place
    )
    periods = np.array([_period_number(cell, place(i)) for i, cell in enumerate(period)], float)
    if midnight.min() < _EUR_MWH_SINCE and options.unit is None:
        raise InputError(
            f"{where}: the file states no unit, and OMIE's early prices are in cent/kWh. "
            "Set `unit` to cent/kWh or EUR/MWh."
        )
    quarterly = np.isin(midnight, midnight[periods > 25]) | (midnight >= _QUARTER_HOURS_SINCE)
    prices = spain if name.startswith("Spain") else portugal
    numbers, _ = parse_numbers(prices, options.decimal, place, usual=".")
    return _rows(name, midnight, periods, quarterly, numbers, cells.row_numbers[rows], where)


def read_wide(cells: Cells, options: ReadOptions, where: str) -> Rows:
    """A title with the delivery date, a row of periods, and one row for each series."""
    header = _wide_header(cells)
    assert header is not None
    names = {}
    for index, row in enumerate(cells.head[header + 1 :], header + 1):
        if any(row[1:]):
            also = (a for a in (_SPAIN, _PORTUGAL) if fold(row[0]).startswith(fold(a[-1])))
            both = _SPAIN if fold(row[0]).startswith("precio marginal (") else ()
            names[index] = (row[0], *next(also, both))
    if not names:
        raise InputError(f"{where}: this OMIE file has no values. Download it again.")
    prices = [index for index in names if fold(names[index][0]).startswith("precio marginal")]
    if options.column is None and len({cells.head[index][1:] for index in prices}) == 1:
        index = prices[0]  # the file is a price report, and both countries have the same
    else:
        index = choose(names, options.column, "column", where)
    row, place = cells.head[index], f"{where}, row {cells.row_numbers[index]}"

    stamp = next(split_stamp(cell) for cell in cells.head[header - 1] if is_stamp(cell))
    assert stamp is not None
    (midnight,), _ = parse_dates([stamp[0]], [""], options.date_order or "dmy", lambda _: where)
    labels = {i: cell for i, cell in enumerate(cells.head[header]) if i and cell}
    periods = np.array([_period_number(label, where) for label in labels.values()], float)
    # An intraday session may begin with the last hours of the day before.
    days = np.cumsum(np.diff(periods, prepend=0) < 0)
    quarterly = np.full(len(periods), periods.max() > 25 or "q" in fold("".join(labels.values())))
    texts = np.array([row[i] for i in labels], dtype=object)
    decimal = options.decimal or (None if any(re.search(r"\.\d\d?$", t) for t in texts) else ",")
    numbers, _ = parse_numbers(texts, decimal, lambda _: place)
    kept = (days == days[-1]) | ~np.isnan(numbers)
    midnights = midnight + DAY * (days - days[-1])
    places = np.full(kept.sum(), cells.row_numbers[index])
    return _rows(
        row[0], midnights[kept], periods[kept], quarterly[kept], numbers[kept], places, where
    )


def _wide_header(cells: Cells) -> int | None:
    for index, (title, row) in enumerate(zip(cells.head[:10], cells.head[1:], strict=False), 1):
        labels = [cell for cell in row[1:] if cell]
        if fold(title[0]).startswith(("omie", "omel")) and any(map(is_stamp, title)):
            return index if labels and all(map(_PERIOD.fullmatch, labels)) else None
    return None


def _period_number(label: str, place: str) -> int:
    found = _PERIOD.fullmatch(label)
    if not found:
        raise InputError(f"{place}: {quote(label)} is no number of a period. Download it again.")
    return int(found[1]) if found[1] else 4 * (int(found[2]) - 1) + int(found[3])


def _rows(
    name: str,
    midnight: np.ndarray,
    periods: np.ndarray,
    quarterly: np.ndarray,
    numbers: np.ndarray,
    places: np.ndarray,
    where: str,
) -> Rows:
    lengths = np.where(quarterly, 900.0, 3600.0)
    starts = period_starts(midnight, periods, lengths, ZoneInfo(_ZONE))
    real = ~np.isnan(starts)
    if (beyond := ~real & ~np.isnan(numbers)).any():
        raise InputError(
            f"{where}, row {places[beyond.argmax()]}: the day has no period "
            f"{periods[beyond.argmax()]:.0f} in {_ZONE}. Check the date, or download it again."
        )
    unit = unit_named_in(name)
    return Rows(name, unit, _ZONE, starts[real], lengths[real], numbers[real], places[real])
