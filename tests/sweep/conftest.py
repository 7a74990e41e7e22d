import shutil
import time
from pathlib import Path

import pytest

import vppcosim
from vppcosim.cli import main

CASE = Path(__file__).with_name("case")


@pytest.fixture
def case(tmp_path):
    """A copy of the small case: a scenario, a sweep, a price file and a VPP in two files."""
    return shutil.copytree(CASE, tmp_path / "case")


@pytest.fixture(scope="session")
def serial(tmp_path_factory):
    return vppcosim.sweep(CASE / "sweep.yaml", tmp_path_factory.mktemp("serial"), workers=1)


@pytest.fixture
def mishaps(tmp_path, monkeypatch):
    """Where the case's VPP looks for orders to fail."""
    folder = tmp_path / "mishaps"
    folder.mkdir()
    monkeypatch.setenv("MISHAPS", str(folder))
    return folder


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not (result := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return result

    return wait


@pytest.fixture
def status():
    def of(*words):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, words)))
        return ended.value.code

    return of
