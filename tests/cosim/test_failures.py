"""A faulty actor ends the run: loudly, at once, and with the finished days intact."""

import json
import socket
import threading

import pytest
import yaml

import vppcosim
from cosim import actors
from cosim.support import HERE, cli, is_alive, wait_until, wind_only


def faulty_process(folder, fault, at=100, **keys):
    script = f"%(python)s '{HERE / 'faulty_process.py'}' %(addr)s"
    return wind_only(2, cmd=script, fault=fault, at=at, pids=str(folder / "pids"), **keys)


def failure_of(scenario, folder, **options):
    with pytest.raises(vppcosim.RunError) as caught:
        vppcosim.run(scenario, folder / "run", report=False, **options)
    info = json.loads((folder / "run/run.json").read_text())
    assert (info["status"], info["error"]) == ("failed", str(caught.value))
    assert not (folder / "run/kpis.json").exists()
    return info["error"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("nan", "Schedule.setpoints.park.p_mw is invalid: Input should be a finite number"),
        ("wrong_length", "length of the outlook of 'park' is 2, but must be 15"),
        ("foreign_unit", "names 'stolen', which is not a unit that it owns"),
        ("wrong_step", "Schedule.step is 3, but must be 100"),
        ("silence", "must answer Forecast with one Schedule, but sent nothing"),
        ("exception", "ZeroDivisionError: my own mistake"),
        ("exit", "ended with exit status 3"),
        ("killed_busy", "killed by signal 9"),
        ("killed_idle", "killed by signal 9"),
        ("stall", "no answer within the time-out of 8 s"),
    ],
)
def test_a_faulty_process(tmp_path, fault, cause):
    scenario = faulty_process(tmp_path, fault, timeout_seconds=8 if fault == "stall" else 300)
    dso = {"dso": actors.SlowDso()} if fault == "killed_idle" else None

    error = failure_of(scenario, tmp_path, actors=dso)

    assert error.startswith("VPP 'alpha' failed at step 100 (2025-02-04 01:00): ")
    assert cause in error
    assert len(vppcosim.open_run(tmp_path / "run").units) == 96
    wait_until(lambda: not any(map(is_alive, (tmp_path / "pids").read_text().split())), 10)


def test_the_command_exits_with_1_and_shows_no_traceback(tmp_path):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(faulty_process(tmp_path, "nan", at=2)))
    done = cli("run", "case.yaml", cwd=tmp_path)
    assert done.returncode == 1
    assert "VPP 'alpha' failed at step 2" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("cmd", "cause"),
    [
        ("./no-such-program %(addr)s", "its command cannot be started"),
        ("%(python)s -c 'raise SystemExit(4)' %(addr)s", "exit status 4 before it connected"),
        ("%(python)s -c 'import time; time.sleep(600)' %(addr)s", "no answer within"),
    ],
)
def test_a_process_that_never_joins(tmp_path, cmd, cause):
    scenario = wind_only(cmd=cmd, timeout_seconds=1 if "sleep" in cmd else 300)
    error = failure_of(scenario, tmp_path)
    assert error.startswith("VPP 'alpha' failed to start") and cause in error


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"\0\0\0\3{{{", "not mosaik's protocol"),
        (b"\0\0\0\x0a[1, 0, {}]", "must declare a model 'Actor'"),
        (b"", "connection closed"),
    ],
)
def test_a_server_that_is_no_actor(tmp_path, reply, cause):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def answer():
            with server.accept()[0] as connection:
                connection.recv(4096)
                connection.sendall(reply)

        threading.Thread(target=answer, daemon=True).start()
        scenario = wind_only(connect=f"127.0.0.1:{server.getsockname()[1]}")
        assert cause in failure_of(scenario, tmp_path)


@pytest.mark.parametrize(
    ("name", "actor", "cause"),
    [
        ("alpha", actors.NotANumber, "Setpoint.p_mw is invalid: Input should be a finite number"),
        ("alpha", actors.SmuggledNotANumber, "Bid.orders.0.mw is invalid"),
        ("alpha", actors.Raises, "KeyError: 'missing' (actors.py, line"),
        ("alpha", actors.Exits, "SystemExit"),
        ("alpha", actors.ReturnsNothing, "answered with None, which is not a message"),
        ("alpha", actors.BidsForYesterday, "bids for step -5"),
        ("alpha", actors.Impersonates, "Bid.participant is 'beta'"),
        ("alpha", actors.FailsToStart, "no licence"),
        ("forecaster", actors.ShortForecaster, "is 2, but must be 96"),
        ("market", actors.PrintsEnergy, "not to zero"),
        ("market", actors.Oversells, "who bid"),
        ("market", actors.ForgivesImbalance, "metered energy less its trades"),
        ("dso", actors.NeverSatisfied, "no Acceptance in 200 rounds"),
        ("dso", actors.CapsAStranger, "'nobody', which is not a unit on the grid"),
    ],
)
def test_a_faulty_class(tmp_path, name, actor, cause):
    error = failure_of(wind_only(), tmp_path, actors={name: actor()})
    assert name in error and "step 0" in error and cause in error


def test_a_class_that_never_returns_is_timed_out_and_stopped(tmp_path):
    scenario = wind_only(use=f"{HERE / 'actors.py'}:Spins", timeout_seconds=2)
    assert "no answer within the time-out of 2 s" in failure_of(scenario, tmp_path)
    wait_until(lambda: "mosaik" not in {thread.name for thread in threading.enumerate()}, 30)


def test_a_served_class_reports_its_exception_and_its_line(tmp_path):
    scenario = wind_only(use=f"{HERE / 'actors.py'}:Raises", own_process=True)
    assert "KeyError: 'missing' (actors.py, line" in failure_of(scenario, tmp_path)
    assert "in plan" in vppcosim.open_run(tmp_path / "run").info["traceback"]
