from datetime import date, datetime

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

from grid.cases import CLOCK, own_injection, prepared, prepared_net, simbench_rural
from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.grid.model import GridModel
from vppcosim.grid.quiet import quietly
from vppcosim.grid.settings import Adoption
from vppcosim.grid.simbench_series import SimbenchSeries

WITH_DER = {"name": "create_cigre_network_mv", "arguments": {"with_der": "all"}}


def test_units_and_background_inject_what_the_net_does():
    net = networks.create_cigre_network_mv(with_der="all")
    net.sgen["scaling"], net.sgen["q_mvar"], net.load.loc[2, "in_service"] = 0.7, 0.01, False
    adoption = Adoption(load=["Load R5"], sgen="all", buses=[7, 9])
    grid = prepared_net(net, {"mine": adoption}, scale={"loads": 0.5, "generators": 2})
    net.load["scaling"], net.sgen["scaling"] = 0.5, 1.4
    with quietly():
        pp.runpp(net, numba=False)
    injection = own_injection(grid)
    (load,) = (unit for unit in grid.units if unit["kind"] == "load")
    injection[load["bus"]] -= 2 * load["p_max_mw"] * complex(1, load["q_per_p"])
    flow = GridModel(grid.spec).solve(injection)
    np.testing.assert_allclose(flow.vm_pu, net.res_bus["vm_pu"], atol=1e-9)
    mine = sorted((unit["bus"], unit["kind"]) for unit in grid.units if unit["owner"] == "mine")
    assert mine == [(5, "load"), (7, "wind"), (9, "generator"), (9, "generator"), (9, "pv")]


def test_storage_becomes_a_battery():
    net = networks.simple_four_bus_system()
    pp.create_storage(net, 3, 0.0, max_e_mwh=2.5, min_e_mwh=0.5, soc_percent=40, max_p_mw=0.3)
    battery = prepared_net(net, {"mine": Adoption(storage="all")}).units[-1]
    assert battery["kind"] == "battery"
    assert (battery["p_max_mw"], battery["energy_max_mwh"]) == (0.3, 2.0)
    assert battery["initial_fraction"] == 0.25


def test_limits_switches_and_outages_by_index_or_name():
    overrides = [
        {"element": "line", "which": ["line 2-3"], "mw": 4},
        {"element": "bus", "which": [3], "vm_max_pu": 1.04},
    ]
    outage = {"index": 2, "start": datetime(2016, 7, 22, 8, 5), "end": datetime(2016, 7, 22, 9)}
    grid = prepared(**WITH_DER, limits={"overrides": overrides}, switches=["S1"], outages=[outage])
    spec = grid.spec
    assert [(b.quantity, b.limit) for b in spec.branch_limits[:2]] == [
        ("loading_percent", 100),
        ("flow_mw", 4),
    ]
    assert [(v.min_pu, v.max_pu) for v in spec.voltage_limits[2:4]] == [(0.9, 1.1), (0.9, 1.04)]
    assert spec.switches == {4: False}
    assert [step for step in range(96) if spec.outages_at(step)] == [32, 33, 34, 35]
    assert grid.bus("Bus 7") == grid.bus(7) == 7


def test_all_wrong_references_are_reported_at_once():
    adoptions = {"a": Adoption(sgen=[0]), "b": Adoption(sgen=[0], load=["Load R55"])}
    with pytest.raises(InputError) as caught:
        prepared(adoptions, **WITH_DER, switches=[99], switchable_lines=["cable"])
    text = str(caught.value)
    assert len(caught.value.problems) == 4
    for part in ("did you mean 'Load R5'", "a adopts sgen 0 too", "no switch 99", "named 'cable'"):
        assert part in text


def test_simbench_profiles_give_simbenchs_own_absolute_values():
    simbench = pytest.importorskip("simbench")
    grid = simbench_rural()
    with quietly():
        net = simbench.get_simbench_net("1-MV-rural--2-sw")
        values = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    labels = net.profiles["load"]["time"]
    (row,) = np.flatnonzero(labels == "22.07.2016 12:00")
    expected = np.zeros(net.bus.index.max() + 1, complex)
    for table, column, factor in (
        ("load", "p_mw", -1), ("load", "q_mvar", -1j), ("sgen", "p_mw", 1), ("storage", "p_mw", -1),
    ):  # fmt: skip
        np.add.at(expected, net[table]["bus"], factor * values[table, column].iloc[row].to_numpy())
    buses = [limit.bus for limit in grid.spec.voltage_limits]
    np.testing.assert_allclose(own_injection(grid, 48), expected[buses], atol=1e-4)

    autumn = SimbenchSeries(net, CLOCK.model_copy(update={"start": date(2016, 10, 30)}), 0)
    series = autumn.series[autumn.name("sgen", "WP4", "wind")]
    day = net.profiles["renewables"]["WP4"][labels.str.startswith("30.10.2016")]
    assert list(series.actual) == day.clip(lower=0).tolist()
    assert len(day) == 100
    later = SimbenchSeries(net, Clock(start=date(2024, 1, 1), days=1, timezone="UTC"), 0)
    with pytest.raises(InputError, match="choose a start in 2016"):
        later.name("sgen", "WP4", "wind")
