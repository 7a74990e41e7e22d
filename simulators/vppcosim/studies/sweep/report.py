"""The page of a sweep: its comparison along the first axis, and its runs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from vppcosim.results.report import write_study_report
from vppcosim.studies.base import StudyResult, StudyTable
from vppcosim.studies.comparison import Comparison, write_tables
from vppcosim.studies.comparison.page import page_of
from vppcosim.studies.comparison.samples import sweep_sample


def write_sweep_report(
    folder: Path, manifest: dict[str, Any], table: pd.DataFrame
) -> Comparison | None:
    title, tables = f"Sweep {manifest['name']}", {}
    if (failed := table[table["status"] == "failed"]).size:
        tables["failed"] = StudyTable("Failed runs", failed[["run", "error"]])
    if not (table["status"] == "finished").any():
        for name in ("means.csv", "differences.csv"):
            (folder / name).unlink(missing_ok=True)
        write_study_report(StudyResult(title, "No run has finished.", {}, tables), folder)
        return None
    comparison = Comparison(sweep_sample(folder))
    write_tables(comparison, folder)
    page = page_of(comparison)
    shown = [*manifest["axes"], "seed", "status", *comparison.kpis]
    runs = StudyTable("All runs", table[[name for name in dict.fromkeys(shown) if name in table]])
    tables |= page.tables | {"results": runs}
    write_study_report(replace(page, title=title, tables=tables), folder)
    return comparison
