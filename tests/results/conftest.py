import shutil

import pandapower as pp
import pytest

import vppcosim
from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.preparation import prepare

FORMULA = "=SUM(1;2) [bold]ä"


@pytest.fixture(scope="session")
def feeder(tmp_path_factory):
    """Buses 10 - 20 - 30 and 10 - 40, with an open tie (switch 0) from 40 to 30."""
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 20.0, index=[10, 20, 30, 40])
    pp.create_ext_grid(net, 10)
    for start, end in ((10, 20), (20, 30), (10, 40), (40, 30)):
        pp.create_line_from_parameters(net, start, end, 2.0, 0.3, 0.3, 10.0, 0.15)
    pp.create_switch(net, 30, 3, "l", closed=False)
    pp.create_switch(net, 20, 1, "l", closed=True)
    pp.create_load(net, 20, 0.4, 0.1)
    file = tmp_path_factory.mktemp("feeder") / "feeder.json"
    pp.to_json(net, str(file))
    return file


@pytest.fixture(scope="session")
def scenario(feeder):
    """Two days, the second of 23 hours, with every kind of measure and most kinds of unit."""
    heat = {"heat_network": "town"}
    return {
        "name": "feeder",
        "start": "2024-03-30",
        "days": 2,
        "calendar": {"horizon_hours": 1},
        "network": {
            "file": str(feeder),
            "limits": {"line_mw": 4, "overrides": [
                {"element": "line", "which": [2], "loading_percent": 80},
            ]},
            "profiles": {"load": "load"},
        },
        "series": {
            "wind": {"daily": [0.2] * 6 + [0.65, 0.8, 1.0] + [0.3] * 15, "label": "synthetic"},
            "solar": {"daily": [0, 0.4, 0.8, 0]},
            "load": {"daily": [0.5, 0.8, 1.0, 0.7]},
            "heat": {"daily": [0.8, 0.4]},
            "price": {"daily": [30, 90, -10, 160]},
        },
        "forecaster": "perfect",
        "units": {"farm": {"kind": "wind", "bus": 30, "p_max_mw": 7}},
        "vpps": {"town": {"units": {
            FORMULA: {"kind": "pv", "bus": 20, "p_max_mw": 1, "spill_below_cost": True},
            "battery": {"kind": "battery", "bus": 30, "p_max_mw": 1, "energy_max_mwh": 4},
            "homes": {"kind": "load", "bus": 40, "p_max_mw": 0.5, "q_per_p": 0.2},
            "cars": {"kind": "ev_fleet", "vehicles": 100},
            "pumps": {"kind": "pumping_station", "p_max_mw": 0.5, "daily_mwh": 4},
            "chp": {"kind": "chp", "p_max_mw": 1, **heat},
            "tank": {"kind": "heat_store", "p_max_mw": 1, "energy_max_mwh": 2, **heat},
            "radiators": {"kind": "heat_load", "p_max_mw": 1, **heat},
        }}},
        "events": [{"unit": "battery", "start": "2024-03-30 20:00", "end": "2024-03-30 21:00"}],
    }  # fmt: skip


@pytest.fixture(scope="session")
def prepared(scenario):
    return prepare(load_scenario(scenario))


@pytest.fixture(scope="session")
def finished(scenario, tmp_path_factory):
    return vppcosim.run(scenario, tmp_path_factory.mktemp("runs") / "feeder", report=False)


@pytest.fixture
def copied(finished, tmp_path):
    return shutil.copytree(finished.path, tmp_path / "run")
