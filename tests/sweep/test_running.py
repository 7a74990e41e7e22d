import json
import shutil
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal

import vppcosim
from vppcosim import InputError


def written_at(folder):
    return {file.parent.name: file.stat().st_mtime_ns for file in folder.glob("runs/*/kpis.json")}


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.fixture
def done(serial, tmp_path):
    """A finished sweep that was moved, as its inputs were in `case`."""
    return shutil.copytree(serial.path, tmp_path / "done")


def test_the_table_has_each_runs_parameters_and_key_figures(serial):
    table = serial.table
    assert table[["size", "vpps.farm.units.wind.p_max_mw", "seed"]].to_numpy().tolist() == [
        ["small", 10, 1], ["small", 10, 2], ["=large", 20, 1], ["=large", 20, 2],
    ]  # fmt: skip
    assert set(table.status) == {"finished"} and not serial.errors
    for row in table.itertuples():
        run = vppcosim.open_run(serial.path / "runs" / row.run)
        assert row.available_mwh == pytest.approx(run.units.available_mw.sum() / 4)
    assert_frame_equal(pd.read_parquet(serial.path / "results.parquet"), table)
    csv = pd.read_csv(serial.path / "results.csv", float_precision="round_trip")
    assert csv.profit_eur.tolist() == table.profit_eur.tolist()
    assert set(csv["size"]) == {"small", "'=large"}


def test_variants_share_each_seeds_weather(serial):
    wind = serial.table.pivot(index="seed", columns="size", values="available_mwh")
    assert wind["=large"].tolist() == pytest.approx((2 * wind["small"]).tolist(), rel=1e-12)
    assert abs(wind["small"][1] - wind["small"][2]) > 1


def test_two_processes_give_the_same_table_though_one_is_killed(serial, case, mishaps, tmp_path):
    (mishaps / "20-1-50").write_text("die")
    script = tmp_path / "without_a_guard.py"
    script.write_text("import vppcosim\nvppcosim.sweep('case/sweep.yaml', 'two', workers=2)")
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    assert not list(mishaps.iterdir())
    assert (tmp_path / "two/results.csv").read_bytes() == (serial.path / "results.csv").read_bytes()


def test_a_second_call_does_only_what_is_broken(serial, case, done):
    before, damaged = written_at(done), "size-small_seed-2"
    assert vppcosim.sweep(case / "sweep.yaml", done).skipped == 4
    assert written_at(done) == before

    next((done / "runs" / damaged / "trades").iterdir()).unlink()
    again = vppcosim.sweep(case / "sweep.yaml", done)
    assert [name for name, time in written_at(done).items() if time != before[name]] == [damaged]
    assert_frame_equal(again.table, serial.table, check_exact=True)


@pytest.mark.parametrize(
    ("file", "old", "new", "outdated"),
    [
        ("prices.csv", ",45\n", ",46\n", 4),
        ("scenario.yaml", "p_max_mw: 10", "p_max_mw: 11", 2),
        ("sweep.yaml", "20", "30", 2),
        ("farm.py", "a line", "one line", 4),
        ("farm_mishaps.py", "gearbox", "rotor", 4),
    ],
)
def test_an_outdated_run_is_neither_used_nor_lost(case, done, file, old, new, outdated):
    before = written_at(done)
    edit(case / file, old, new)
    with pytest.raises(InputError, match=f"changed for {outdated} finished runs.*--overwrite"):
        vppcosim.sweep(case / "sweep.yaml", done)
    assert written_at(done) == before


def test_overwrite_redoes_only_the_outdated_runs(serial, case, done):
    edit(case / "sweep.yaml", "20", "30")
    again = vppcosim.sweep(case / "sweep.yaml", done, workers=1, overwrite=True)
    assert again.skipped == 2
    ratios = again.table.available_mwh / serial.table.available_mwh
    assert ratios.tolist() == pytest.approx([1, 1, 1.5, 1.5])


def test_a_failure_or_a_crash_costs_only_its_run(serial, case, done, mishaps, status, capsys):
    for name in serial.table.run[:3]:
        shutil.rmtree(done / "runs" / name)
    (mishaps / "10-1-3").write_text("raise")
    (mishaps / "20-1-3").write_text("always die")
    assert status("sweep", case / "sweep.yaml", "--out", done, "--workers", 1) == 1
    assert "2 runs failed" in capsys.readouterr().err

    table = pd.read_parquet(done / "results.parquet")
    assert table.status.tolist() == ["failed", "finished", "failed", "finished"]
    assert "the gearbox broke" in table.error[0] and "died twice (signal 9)" in table.error[2]
    assert table.profit_eur.isna().tolist() == [True, False, True, False]
    assert table.profit_eur[1] == serial.table.profit_eur[1]
    assert "the gearbox broke" in (done / "report.html").read_text()
    assert set(vppcosim.compare(done).differences.seeds) == {1}


def test_an_interrupted_sweep_leaves_no_process_and_resumes(case, mishaps, tmp_path, wait_for):
    (case / "long.yaml").write_text("base: scenario.yaml\nset: {days: 2}")
    (mishaps / "10-0-150").write_text("stall")
    out = tmp_path / "out"
    command = [sys.executable, "-m", "vppcosim", "sweep", case / "long.yaml", "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        stalled = mishaps / "stalled"
        worker = wait_for(lambda: stalled.exists() and stalled.read_text())
        process.send_signal(signal.SIGTERM)
        assert "error: interrupted" in process.communicate()[1]
    assert process.returncode == 1 and not psutil.pid_exists(int(worker))
    assert pd.read_csv(out / "results.csv").status.tolist() == ["pending"]

    run = out / "runs/base_seed-0"
    first_day = (run / "units/2025-03-03.parquet").stat().st_mtime_ns
    (mishaps / "10-0-5").write_text("raise")  # met only if the first day is done again
    resumed = vppcosim.sweep(case / "long.yaml", out)
    assert resumed.table.status.tolist() == ["finished"] and resumed.table.steps[0] == 192
    assert (run / "units/2025-03-03.parquet").stat().st_mtime_ns == first_day
    assert json.loads((run / "run.json").read_text())["days_done"] == 2


def test_all_variants_are_checked_before_any_starts(case, tmp_path):
    (case / "bad.yaml").write_text(
        "base: scenario.yaml\n"
        "variants:\n"
        "  - {name: fine}\n"
        "  - {name: typo, vpps.farm.units.wind.p_max: 3}\n"
        "  - {name: late, start: 2025-04-01}\n"
        "  - {name: shared, dso: {connect: '127.0.0.1:1'}}\n"
    )
    with pytest.raises(InputError) as refusal:
        vppcosim.sweep(case / "bad.yaml", tmp_path / "out", workers=1)
    typo, shared, late = refusal.value.problems
    assert "bad.yaml, line 4" in typo and "p_max_mw" in typo and typo.endswith("[in typo]")
    assert "start it with `cmd`" in shared
    assert "prices.csv" in late and late.endswith("[in late]")
    assert not (tmp_path / "out").exists()


def test_a_folder_with_other_results_is_refused(case):
    (case / "results.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds results\.csv"):
        vppcosim.sweep(case / "sweep.yaml", case)
    assert (case / "results.csv").read_text() == "mine"
