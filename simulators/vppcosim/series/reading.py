"""Reading one series from a file or a folder, whatever its format."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vppcosim.errors import InputError
from vppcosim.series import cells, entsoe, omie
from vppcosim.series.choosing import choose
from vppcosim.series.intervals import Rows, to_series
from vppcosim.series.layout import find_table
from vppcosim.series.result import FileSeries, name_place
from vppcosim.series.settings import ReadOptions
from vppcosim.series.table import read_table
from vppcosim.series.text import check_size, decode, quote, read_bytes
from vppcosim.series.units import parse_unit

MAX_FILES = 10_000

_NOT_DATA = re.compile(r"[.~_].*|thumbs\.db|desktop\.ini|readme.*|licen[sc]e.*", re.IGNORECASE)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"%PDF": "a PDF document",
    b"\x80\x04": "a pickle",
    b"\x80\x05": "a pickle",
    b"\x89HDF": "an HDF5 file",
}

type Reader = Callable[[ReadOptions, str], Rows]


class _File(NamedTuple):
    path: Path
    modified_ns: int
    size: int


def read_series(path: Path | str, options: ReadOptions | None = None) -> FileSeries:
    """One column of a file, or of all files in a folder. An unchanged file is parsed only once."""
    path = Path(path)
    options_json = (options or ReadOptions()).model_dump_json(include={*ReadOptions.model_fields})
    try:
        files = _files_in(path) if path.is_dir() else [path]
        stats = [(file, file.stat()) for file in files]
    except (OSError, ValueError) as error:
        if not isinstance(error, PermissionError):
            read_bytes(path)  # says what is wrong with the name
        raise InputError(f"{path}: it cannot be read: {error}.") from None
    check_size(str(path), sum(stat.st_size for _, stat in stats))
    known = tuple(_File(file.absolute(), stat.st_mtime_ns, stat.st_size) for file, stat in stats)
    return _read(path, known, options_json)


def _files_in(folder: Path) -> list[Path]:
    files = sorted(f for f in folder.iterdir() if f.is_file() and not _NOT_DATA.fullmatch(f.name))
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(
            f"{folder}: the folder has {len(files)} files, but a series is read from 1 to "
            f"{MAX_FILES:,}. Name a file, or the folder that holds the files themselves."
        )
    return files


@lru_cache(maxsize=64)
def _read(path: Path, files: tuple[_File, ...], options_json: str) -> FileSeries:
    options = ReadOptions.model_validate_json(options_json)
    in_folder = path.is_dir()
    parts, count = [], 0
    for file in files:
        where = str(path / file.path.name if in_folder else path)
        sheets = _open(file, where)
        named = {name: [name] for name in sheets}
        sheet = "" if "" in sheets else choose(named, options.sheet, "sheet", where)
        rows = sheets[sheet](options, where)
        parts.append(replace(rows, unit=parse_unit(options.unit)) if options.unit else rows)
        count += len(rows.numbers)
        cells.check_shape(str(path), count)
    rows = _join(path, files, parts) if in_folder else parts[0]
    return to_series(path, rows, options.duplicates)


@lru_cache(maxsize=4)
def _open(file: _File, where: str) -> dict[str, Reader]:
    """A reader for each sheet that holds a series. The content tells the format, not the name."""
    content = read_bytes(where)
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{where}: this is {kind}, which is not read. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        sheets = cells.from_workbook(content, where)
    elif content.startswith(b"PAR1"):
        sheets = {"": cells.from_parquet(content, where)}
    else:
        text = decode(content, where)
        opening = text[:2000].lstrip().lower()
        if re.match(r'\{\s*"|\[\s*[{\[]', opening):
            raise InputError(f"{where}: this is JSON, which is not read. Export it as CSV.")
        if opening.startswith("<") and re.search("<(?:!doctype html|html|table)", opening):
            sheets = {"": cells.from_html(text, where)}
        elif re.match(r"<[?!a-z][^>]*(?:>\s*<|xmlns)", opening):
            return {"": partial(entsoe.read_document, entsoe.parse_document(text, where))}
        else:
            sheets = {"": cells.from_text(text, where)}

    readers = {name: reader for name, grid in sheets.items() if (reader := _reader_of(grid))}
    if readers:
        return readers
    head = next((grid.head for grid in sheets.values() if grid.head), None)
    if head is None:
        raise InputError(f"{where}: the file is empty. Export the data again.")
    if len(head) == 1:
        raise InputError(f"{where}: the file has one line and no data. Export the data again.")
    sample = " | ".join(filter(None, head[min(len(head) - 1, 20)]))
    raise InputError(
        f"{where}: no column holds dates; a row reads {quote(sample)}. Give each row a date and "
        "a time, such as 2024-01-31 13:45, or use `daily` for a profile that repeats."
    )


def _reader_of(grid: cells.Cells) -> Reader | None:
    if omie.is_long(grid):
        return partial(omie.read_long, grid)
    if omie.is_wide(grid):
        return partial(omie.read_wide, grid)
    table = find_table(grid)
    return partial(read_table, table) if table else None


def _kind(rows: Rows) -> tuple[object, ...]:
    return rows.marks_ends, rows.unit and (rows.unit.quantity, rows.unit.currency)


def _join(folder: Path, files: tuple[_File, ...], parts: list[Rows]) -> Rows:
    first, numbers, places = parts[0], [], []
    for file, part in zip(files, parts, strict=True):
        if _kind(part) != _kind(first):
            raise InputError(
                f"{folder}: {quote(first.column)} in {quote(files[0].path.name)} and "
                f"{quote(part.column)} in {quote(file.path.name)} differ in their unit or in what "
                "their times mark. Keep files of one kind in a folder."
            )
        factor = part.unit.factor / first.unit.factor if part.unit and first.unit else 1.0
        numbers.append(part.numbers * factor)
        places += [f"{quote(file.path.name)}, {name_place(place)}" for place in part.places]
    return replace(
        first,
        instants=np.concatenate([part.instants for part in parts]),
        lengths=np.concatenate([part.lengths for part in parts]),
        numbers=np.concatenate(numbers),
        places=np.array(places, dtype=object),
        notes=(f"Read from {len(files)} file(s).", *first.notes),
        explain=None,
    )
