"""A sweep's tidy table: one row a run, with its parameters, its status and its key figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from vppcosim.results import export
from vppcosim.results.files import replacing
from vppcosim.studies.sweep.design import label_text
from vppcosim.studies.sweep.jobs import RUNS, kpis_of

CSV, PARQUET = "results.csv", "results.parquet"


def table_of(folder: Path, manifest: dict[str, Any], errors: Mapping[str, str]) -> pd.DataFrame:
    runs = manifest["runs"]
    found = [kpis_of(folder / RUNS / run["name"], run["key"]) for run in runs]
    columns: dict[str, Any] = {"run": [run["name"] for run in runs]}
    for name in runs[0]["parameters"]:
        columns[name] = _of_one_type([run["parameters"][name] for run in runs])
    columns["seed"] = [run["seed"] for run in runs]
    columns["status"] = [
        "finished" if kpis else "failed" if run["name"] in errors else "pending"
        for run, kpis in zip(runs, found, strict=True)
    ]
    columns["error"] = [errors.get(run["name"], "") for run in runs]
    figures = pd.DataFrame([kpis or {} for kpis in found], index=range(len(runs)))
    figures.columns = [f"kpi.{name}" if name in columns else name for name in figures]
    return pd.concat([pd.DataFrame(columns), figures], axis="columns")


def write_table(table: pd.DataFrame, folder: Path) -> None:
    write_csv(table, folder / CSV)
    with replacing(folder / PARQUET) as temporary:
        table.to_parquet(temporary, index=False)


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Text stays text in a spreadsheet, which needs a byte-order mark for anything but ASCII."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    is_ascii = all(str(cell).isascii() for cell in (*table.columns, *texts.to_numpy().flat))
    as_text = {name: texts[name].map(label_text, na_action="ignore") for name in texts}
    frame = table.copy()
    for name, column in as_text.items():
        frame[name] = column.astype(object)
    export.write_csv(file, [frame], "utf-8" if is_ascii else "utf-8-sig")


def _of_one_type(values: list[Any]) -> list[Any]:
    types = {type(value) for value in values if value is not None}
    fits = types <= {int, float} and all(abs(value or 0) < 2**63 for value in values)
    if fits or types == {bool}:
        return values
    return [None if value is None else label_text(value) for value in values]
