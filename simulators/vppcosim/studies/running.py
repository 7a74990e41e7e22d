"""Runs a study by name and writes what it found."""

import importlib
import json
from pathlib import Path

from vppcosim.errors import InputError
from vppcosim.results.folder import write_atomically
from vppcosim.results.places import default_folder, locked
from vppcosim.studies.base import StudyResult

STUDIES = ("wind_pv", "demand_flexibility", "irrigation", "coordination")
_SUMMARY = "summary.json"


def run_study(
    name: str, data: Path | None = None, out: Path | None = None, overwrite: bool = False
) -> tuple[StudyResult, Path]:
    if name not in STUDIES:
        raise InputError(f"there is no study {name!r}; use one of {', '.join(STUDIES)}")
    if data is not None and not data.is_dir():
        raise InputError(f"--data: {data} is not a folder")
    folder = out or default_folder(f"study_{name}")
    with locked(folder):
        written = (".csv", ".json", ".html")
        if not overwrite and (taken := [f for f in folder.iterdir() if f.suffix in written]):
            raise InputError(
                f"{folder} holds results already, such as {taken[0].name}; choose another --out, "
                "or replace them with --overwrite"
            )
        module = importlib.import_module(f"vppcosim.studies.{name}")
        result: StudyResult = module.study(data, folder)
        _write(result, folder)
    return result, folder


def describe(result: StudyResult, folder: Path) -> str:
    parts = [result.title, result.finding]
    for table in result.tables.values():
        if len(table.frame) <= 30 and len(table.frame.columns) <= 8:
            text = table.frame.to_string(index=False, na_rep="", float_format=_readable)
            parts.append(f"{table.caption}\n{text}")
    parts += ["\n".join(f"Note: {note}" for note in result.notes)] if result.notes else []
    return "\n\n".join([*parts, f"Tables, {_SUMMARY} and report.html are in {folder}"])


def _readable(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def _write(result: StudyResult, folder: Path) -> None:
    from vppcosim.results.report import write_study_report

    for name, table in result.tables.items():
        write_atomically(folder / f"{name}.csv", table.frame.to_csv(index=False).encode())
    summary = {**result.summary, "notes": result.summary.get("notes", result.notes)}
    text = json.dumps(summary, indent=2, default=lambda number: number.item())
    write_atomically(folder / _SUMMARY, f"{text}\n".encode())
    write_study_report(result, folder)
