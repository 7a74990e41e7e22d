"""Numbers and DataFrames as readable text."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

from vppcosim.results.report.page import Table

if TYPE_CHECKING:
    import pandas as pd

MISSING = "–"
_OPEN_ROWS, _MOST_CELLS = 20, 30_000


def fixed(value: float, decimals: int, signed: bool = False) -> str:
    if math.isnan(value):
        return MISSING
    rounded = round(value, decimals) + 0.0  # no minus before a zero
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"


def amount(value: float, unit: str) -> str:
    """Small sums of money have cents, and no small amount of energy is shown as zero."""
    size = abs(value)
    if unit == "EUR":
        return f"{fixed(value, 2 if 0.005 <= size < 100 else 0)} EUR"
    if 1e-6 < size < 0.005:
        return f"{value:.1g} {unit}"
    return f"{fixed(value, 0 if size >= 100 or size <= 1e-6 else 1 if size >= 10 else 2)} {unit}"


def table_of(
    caption: str, frame: "pd.DataFrame", note: str = "", whole: str = "", folded: bool = False
) -> Table:
    """Folds a long table and cuts a huge one. `whole` says where all of its rows are."""
    most = max(_OPEN_ROWS, _MOST_CELLS // max(frame.shape[1], 1))
    if len(frame) > most:
        rest = f"; {whole} has them all" if whole else ""
        note = f"{note} These are the first {most:,} of {len(frame):,} rows{rest}.".strip()
        frame = frame.iloc[:most]
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    columns = [_column(frame.iloc[:, i]) for i in range(frame.shape[1])]
    return Table(
        caption,
        header,
        rows=list(zip(*(cells for cells, _ in columns), strict=True)),
        numeric=[numeric for _, numeric in columns],
        note=note,
        folded=folded or len(frame) > _OPEN_ROWS,
    )


def _column(column: "pd.Series") -> tuple[list[str], bool]:
    values = [None if gap else v for v, gap in zip(column.tolist(), column.isna(), strict=True)]
    given = [value for value in values if value is not None]
    numeric = bool(given) and all(map(_is_number, given))
    sizes = [abs(value) for value in given if numeric and math.isfinite(value) and value]
    if not sizes or all(isinstance(value, int) for value in given):
        return [_cell(value) for value in values], numeric
    decimals = max(0, 3 - math.floor(math.log10(max(sizes))))
    if decimals > 8 or min(sizes) < 10.0 ** (1 - decimals):  # unlike quantities share the column
        return [_cell(value) for value in values], True
    while decimals and all(abs(round(s, decimals - 1) - s) < 1e-12 for s in sizes):
        decimals -= 1
    return [MISSING if value is None else fixed(value, decimals) for value in values], True


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: Any) -> str:
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):  # years and seeds take no separator
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value + 0.0:.4g}"
    return str(value)
