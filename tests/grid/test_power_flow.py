"""The fast power flow against plain runpp, and its sensitivities against finite differences."""

import itertools

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

from grid.cases import (
    NINE_O_CLOCK,
    S1,
    S2,
    S3,
    cigre,
    own_injection,
    prepared,
    prepared_net,
    results,
    runpp,
    simbench_rural,
)
from vppcosim.grid.exchanges import estimate_exchanges
from vppcosim.grid.injections import Injections
from vppcosim.grid.model import GridModel
from vppcosim.grid.quiet import quietly
from vppcosim.grid.state import State


def assert_equals_runpp(model, injection, state):
    flow = model.solve(injection, state)
    net = runpp(model.spec, injection, model.switching(state), state.outages)
    vm_pu, p_from_mw, loading = results(model.spec, net)
    assert flow.converged
    np.testing.assert_allclose(flow.vm_pu, vm_pu, atol=1e-6, rtol=0)
    # pandapower gives a branch without supply zero in some columns and NaN in others.
    for ours, theirs in ((flow.p_from_mw, p_from_mw), (flow.loading_percent, loading)):
        np.testing.assert_allclose(np.nan_to_num(ours), np.nan_to_num(theirs), atol=1e-6, rtol=0)


def assert_sensitivities(model, injection, state=State()):  # noqa: B008
    """Central differences by every bus; the power flow that they use is checked first."""
    assert_equals_runpp(model, injection, state)
    flow = model.solve(injection, state)
    rows = np.flatnonzero(np.isfinite(flow.values))
    analytic = model.sensitivities(flow, rows)
    # The size of a flow has a kink where the flow is zero.
    step = 1e-4
    smooth = flow.values[rows] > 200 * step * np.abs(analytic).max(axis=1)
    assert smooth.mean() > 0.5
    rows, analytic, kinks = rows[smooth], analytic[smooth], 0
    for bus, direction in itertools.product(range(len(injection)), (1, 1j)):
        change = np.zeros(len(injection), complex)
        change[bus] = step * direction
        slopes = np.array(
            [
                (model.solve(injection + way * change, state).values - flow.values)[rows]
                / (way * step)
                for way in (1, -1)
            ]
        )
        derivative = (analytic[:, bus] / direction).real
        off = np.abs(derivative - slopes.mean(axis=0)) > 1e-3
        # So has a loading where the more loaded end changes. There it lies between both slopes.
        assert (slopes.min(axis=0)[off] - 1e-3 < derivative[off]).all()
        assert (slopes.max(axis=0)[off] + 1e-3 > derivative[off]).all()
        kinks += off.sum()
    assert kinks <= 0.01 * 2 * analytic.size


@pytest.fixture(scope="module")
def nine_o_clock():
    injection = Injections(cigre(), []).background({})
    injection[list(NINE_O_CLOCK)] += list(NINE_O_CLOCK.values())
    return GridModel(cigre()), injection


@pytest.mark.parametrize(
    "closed", [c for n in range(4) for c in itertools.combinations((S1, S2, S3), n)]
)
def test_cigre_in_every_switch_state(nine_o_clock, closed):
    assert_sensitivities(*nine_o_clock, State(switches=frozenset(closed)))


def test_results_do_not_depend_on_earlier_solves(nine_o_clock):
    model, injection = nine_o_clock
    before = model.solve(injection).values
    diverged = model.solve(injection * 1000)
    assert not diverged.converged
    assert np.isnan(diverged.values).all()
    model.solve(injection / 2, State(switches=frozenset([S1])))
    assert np.array_equal(model.solve(injection).values, before)


def test_the_runpp_option_gives_the_same(nine_o_clock):
    fast, injection = nine_o_clock
    slow = GridModel(cigre().model_copy(update={"power_flow": "runpp"}))
    assert not slow.solve(injection * 1000).converged
    assert_equals_runpp(slow, injection, State(switches=frozenset([S1])))
    rows = np.arange(17)[:12]
    np.testing.assert_allclose(
        *(model.sensitivities(model.solve(injection), rows) for model in (fast, slow)), atol=1e-6
    )


@pytest.mark.parametrize("example", ["oberrhein", "simbench_rural"])
def test_example_grids_in_ring_and_exchanged_states(example):
    if example == "oberrhein":
        grid = prepared(name="mv_oberrhein", arguments={"scenario": "generation"})
    else:
        grid = simbench_rural()
    model, injection = GridModel(grid.spec), own_injection(grid, 48)
    assert_sensitivities(model, injection)
    shape = model.graph.shape(State())
    assert len(shape.ties) >= 6
    for tie, operations in shape.ties:
        ring = State().toggled(operations)
        assert_equals_runpp(model, injection, ring)
        for edge in [edge for side in shape.ring(tie) for edge in side if edge.devices][:1]:
            assert_equals_runpp(model, injection, model.graph.opened(ring, edge))


@pytest.mark.parametrize(
    "name",
    [
        "case33bw.json", "mv_oberrhein.json", "example_1.6.1.json", "example_3.1.2.json",
        "topology.xlsx", "electricity.xlsx",
    ],
)  # fmt: skip
def test_public_files(shared_data, name):
    scale = {"loads": 1e-4} if name == "electricity.xlsx" else {}  # 1,045 MW on a 630 kVA feeder
    grid = prepared(file=str(shared_data / "grids" / name), scale=scale)
    injection = own_injection(grid)
    injection[1:] -= 1e-3  # one of the files has no power at all
    assert_sensitivities(GridModel(grid.spec), injection)


def awkward_net():
    """Couplers, three windings, wards, a PV bus, two slacks and gaps in the indices."""
    with quietly():
        net = networks.example_multivoltage()
        net.line.loc[6, "parallel"] = 2
        net.line.loc[7, "df"] = 0.8
        pp.create_line(net, 37, 39, 2.0, "NA2XS2Y 1x185 RM/25 6/10 kV", index=90)
        pp.create_line(net, 38, 40, 2.0, "NA2XS2Y 1x185 RM/25 6/10 kV", index=70, in_service=False)
        pp.create_ext_grid(net, 34, vm_pu=1.01, va_degree=-5)
        off = pp.create_bus(net, 10, index=400, in_service=False)
        alone = pp.create_bus(net, 10, index=300)
        behind = pp.create_bus(net, 10, index=200)
        pp.create_line(net, 38, off, 1.0, "NA2XS2Y 1x185 RM/25 6/10 kV")
        pp.create_switch(net, 38, alone, "b", closed=False)
        pp.create_switch(net, 39, behind, "b", z_ohm=0.1)
        pp.create_loads(net, [off, alone, behind], p_mw=0.2)
    return net


@pytest.mark.parametrize("limits", [{}, {"line_mw": 50, "trafo_loading_percent": 80}])
def test_an_awkward_net(limits):
    net = awkward_net()
    grid = prepared_net(net, limits=limits)
    model, injection = GridModel(grid.spec), own_injection(grid)
    with quietly():
        pp.runpp(net, numba=False, lightsim2grid=False)
    np.testing.assert_allclose(model.solve(injection).vm_pu, results(grid.spec, net)[0], atol=1e-6)
    assert_sensitivities(model, injection)
    for branch in (("trafo3w", 0), ("trafo", 1), ("line", 6), ("line", 14)):
        state = State(outages=frozenset([branch]))
        assert_equals_runpp(model, injection, state)
        dead = model.buses[np.isnan(model.solve(injection, state).vm_pu)]
        assert model.graph.cut_off(state) == set(dead) - {300}


def test_a_net_with_a_compensator_falls_back_on_runpp():
    net = pp.create_empty_network()
    pp.create_buses(net, 4, vn_kv=110)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 1, 2], [1, 2, 3], 30, 0.05, 0.14, 160, 0.6)
    pp.create_load(net, 3, p_mw=60, q_mvar=30)
    pp.create_svc(net, 3, 1, -10, set_vm_pu=0.97, thyristor_firing_angle_degree=145)
    grid = prepared_net(net)
    model, injection = GridModel(grid.spec), own_injection(grid)
    assert_equals_runpp(model, injection, State())
    flow = model.solve(injection)
    assert flow.vm_pu[3] == pytest.approx(0.97)
    held = np.array([model.checks.labels.index(("bus", 3, "vm_pu"))])
    assert np.abs(model.sensitivities(flow, held)).max() < 1e-4


def test_estimates_of_branch_exchanges_are_close_to_their_power_flows():
    grid = prepared(name="case33bw", switchable_lines="all")
    model, injection = GridModel(grid.spec), own_injection(grid)
    sides = list(estimate_exchanges(model, model.solve(injection)))
    assert len(sides) == 9
    for side in sides:
        exact = model.solve(injection, model.graph.opened(side.closed, side.edges[0]))
        assert side.losses_mw[0] == pytest.approx(exact.losses_mw, rel=0.05)
        np.testing.assert_allclose(side.values[0, -33:], exact.vm_pu, atol=0.006)
