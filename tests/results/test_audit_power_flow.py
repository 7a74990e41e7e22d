"""Many copies of a net in one call must give what one call for each gives."""

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

from vppcosim.grid.spec import BranchLimit, GridSpec, VoltageLimit
from vppcosim.results.audit.power_flow import Points, Solver

FROM_END = {"line": "p_from_mw", "trafo": "p_hv_mw", "trafo3w": "p_hv_mw"}


@pytest.mark.filterwarnings("ignore")
def test_a_batch_equals_single_power_flows_and_survives_one_that_diverges(tmp_path):
    net = networks.example_multivoltage()  # every common element, and all kinds of switch
    pp.toolbox.reindex_buses(net, {bus: 900 - 7 * bus for bus in net.bus.index})
    pp.to_json(net, str(tmp_path / "net.json"))
    buses = sorted(net.bus.index)
    branches = [(table, index) for table in FROM_END for index in net[table].index]
    switches = net.switch.index[net.switch["et"] == "l"][-12:]
    spec = GridSpec(
        network_json="",
        voltage_limits=[VoltageLimit(bus=bus, min_pu=0.9, max_pu=1.1) for bus in buses],
        branch_limits=[
            BranchLimit(element=table, index=index, quantity="loading_percent", limit=100)
            for table, index in branches
        ],
        switches=net.switch["closed"][switches].to_dict(),
    )
    random, count = np.random.default_rng(0), 6
    p_mw, q_mvar = random.normal(0, 0.002, (2, count, len(buses))) * net.bus.vn_kv[buses].values
    p_mw[3] = -500
    closed = random.random((count, len(switches))) > 0.2
    in_service = np.ones((count, len(branches)), bool)
    in_service[1, 2] = False
    points = Points(p_mw, q_mvar, closed, in_service)
    found = Solver(spec, tmp_path / "net.json").solve(points, np.zeros(count, bool))

    assert found.converged.tolist() == [at != 3 for at in range(count)]
    assert np.isnan(found.vm_pu[found.converged]).any(), "no point has a bus without supply"
    net.load, net.sgen = net.load.iloc[:0], net.sgen.iloc[:0]
    pp.create_sgens(net, buses, 0.0)
    for at in np.flatnonzero(found.converged):
        net.sgen["p_mw"], net.sgen["q_mvar"] = p_mw[at], q_mvar[at]
        net.switch.loc[switches, "closed"] = closed[at]
        net.line["in_service"] = in_service[at, : len(net.line)]
        pp.runpp(net, numba=False)
        np.testing.assert_allclose(found.vm_pu[at], net.res_bus["vm_pu"][buses], atol=1e-7)
        flows = [net[f"res_{table}"].at[index, FROM_END[table]] for table, index in branches]
        loading = [net[f"res_{table}"].at[index, "loading_percent"] for table, index in branches]
        np.testing.assert_allclose(found.p_from_mw[at], flows, atol=1e-6)
        np.testing.assert_allclose(found.loading_percent[at], loading, atol=1e-4)
