import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import vppcosim
from vppcosim.scenario.inputs import digest, input_files
from vppcosim.studies.sweep import travel
from vppcosim.studies.sweep.jobs import Job

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    started = []

    def start(*words):
        command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
        started.append(subprocess.Popen(command, cwd=tmp_path))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_without_our_files_gives_the_same_table_though_a_worker_is_killed(
    serial, case, mishaps, tmp_path, dask, wait_for
):
    import psutil

    (mishaps / "20-1-50").write_text("stall")
    contact, out = tmp_path / "scheduler.json", tmp_path / "out"
    dask("scheduler", "--port", 0, "--scheduler-file", contact)
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]

    def runs_submitted(dask_scheduler):
        return sum(key.startswith("run-") for key in dask_scheduler.tasks)

    thread = ThreadPoolExecutor(1)
    sweeping = thread.submit(vppcosim.sweep, case / "sweep.yaml", out, scheduler=address)
    with distributed.Client(address, set_as_default=False) as client:
        wait_for(lambda: sweeping.done() or client.run_on_scheduler(runs_submitted) == 4)
    hidden = case.rename(tmp_path / "hidden")
    for name in ("first", "second"):
        dask("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", name)
    stalled = mishaps / "stalled"
    wait_for(lambda: sweeping.done() or (stalled.exists() and stalled.read_text()))
    psutil.Process(int(stalled.read_text())).parent().kill()

    assert_frame_equal(sweeping.result(300).table, serial.table, check_exact=True)
    hidden.rename(case)
    folder = out / "runs/size-small_seed-1"
    assert str(case / "prices.csv") in vppcosim.open_run(folder).info["input_hashes"]
    assert vppcosim.run(folder, folder, resume=True, report=False).audit()
    assert vppcosim.sweep(case / "sweep.yaml", out).skipped == 4


def test_a_command_finds_its_files_on_the_worker(case, tmp_path):
    script, table = case / "farm.py", case / "prices.csv"
    command = shlex.join([sys.executable, "farm.py", str(table), "%(addr)s"])
    changes = {"vpps.farm.cmd": command, "vpps.farm.cwd": case}
    scenario = vppcosim.load_scenario(case / "scenario.yaml", overrides=changes)
    files = {str(file): digest(file) for file in input_files(scenario)}
    job = Job("job", "key", scenario.model_dump(mode="json"), files)

    parcels = {path: travel.parcel(path, files[path]) for path in files}
    farm = travel.settled(job, parcels, tmp_path / "worker").scenario["vpps"]["farm"]
    program, name, moved, address = shlex.split(farm["cmd"])
    assert (program, address) == (sys.executable, "%(addr)s")
    assert all(Path(path).is_relative_to(tmp_path / "worker") for path in (moved, farm["cwd"]))
    assert Path(moved).read_bytes() == table.read_bytes()
    assert Path(farm["cwd"], name).read_bytes() == script.read_bytes()
    assert Path(farm["cwd"], "farm_mishaps.py").is_file()


def test_an_address_without_a_port_is_refused(case, tmp_path, status, capsys):
    assert status("sweep", case / "sweep.yaml", "--out", tmp_path / "out", "--scheduler", "") == 2
    assert "give the address that `dask scheduler` prints" in capsys.readouterr().err
