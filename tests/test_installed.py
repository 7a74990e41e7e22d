"""The product as users install it: away from the checkout, with only its dependencies shared."""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from pages import follow

ROOT = Path(__file__).parents[1]


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, place):
    venv.create(place, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(place)}))
    # A plain path is not searched for .pth files, so the editable checkout stays out of sight.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    call(place / "bin/python", "-m", "pip", "install", *flags, source)
    where = call(place / "bin/python", "-c", "import vppcosim; print(vppcosim.__file__)", cwd=place)
    assert Path(where.strip()).is_relative_to(place)
    return place / "bin"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return install(next(folder.glob("*.whl")), folder / "venv")


def assert_runs_in_an_empty_folder(scripts, folder):
    assert "relief cleared" in call(scripts / "vppcosim", "run", cwd=folder)
    run = folder / "runs/cigre_mv"
    assert json.loads((run / "run.json").read_text())["status"] == "finished"
    assert (run / "report.html").stat().st_size > 100_000


def test_from_a_wheel(from_wheel, tmp_path):
    assert_runs_in_an_empty_folder(from_wheel, tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_from_a_git_url(tmp_path_factory, tmp_path):
    scripts = install(f"git+{ROOT.as_uri()}", tmp_path_factory.mktemp("git"))
    assert_runs_in_an_empty_folder(scripts, tmp_path)


def test_the_tutorial_writes_a_vpp_a_heat_pump_and_a_dso(from_wheel, tmp_path):
    follow("tutorial-actors.md", tmp_path, from_wheel / "python")

    follower = pd.read_parquet(tmp_path / "follower/units").query("unit == 'battery_4'")
    assert set(follower.scheduled_p_mw) == {-0.53, 0, 0.53}
    assert json.loads((tmp_path / "follower/kpis.json").read_text())["curtailed_mwh"] > 0
    parks = pd.read_parquet(tmp_path / "blunt/units").query("unit == 'wind_3'")
    assert 0 < (parks.curtailed_mw == parks.available_mw).sum() == (parks.curtailed_mw > 0).sum()
    pump = pd.read_parquet(tmp_path / "pump/units").query("unit == 'pump_8'")
    assert pump.p_mw.min() == pytest.approx(-0.4)
    assert pump.heat_mw.to_numpy() == pytest.approx(-3 * pump.p_mw.to_numpy())


def test_a_package_registers_an_actor_by_entry_point(tmp_path, monkeypatch):
    from vppcosim.dso import Dso

    (tmp_path / "lenient.py").write_text("from vppcosim.dso import Dso\nclass Lenient(Dso): ...")
    (info := tmp_path / "lenient-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lenient\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[vppcosim.dso]\neasy = lenient:Lenient\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert Dso.find("easy") is Dso.find("lenient:Lenient") is sys.modules["lenient"].Lenient


def test_help_and_the_run_script_import_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", ROOT / "run_cosim.py", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--resume" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pyomo", "pandapower", "mosaik"}
