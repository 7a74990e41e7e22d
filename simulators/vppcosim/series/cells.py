"""Any tabular file as a grid of trimmed text: CSV and its kin, xlsx, Parquet, an HTML table."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from html.parser import HTMLParser
from itertools import batched, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vppcosim.errors import InputError
from vppcosim.series.stamps import is_whole_stamp
from vppcosim.series.text import check_size

MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
HEAD_ROWS = 400  # the layout is worked out from these

type Row = tuple[int, Sequence[str]]  # its number in the file, and its cells


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows that are not blank."""

    columns: tuple[pa.Array, ...]
    row_numbers: np.ndarray
    separator: str | None = None
    decimal: str | None = None
    """The decimal mark, where the format settles it."""

    @cached_property
    def head(self) -> list[tuple[str, ...]]:
        return list(zip(*(column[:HEAD_ROWS].to_pylist() for column in self.columns), strict=True))

    def column(self, index: int) -> np.ndarray:
        return self.columns[index].to_numpy(zero_copy_only=False)


def check_shape(where: str, rows: int, columns: int = 1) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{where}: there are more {what} than the limit of {limit:,}. "
                "Cut the file down to what the run needs."
            )


def from_text(text: str, where: str) -> Cells:
    check_shape(where, text.count("\n"))
    if declared := re.match(r'"?sep=(.)"?[;,\t]*\n', text, re.IGNORECASE):
        text, separator = text[declared.end() - 1 :], declared[1]
    else:
        separator = _find_separator(text)
    return _unwrapped(_from_rows(_split(text, separator, where), where, separator), where)


def from_html(text: str, where: str) -> Cells:
    parser = _TableParser()
    parser.feed(text)
    if not parser.rows:
        raise InputError(f"{where}: this is a web page without a table. Download the data itself.")
    return _from_rows(enumerate(parser.rows, 1), where)


def from_workbook(content: bytes, where: str) -> dict[str, Cells]:
    """Every sheet, by name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(where, sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    f"{where}: this is a zip archive, but no xlsx workbook. "
                    "Unpack it, or save it as xlsx or CSV."
                )
        with warnings.catch_warnings(action="ignore"):  # they are about styles
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # exporters often state a wrong size
                rows = ([_spell(cell) for cell in row] for row in sheet.values)
                sheets[sheet.title] = _unwrapped(_from_rows(enumerate(rows, 1), where), where)
        return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, XML or openpyxl
        raise InputError(f"{where}: the workbook is damaged ({error}). Save it anew.") from None


def from_parquet(content: bytes, where: str) -> Cells:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_shape(where, file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(where, sum(group.total_byte_size for group in groups))
        table = file.read()
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_nested(column.type):
                continue
            if pa.types.is_timestamp(column.type) and column.type.tz:
                column = column.cast(pa.timestamp(column.type.unit, "UTC"))
            header = pa.array(["" if name.startswith("__index_level_") else name])
            body = pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))
            columns.append(pa.concat_arrays([header, *body.chunks]))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{where}: the Parquet file is damaged ({error}). Save it anew.") from None
    return Cells(tuple(columns), np.arange(table.num_rows + 1), decimal=".")


def _find_separator(text: str) -> str:
    lines = [line for line in text[: 2**20].split("\n")[:HEAD_ROWS] if line.strip()]
    lines = [line for line in lines if not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines if re.search(r"\d", line)]
    common = [s for s in "\t;|," if 2 * sum(s in line for line in unquoted) > len(unquoted)]
    # Others may stand inside cells, as in BZN|DE-LU. The right one sets the date apart.
    for separator in common:
        cells = lines[len(lines) // 2].replace('"', "").split(separator)
        if any(is_whole_stamp(cell.strip()) for cell in cells):
            return separator
    return common[0] if common else " "


def _split(text: str, separator: str, where: str) -> Iterator[Row]:
    if separator == " " and not text.lstrip().startswith('"'):
        # A time stays with its date if the header has one name for both.
        lines = text.split("\n")
        sample = [line.strip() for line in lines[:HEAD_ROWS] if line.strip() and line[0] != "#"]
        for gap in (r"\s{2,}", r"\s+", r"\s+(?!\d\d?:\d\d)"):
            if sample and 1 < len(re.split(gap, sample[0])) == len(re.split(gap, sample[-1])):
                yield from enumerate((re.split(gap, line.strip()) for line in lines), 1)
                return
    quote = "'" if re.match(rf"'[^'\n]*'{re.escape(separator)}", text) else '"'
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, quotechar=quote, skipinitialspace=True
    )
    start = 1
    try:
        for row in reader:
            if reader.line_num - start > 5:
                raise csv.Error
            yield start, row
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{where}, row {start}: a cell has no end. Close or remove its quotation mark."
        ) from None


def _from_rows(rows: Iterable[Row], where: str, separator: str | None = None) -> Cells:
    batches, numbers, width = [], [], 0
    for batch in batched(rows, 2000):
        numbers += [number for number, _ in batch]
        width = max(width, *(len(row) for _, row in batch))
        check_shape(where, len(numbers), width)
        batches.append(pa.array([row for _, row in batch], pa.list_(pa.string())))
    if not width:
        return Cells((), np.empty(0, int))
    lists = pa.concat_arrays(batches)
    flat = pc.utf8_trim(lists.values, " \t\n\xa0\u202f\u200b\u200e")
    offsets = lists.offsets.to_numpy()
    filled = np.append(0, np.cumsum(pc.not_equal(flat, "").to_numpy(zero_copy_only=False)))
    kept = np.diff(filled[offsets]) > 0
    starts, lengths = offsets[:-1][kept], np.diff(offsets)[kept]
    columns = (flat.take(pa.array(starts + i, mask=lengths <= i)) for i in range(width))
    return Cells(tuple(c.fill_null("") for c in columns), np.array(numbers)[kept], separator)


def _unwrapped(cells: Cells, where: str) -> Cells:
    """Splits lines that a spreadsheet has put whole into its first column."""
    if not cells.head or any(any(row[1:]) for row in cells.head):
        return cells
    text = "\n".join(line.replace("\n", " ") for line in cells.column(0))
    separator = _find_separator(text)
    if separator == " ":
        return cells
    rows = islice(_split(text, separator, where), len(cells.row_numbers))
    return _from_rows(((cells.row_numbers[n - 1], row) for n, row in rows), where, separator)


def _spell(cell: object) -> str:
    """A workbook's typed cell as text that can be read in only one way."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    elif isinstance(cell, datetime) and cell.date() == date(1900, 1, 1):  # how Excel holds 24:00
        cell -= datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)


class _TableParser(HTMLParser):
    """The rows of a page's first table. Some exports named .xls are such pages."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._in_cell = self._done = False
        self._span = 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr" and not self._done:
            self.rows.append([])
            self._span = 1
        elif tag in ("td", "th") and self.rows and not self._done:
            self.rows[-1] += [""] * self._span
            span = dict(attrs).get("colspan") or ""
            self._span = max(int(span), 1) if re.fullmatch("[0-9]{1,2}", span) else 1
            self._in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._in_cell &= tag not in ("td", "th", "tr", "table")
        self._done |= tag == "table" and bool(self.rows)

    def handle_data(self, data: str) -> None:
        if self._in_cell and self.rows[-1]:
            self.rows[-1][-1] += data
