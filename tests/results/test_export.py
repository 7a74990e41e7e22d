from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from vppcosim.cli import main
from vppcosim.errors import InputError
from vppcosim.results import export as exporting
from vppcosim.results.export import export
from vppcosim.results.layout import TABLES


def formula(results):
    return next(unit.name for unit in results.facts.units if unit.name.startswith("="))


def test_csv_keeps_every_number_and_instant_and_defuses_formulas(finished, tmp_path):
    written = export(finished, "csv", tmp_path)
    assert {file.stem for file in written} == {"about", "kpis", *TABLES}
    units = pd.read_csv(tmp_path / "units.csv", float_precision="round_trip")
    numbers = finished.units.select_dtypes("number")
    pd.testing.assert_frame_equal(units[numbers.columns], numbers, check_exact=True)
    for column in ("time", "local_time"):
        assert pd.to_datetime(units[column], utc=True).tolist() == finished.units["time"].tolist()
    assert {"2024-03-31T01:45:00+01:00", "2024-03-31T03:00:00+02:00"} <= {*units["local_time"]}
    assert "'" + formula(finished) in {*units["unit"]}
    assert "synthetic series,wind" in (tmp_path / "about.csv").read_text("utf-8-sig")


def test_a_workbook_keeps_names_as_text_and_splits_long_tables(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "ROWS_PER_SHEET", 41)
    (file,) = export(finished, "xlsx", tmp_path / "a.xlsx", ["curtailment", "Decisions"], [1])
    book = openpyxl.load_workbook(file)
    parts = [book[name] for name in ("decisions", "decisions (2)", "decisions (3)")]
    assert [part.max_row for part in parts] == [41, 41, 13]
    assert [cell.value for cell in parts[0][2]][:2] == [
        datetime(2024, 3, 30, 23),
        datetime(2024, 3, 31),
    ]
    names = [cell for cell in book["curtailment"]["C"] if cell.value == formula(finished)]
    assert names and {cell.data_type for cell in names} == {"s"}


def test_text_that_a_cell_cannot_hold_is_marked(tmp_path):
    frame = pd.DataFrame({"text": ["#N/A", "a\x00b", "x" * 40_000]})
    exporting._write_workbook(tmp_path / "a.xlsx", {"sheet": [frame]})
    _, error, control, long = openpyxl.load_workbook(tmp_path / "a.xlsx")["sheet"]["A"]
    assert (error.data_type, control.value) == ("s", "a\ufffdb")
    assert len(long.value) == 32_767 and long.value.endswith(exporting.CUT_MARK)


def test_too_large_a_workbook_is_refused_before_it_is_begun(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        export(finished, "xlsx", tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_command(copied, capsys):
    def status(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["export", str(copied), "--table", "decisions", *arguments])
        return stop.value.code

    assert status("--format", "csv", "--days", "1") == 0
    assert status("--start", "2024-03-31") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert len(pd.read_csv(copied / "export" / "decisions.csv")) == 96
    assert status("--start", "2024-03-31", "--overwrite") == 0
    assert len(pd.read_csv(copied / "export" / "decisions.csv")) == 92
    for wrong in (
        ("--format", "pdf"),
        ("--table", "x"),
        ("--days", "0"),
        ("--start", "2025-01-01"),
        ("--out", str(copied / "units")),
        ("--out", str(copied / "run.json" / "x")),
    ):
        assert status(*wrong, "--overwrite") == 2
