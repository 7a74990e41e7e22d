import errno
import json
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
import yaml

import vppcosim
from cosim import actors
from cosim.support import HERE, ROOT, assert_same_tables, cli, command, wait_until, wind_only
from vppcosim.market.auction import AuctionMarket


def days_done(folder):
    file = folder / "run.json"
    return json.loads(file.read_text())["days_done"] if file.exists() else -1


def run_until_the_disk_is_full(monkeypatch, scenario, folder, file="2025-02-04.parquet", **options):
    replace = os.replace

    def full(source, target):
        if Path(target).name == file and days_done(folder) == 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        with pytest.raises(vppcosim.RunError, match="No space left"):
            vppcosim.run(scenario, folder, report=False, **options)


def test_a_run_killed_at_random_moments_ends_with_the_same_tables(tmp_path):
    unbroken = vppcosim.run("cigre_mv", tmp_path / "unbroken", days=3, report=False)
    assert unbroken.kpis["congested_steps"] > 0
    day_seconds = unbroken.info["seconds"]["total"] / 3
    moments, folder = random.Random(7), tmp_path / "killed"
    words = ["run", "cigre_mv", "--days", 3, "--out", folder, "--resume", "--no-report"]
    for day in range(3):
        with subprocess.Popen(command(*words), stdout=subprocess.DEVNULL) as process:
            wait_until(lambda day=day: days_done(folder) >= day)
            time.sleep(moments.uniform(0, 0.5) * day_seconds)
            process.kill()
        assert len(vppcosim.open_run(folder).decisions) == 96 * days_done(folder)

    assert cli("run", "--out", folder, "--resume", "--no-report").returncode == 0
    assert_same_tables(unbroken.path, folder)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_says_so_and_keeps_its_folder_to_itself(tmp_path, stop):
    scenario, folder = tmp_path / "case.yaml", tmp_path / "run"
    scenario.write_text(yaml.safe_dump(wind_only(300)))
    with subprocess.Popen(
        command("run", scenario, "--out", folder),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: days_done(folder) >= 1)
            with pytest.raises(vppcosim.InputError, match="another process is writing"):
                vppcosim.run(scenario, folder, resume=True)
        finally:
            process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "--resume" in said and "Traceback" not in said
    assert vppcosim.open_run(folder).info["status"] == "failed"


@pytest.mark.parametrize("file", ["2025-02-04.parquet", "checkpoint.json", "run.json"])
def test_after_a_full_disk_a_users_actor_goes_on_from_its_saved_state(tmp_path, monkeypatch, file):
    scenario = wind_only(3, use=f"{HERE / 'actors.py'}:Counting")
    unbroken = vppcosim.run(scenario, tmp_path / "unbroken", report=False)
    run_until_the_disk_is_full(monkeypatch, scenario, tmp_path / "run", file)
    resumed = vppcosim.run(scenario, tmp_path / "run", resume=True, report=False)
    assert_same_tables(unbroken.path, resumed.path)
    assert (resumed.info["status"], resumed.info["error"]) == ("finished", None)


def test_an_actor_in_another_process_is_resumed_too(tmp_path, monkeypatch):
    scenario = wind_only(2, cmd=f"%(python)s '{ROOT / 'scenarios/foreign_vpp.py'}' %(addr)s")
    unbroken = vppcosim.run(scenario, tmp_path / "unbroken", report=False)
    run_until_the_disk_is_full(monkeypatch, scenario, tmp_path / "run")
    resumed = vppcosim.run(scenario, tmp_path / "run", resume=True, report=False)
    assert_same_tables(unbroken.path, resumed.path)


def test_an_actor_that_does_not_save_its_state_is_never_restarted_blank(tmp_path, monkeypatch):
    scenario = wind_only(2, use=f"{HERE / 'actors.py'}:Forgetful")
    run_until_the_disk_is_full(monkeypatch, scenario, tmp_path)
    with pytest.raises(vppcosim.InputError, match=r"'alpha' \(Forgetful\) does not save its state"):
        vppcosim.run(scenario, tmp_path, resume=True)
    assert days_done(tmp_path) == 1


def test_nor_is_a_users_rule_inside_a_built_in_actor(tmp_path, monkeypatch):
    scenario = wind_only(2) | {"market": {"pricing": f"{HERE / 'actors.py'}:Sticky"}}
    run_until_the_disk_is_full(monkeypatch, scenario, tmp_path)
    with pytest.raises(vppcosim.InputError, match=r"'market' \(Sticky\) does not save its state"):
        vppcosim.run(scenario, tmp_path, resume=True)


def test_a_changed_scenario_input_or_object_is_refused(tmp_path, monkeypatch):
    code = Path(shutil.copy(HERE / "actors.py", tmp_path / "mine.py"))
    scenario, folder = wind_only(2, use=f"{code}:Counting"), tmp_path / "run"
    run_until_the_disk_is_full(monkeypatch, scenario, folder, actors={"market": AuctionMarket()})

    def resume(market, **changes):
        vppcosim.run(scenario, folder, resume=True, actors={"market": market}, **changes)

    with pytest.raises(vppcosim.InputError, match=r"scenario has changed .*'seed: 5'"):
        resume(AuctionMarket(), seed=5)
    with pytest.raises(vppcosim.InputError, match="scenario has changed"):
        resume(AuctionMarket(increment_mw=1))
    code.write_text(code.read_text().replace("50 /", "60 /"))
    with pytest.raises(vppcosim.InputError, match=r"the input .*mine\.py has changed"):
        resume(AuctionMarket())


def test_so_is_a_change_to_a_module_that_the_actor_imports(tmp_path, monkeypatch):
    code = "import my_figures\nfrom vppcosim.vpp import Vpp\nclass Mine(Vpp): stateless = True"
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "my_figures.py").write_text("GREED = 1")
    scenario, folder = wind_only(2, use=f"{tmp_path / 'mine.py'}:Mine"), tmp_path / "run"
    run_until_the_disk_is_full(monkeypatch, scenario, folder)
    (tmp_path / "my_figures.py").write_text("GREED = 10")
    with pytest.raises(vppcosim.InputError, match=r"my_figures\.py has changed"):
        vppcosim.run(scenario, folder, resume=True)


def test_a_mistyped_folder_is_not_filled_with_the_default_example(tmp_path):
    done = cli("run", "--resume", "--out", tmp_path / "typo")
    assert done.returncode == 2 and "holds no run to resume" in done.stderr
    assert not (tmp_path / "typo").exists()


def test_results_are_replaced_only_on_request_and_other_files_never(tmp_path):
    first = vppcosim.run(wind_only(2), tmp_path, report=False).kpis
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(vppcosim.InputError, match="holds a run already"):
        vppcosim.run(wind_only(), tmp_path)
    with pytest.raises(vppcosim.InputError):
        vppcosim.run(wind_only(), tmp_path, overwrite=True, overrides={"series.price": None})
    assert vppcosim.run(wind_only(2), tmp_path, resume=True, report=False).kpis == first

    shorter = vppcosim.run(
        wind_only(), tmp_path, overwrite=True, actors={"alpha": actors.Counting()}, report=False
    )
    assert len(shorter.units) == 96 and shorter.audit()
    assert (tmp_path / "notes.txt").read_text() == "mine"
