import errno
import json
import os
from datetime import date

import pandas as pd
import pytest

from vppcosim import open_run
from vppcosim.errors import InputError, RunError
from vppcosim.results.files import replacing
from vppcosim.results.folder import RunFolder, write_atomically


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunError, match=r"cannot write .*file: No space left"):
        write_atomically(tmp_path / "file", b"new")
    assert files(tmp_path) == {"file"} and (tmp_path / "file").read_bytes() == b"old"


def test_a_half_written_day_is_invisible_and_is_discarded(copied, finished):
    with replacing(copied / "units" / "2024-04-01.parquet") as temporary:
        temporary.write_bytes(b"PAR")
        assert len(pd.read_parquet(copied / "units")) == len(finished.units)
    temporary.write_bytes(b"PAR")  # as a kill would leave it
    RunFolder(copied).discard_days_from(1)
    assert files(copied / "units") == {"2024-03-30.parquet"}


def test_clearing_spares_the_users_files(copied):
    mine = {"notes.txt", "units/mine.parquet"}
    for name in mine:
        (copied / name).write_text("mine")
    folder = RunFolder(copied)
    assert folder.holds_results
    folder.clear()
    assert files(copied) - {".lock"} == mine and not folder.holds_results


@pytest.mark.parametrize("name", ["scenario.yaml", "network.json", "run.json"])
def test_a_users_file_with_one_of_our_names_is_never_replaced(prepared, tmp_path, name):
    (tmp_path / name).write_text("{}")
    folder = RunFolder(tmp_path)
    folder.clear()
    with pytest.raises(InputError, match=f"would overwrite {name}"):
        folder.create(prepared)
    assert files(tmp_path) == {name} and (tmp_path / name).read_text() == "{}"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "has no run.json"),
        ("{", "not valid JSON"),
        ("[]", "not a JSON object"),
        ('{"name": "x"}', "lacks the format"),
        ('{"format": 2}', "newer vppcosim"),
        ('{"format": 1, "status": "running", "days_done": 0}', "facts.json cannot be read"),
    ],
)
def test_what_is_no_run_gets_a_message(tmp_path, content, cause):
    if content:
        (tmp_path / "run.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        open_run(tmp_path)


def test_a_failed_run_shows_only_its_finished_days(copied, finished):
    RunFolder(copied).update(status="failed", error="the dso \x1b[2Jbroke", days_done=1)
    results = open_run(copied)
    pd.testing.assert_frame_equal(results.trades, finished.table("trades", 0))
    assert (results.kpis["steps"], results.kpis["congested_steps"]) == (96, 12)
    assert "failed after 1 of 2 days: the dso ?[2Jbroke" in results.summary()
    with pytest.raises(InputError, match="has no day 1"):
        results.table("units", 1)


def test_a_run_opens_before_its_first_day(prepared, finished, tmp_path):
    RunFolder(tmp_path).create(prepared)
    results = open_run(tmp_path)
    assert results.units.empty and list(results.units) == list(finished.units)
    assert "has not finished" in results.summary()
    assert json.loads((tmp_path / "run.json").read_text())["synthetic_series"] == ["wind"]


def test_days_and_columns_can_be_chosen(finished):
    second = finished.table("units", 1, ["time", "p_mw"])
    assert list(second) == ["time", "p_mw"]
    midnight = pd.Timestamp("2024-03-30 23:00", tz="UTC")
    for day in ("2024-03-31", date(2024, 3, 31), range(1, 2), midnight):
        pd.testing.assert_frame_equal(finished.table("units", day, ["time", "p_mw"]), second)
    for arguments in (("unit",), ("units", "Sunday"), ("units", -1), ("units", 0, ["power"])):
        with pytest.raises(InputError):
            finished.table(*arguments)


def test_the_summary_tells_of_grid_money_and_inputs(finished):
    text = " ".join(finished.summary().split())
    assert "24 of 188 steps were congested as proposed, at line 0, line 1" in text
    assert "Switching was tried in vain in 24 steps" in text
    assert "9.60 MWh by the owners' choice" in text
    assert f"VPP profit: {round(finished.kpis['profit_eur']):,} EUR" in text
    assert "Synthetic, not measured: wind." in text
