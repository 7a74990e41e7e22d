"""A run's tables as CSV files or as one workbook."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.files import replacing
from vppcosim.results.parquet import DayFiles
from vppcosim.results.reading import Results

ROWS_PER_SHEET = 1_048_576  # Excel's limit, the header included
CHARACTERS_PER_CELL = 32_767  # likewise
MAX_CELLS = 20_000_000
CUT_MARK = " [cut: the CSV export has it all]"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

type Sheets = dict[str, Iterable[pd.DataFrame]]


def export(
    results: Results,
    format: str,
    out: Path | None = None,
    tables: Sequence[str] = (),
    days: Sequence[int] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Writes the chosen tables and days, by default all, and returns the files."""
    days = range(results.days_done) if days is None else days
    tables = list(dict.fromkeys(table.lower() for table in tables)) or layout.TABLES
    _check_choice(results, format, tables)
    sheets: Sheets = {
        "about": [_about(results, days)],
        "kpis": [pd.DataFrame({"kpi": results.kpis.keys(), "value": results.kpis.values()})],
        **{table: _by_day(results, table, days) for table in tables},
    }
    out = out or results.path / "export"
    if format == "xlsx":
        files = [out if out.suffix.lower() == ".xlsx" else out / "results.xlsx"]
        _check_size(results, tables, days)
    else:
        files = [out / f"{name}.csv" for name in sheets]
    _check_targets(results, files, overwrite)
    if format == "xlsx":
        _write_workbook(files[0], sheets)
    else:
        # Excel needs a byte-order mark for anything but ASCII; some other readers trip over one.
        encoding = "utf-8" if results.facts.model_dump_json().isascii() else "utf-8-sig"
        for file, frames in zip(files, sheets.values(), strict=True):
            write_csv(file, frames, encoding)
    return files


def _check_choice(results: Results, format: str, tables: Sequence[str]) -> None:
    problems = [
        f"--table: there is no table {table!r}; choose from {', '.join(layout.TABLES)}"
        for table in tables
        if table not in layout.TABLES
    ]
    if format not in ("csv", "xlsx"):
        problems.append(f"--format: {format!r} is not known; choose csv or xlsx")
    if not results.days_done:
        problems.append(f"{results.path} has no finished day yet; go on with vppcosim run --resume")
    if problems:
        raise InputError(*problems)


def _check_size(results: Results, tables: Sequence[str], days: Sequence[int]) -> None:
    files, cells = DayFiles(results.path, results.facts), 0
    for day in days:
        for table in tables:
            cells += len(files.read(table, day, ["time"])) * (len(files.schema(table)) + 1)
        if cells > MAX_CELLS:
            raise InputError(
                f"{results.path}: the workbook would pass the limit of {MAX_CELLS:,} cells on "
                f"{results.facts.clock.date_of(day)}; choose less with --table, --start and "
                "--days, or use --format csv"
            )


def _check_targets(results: Results, files: list[Path], overwrite: bool) -> None:
    folder = files[0].parent
    if blocking := [p for p in (folder, *folder.parents) if p.exists() and not p.is_dir()]:
        raise InputError(f"--out: {blocking[0]} is a file; name a folder")
    if folder.resolve() in {(results.path / table).resolve() for table in layout.TABLES}:
        raise InputError(f"--out: {folder} holds a table of the run; name another folder")
    if not overwrite and (taken := [file for file in files if file.exists()]):
        raise InputError(f"{taken[0]} exists already; choose another --out, or add --overwrite")


def _about(results: Results, days: Sequence[int]) -> pd.DataFrame:
    facts, clock = results.facts, results.facts.clock
    rows = [
        ("scenario", facts.name),
        ("status", f"{results.info['status']}, {results.days_done} of {clock.days} days done"),
        ("seed", str(results.info.get("seed"))),
        ("tables", f"{clock.date_of(days[0])} to {clock.date_of(days[-1])}"),
        ("kpis", f"{clock.start} to {clock.date_of(results.days_done - 1)}"),
        ("time", "the start of each 15-minute interval, in UTC"),
        ("local_time", f"the same in {clock.timezone}"),
        *(("synthetic series", name) for name in facts.synthetic),
        *(("note", note) for note in facts.notes),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])


def _by_day(results: Results, table: str, days: Sequence[int]) -> Iterator[pd.DataFrame]:
    for day in days:
        frame = results.table(table, day)
        frame.insert(1, "local_time", frame["time"].dt.tz_convert(results.facts.clock.timezone))
        yield frame.astype({"bus": "Int64"}) if "bus" in frame else frame


def write_csv(file: Path, frames: Iterable[pd.DataFrame], encoding: str) -> None:
    with replacing(file) as temporary, temporary.open("w", encoding=encoding, newline="") as out:
        for number, frame in enumerate(frames):
            for name in frame.select_dtypes(exclude=["number", "bool"]):
                codes, values = pd.factorize(frame[name])
                frame[name] = pd.Series([*map(_csv_text, values), None]).to_numpy()[codes]
            header = number == 0 and [_csv_text(name) for name in frame]
            frame.to_csv(out, index=False, header=header, lineterminator="\n")


def _csv_text(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def _write_workbook(file: Path, sheets: Sheets) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    with replacing(file) as temporary:
        for name, frames in sheets.items():
            sheet, part, used = None, 0, 0
            for frame in frames:
                for column in frame.select_dtypes("datetimetz"):
                    frame[column] = frame[column].dt.tz_localize(None)  # Excel has no zones
                sheet = sheet or _new_sheet(book, name, frame.columns)
                for row in frame.astype(object).where(frame.notna(), None).to_numpy().tolist():
                    if used == ROWS_PER_SHEET - 1:
                        part, used = part + 1, 0
                        sheet = _new_sheet(book, f"{name} ({part + 1})", frame.columns)
                    sheet.append([_text(sheet, v) if isinstance(v, str) else v for v in row])
                    used += 1
        book.save(temporary)


def _new_sheet(book: Any, title: str, columns: Sequence[str]) -> Any:
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number, column in enumerate(columns, 1):
        width = 20 if column.endswith("time") else max(len(column) + 2, 13)
        sheet.column_dimensions[get_column_letter(number)].width = width if len(columns) > 2 else 40
    sheet.append([_text(sheet, column) for column in columns])
    return sheet


def _text(sheet: Any, text: str) -> Any:
    """A value that a spreadsheet takes as text, never as a formula or an error."""
    text = _NOT_IN_XML.sub("\ufffd", text)
    if len(text) > CHARACTERS_PER_CELL:
        text = text[: CHARACTERS_PER_CELL - len(CUT_MARK)] + CUT_MARK
    if not text.startswith(("#", *_FORMULA_STARTS)):
        return text
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell
