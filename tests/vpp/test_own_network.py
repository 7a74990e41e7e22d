"""The VPP's own network against pandapower's DC power flow."""

import numpy as np
import pandapower as pp
import pytest
from pydantic import ValidationError

from vpp.bench import forecast, offered_mw, started
from vppcosim.errors import InputError
from vppcosim.vpp.network import OwnNetwork

ENDS = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 1), (4, 5)]
HYDRO = {"kind": "hydro", "p_max_mw": 100}


@pytest.mark.parametrize("couplings", [{0: 25}, {0: 9, 3: 12}])
@pytest.mark.parametrize("seed", range(2))
def test_flows_are_those_of_rundcpp_and_within_their_limits(seed, couplings):
    reactances = np.random.default_rng(seed).uniform(0.1, 2, len(ENDS))
    lines = [
        {"ends": e, "reactance": x, "limit_mw": 15} for e, x in zip(ENDS, reactances, strict=True)
    ]
    units = {"hydro": HYDRO, "wind": {"kind": "wind", "p_max_mw": 9}}
    units["load"] = {"kind": "load", "p_max_mw": 7, "profile": None}
    nodes = {"hydro": 4, "wind": 2, "load": 5}
    vpp = started(units, network={"lines": lines, "coupling_mw": couplings, "units": nodes})
    trades = vpp.desk.day_ahead(forecast("day_ahead", 1, wind=0.8))
    block = trades.scenarios[0][1].block.network
    flows, exchanges = trades.solution[block.flow], trades.solution[block.exchange]

    net = pp.create_empty_network()
    pp.create_buses(net, 6, 132)
    pp.create_lines_from_parameters(net, *zip(*ENDS, strict=True), 1, 0, reactances, 0, 1)
    pp.create_ext_grid(net, 0)
    pp.create_sgens(net, list(nodes.values()), [trades.powers_mw[name][0] for name in nodes])
    pp.create_load(net, 3, exchanges[1:].sum())
    pp.rundcpp(net, numba=False)
    assert flows == pytest.approx(net.res_line.p_from_mw.to_numpy(), abs=1e-6)
    assert exchanges[0] == pytest.approx(-net.res_ext_grid.p_mw[0])
    assert trades.sold_mw[0] == pytest.approx(exchanges.sum())  # (4)
    loadings = [*np.abs(flows) / 15, *np.abs(exchanges) / list(couplings.values())]
    assert max(loadings) == pytest.approx(1)


def test_in_a_triangle_the_direct_line_carries_two_thirds():
    lines = [{"ends": (1, 0), "limit_mw": 20}, {"ends": (1, 2)}, {"ends": (2, 0)}]
    network = {"lines": lines, "coupling_mw": {0: 99}, "units": {"hydro": 1}}
    bid = started({"hydro": HYDRO}, network=network).bid(forecast("day_ahead", 1))
    assert offered_mw(bid) == pytest.approx([30])


def test_demand_beyond_a_limit_is_served_and_reported():
    network = {"coupling_mw": {0: 5}, "units": {"load": 0}}
    vpp = started({"load": {"kind": "load", "p_max_mw": 7, "profile": None}}, network=network)
    vpp.schedule(forecast("intraday", 2))
    assert vpp.setpoints["load"].p_mw == -7
    assert (vpp.solves[-1].problem, vpp.solves[-1].status) == ("own network", "overloaded")


def test_a_wrong_node_or_unit_is_named():
    with pytest.raises(ValidationError, match="no line leads from node 7"):
        OwnNetwork(coupling_mw={0: 5}, units={"hydro": 7})
    with pytest.raises(InputError, match=r"vpps\.vpp\.network\.units\.hydr: .* it has hydro"):
        started({"hydro": HYDRO}, network={"coupling_mw": {0: 5}, "units": {"hydr": 0}})
