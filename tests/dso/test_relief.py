import json

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dso.stage import Device, Stage, nine_o_clock
from grid.cases import CLOCK, S1, cigre, prepared, prepared_net
from vppcosim.actor import Setup
from vppcosim.dso import Curtailment, Dso
from vppcosim.grid.spec import VoltageLimit
from vppcosim.messages import THIRD_PARTY, Acceptance, Forecast, Gate, MeterReadings, Schedule
from vppcosim.plugins import Choice


def with_band(low, high):
    limits = tuple(VoltageLimit(bus=bus, min_pu=low, max_pu=high) for bus in range(15))
    return cigre().model_copy(update={"voltage_limits": limits, "switches": {}})


def moved(stage, vpp):
    return sum(abs(d.now - d.p_mw) for d in stage.devices if d.owner == vpp)


def test_a_calm_step_takes_one_power_flow():
    stage = Stage(nine_o_clock())
    assert stage.validate(weather=0.5) == Acceptance(step=0)
    assert [(s.problem, s.status) for s in stage.dso.solves] == [("power_flow", "converged")]


def test_reconfiguration_alone_resolves_and_is_undone_when_it_can_be():
    stage = Stage(nine_o_clock(bus14=3.0))
    acceptance = stage.validate()
    assert (acceptance.outcome, acceptance.switching.switches) == ("reconfigured", {S1: True})
    assert not stage.rounds
    assert not acceptance.caps
    assert stage.accepted()[2].max() < 100
    assert stage.validate(1, weather=0.5) == Acceptance(step=1)


def test_what_relief_cannot_clear_is_curtailed():
    stage = Stage(nine_o_clock(down=0.1))
    assert stage.validate().outcome == "curtailed"
    assert len(stage.rounds) == 1
    assert moved(stage, "vpp") == pytest.approx(0.4)
    assert stage.curtailed_mw() == {"bus3": pytest.approx(1.085 - 0.4, abs=0.005)}
    assert 99.9 < stage.accepted()[2].max() <= 100


def test_a_vpp_that_ignores_requests_is_curtailed_before_others():
    stage = Stage(nine_o_clock(down=0))
    assert stage.validate().outcome == "curtailed"
    assert set(stage.curtailed_mw()) <= {"bus4", "bus5", "bus8", "bus10"}
    assert stage.accepted()[2].max() <= 100


def test_relief_is_shared_among_those_that_can_help():
    devices = [*nine_o_clock(owners=("a", "a", "b", "b")), Device("far", "c", 13, 0.0, down=1)]
    stage = Stage(devices)
    assert stage.validate().outcome == "relieved"
    assert [request.vpp for request in stage.rounds[0]] == ["a", "b"]
    assert moved(stage, "a") == pytest.approx(moved(stage, "b"), rel=0.01)


def test_what_one_vpp_cannot_give_passes_to_the_others():
    devices = nine_o_clock(owners=("a", "b", "c", "c"))
    devices[1].down, devices[2].down = 0.05, 0.4
    stage = Stage(devices)
    acceptance = stage.validate()
    assert (acceptance.outcome, acceptance.caps) == ("relieved", {})
    assert [[r.vpp for r in requests] for requests in stage.rounds] == [
        ["a", "b", "c"],
        ["b", "c"],
        ["c"],
    ]
    assert [moved(stage, vpp) for vpp in "abc"] == pytest.approx([0.05, 0.4, 0.64], abs=0.01)


def test_rounds_are_bounded():
    devices = nine_o_clock(owners=("a", "b", "c", "c"))
    devices[1].down = 0.05
    stage = Stage(devices, max_rounds=1)
    assert stage.validate().outcome == "curtailed"
    assert len(stage.rounds) == 1


def test_a_nearly_binding_neighbour_is_guarded():
    stage = Stage(nine_o_clock(bus14=6.5))
    stage.validate()
    (guard,) = (c for c in stage.rounds[0][0].constraints if c.index == 10)
    assert guard.max_change == pytest.approx(6.755 - guard.value, abs=0.001)
    assert guard.max_change > 0


def test_overvoltage_is_relieved_with_reactive_power_alone():
    stage = Stage([Device("pv", "vpp", 10, 5.0, mvar=2)], with_band(0.9, 1.04))
    assert stage.validate().outcome == "relieved"
    assert {c.quantity for c in stage.rounds[0][0].constraints} == {"vm_pu"}
    assert stage.devices[0].now.real == 5
    assert 1.038 < stage.accepted()[0].max() <= 1.04


def cable_with_some_reactive_power():
    """A short cable rated 10 MVA, and at its end a load of 0.5 Mvar."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, vn_kv=20)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 0.01, 0.1, 0.1, 0, max_i_ka=10 / 20 / 3**0.5)
    pp.create_load(net, 1, p_mw=0, q_mvar=0.5)
    return prepared_net(net).spec


@pytest.mark.parametrize(("mvar", "left_mvar"), [(0.4, 0.1), (4, 0.5)])
def test_reactive_power_that_overshoots_is_withdrawn_and_not_paid(mvar, left_mvar):
    """By the tangent, 4 Mvar lower the current. In truth all beyond 0.5 Mvar raise it."""
    devices = [Device("pv", "vpp", 1, 11.0, mvar=mvar), Device("store", "vpp", 1, 0.0, down=0.2)]
    stage = Stage(devices, cable_with_some_reactive_power())
    assert stage.validate().outcome == "curtailed"
    room_mw = (10**2 - left_mvar**2) ** 0.5
    assert sum(stage.power(device).real for device in devices) == pytest.approx(room_mw, abs=0.002)
    paid = {p.reason: p.mwh * 4 for p in stage.dso.settle(stage.readings()).payments}
    assert paid["relief"] == pytest.approx(0.2, abs=0.02)


def test_in_a_meshed_grid_an_overshoot_leaves_no_more_to_curtail_than_without_relief():
    spec, curtailed = prepared(name="case30", scale={"loads": 0.7}).spec, []
    for use in ("relief", "curtail_only"):
        stage = Stage([Device("pv", "vpp", 29, 50.0, mvar=49)], spec, use=use)
        assert stage.validate().outcome == "curtailed"
        curtailed.append(stage.curtailed_mw()["pv"])
    assert curtailed[0] <= curtailed[1] + 0.001


def test_undervoltage_is_relieved():
    stage = Stage([Device("store", "vpp", 10, -2.0, up=3)], with_band(0.96, 1.1))
    assert stage.validate().outcome == "relieved"
    assert all(c.max_change is None for c in stage.rounds[0][0].constraints)
    assert 0.96 <= stage.accepted()[0].min() < 0.963


@pytest.mark.parametrize(("up", "outcome"), [(3, "relieved"), (0.2, "curtailed")])
def test_too_much_demand(up, outcome):
    devices = [Device("store", "vpp", 13, -3.0, up=up), Device("works", THIRD_PARTY, 13, -4.5)]
    stage = Stage(devices, with_band(0.5, 1.5))
    assert stage.validate().outcome == outcome
    assert 99.5 < stage.accepted()[2].max() <= 100
    assert "works" not in stage.curtailed_mw()  # charging is cut before a load is


def test_what_no_unit_can_cure_is_unresolved_and_spares_the_bystanders():
    devices = [Device("wind", THIRD_PARTY, 14, 1.0), Device("store", "vpp", 13, -1.0, up=2)]
    stage = Stage(devices, with_band(0.9, 1.02))  # the slack is held at 1.03
    acceptance = stage.validate()
    assert (acceptance.outcome, acceptance.caps, stage.rounds) == ("unresolved", {}, [])


def test_the_security_margin_is_kept_free():
    stage = Stage(nine_o_clock(), margin=0.05)
    assert stage.validate().outcome == "relieved"
    assert 94.5 < stage.accepted()[2].max() <= 95


def test_a_diverged_power_flow_is_recorded_and_leaves_no_trace():
    stage, fresh = Stage(nine_o_clock()), Stage(nine_o_clock())
    assert stage.validate(0, weather=1000).outcome == "diverged"
    assert stage.dso.solves[0].status == "diverged"
    assert stage.validate(1) == fresh.validate(1)
    assert stage.rounds == fresh.rounds


def test_pro_rata_takes_the_same_share_from_all_on_the_feeder():
    stage = Stage(nine_o_clock(), use="curtail_only", curtailment="pro_rata")
    stage.validate()
    shares = {d.bus: 1 - stage.power(d).real / d.p_mw for d in stage.devices}
    assert (shares.pop(13), shares.pop(14)) == (0, 0)
    assert list(shares.values()) == pytest.approx([shares[3]] * 6)
    assert 99.9 < stage.accepted()[2].max() <= 100


def test_like_units_share_the_least_curtailment():
    devices = [*nine_o_clock(bus3=4.0), Device("twin", THIRD_PARTY, 3, 1.0)]
    stage = Stage(devices, use="curtail_only")
    stage.validate()
    assert stage.curtailed_mw() == pytest.approx({"bus3": 0.868, "twin": 0.217}, abs=0.002)


def test_a_long_feeder_does_not_crowd_out_a_short_one():
    """The 250 worst voltages are all on one feeder. Each feeder must lose no more than it needs."""
    net = pp.create_empty_network()
    pp.create_buses(net, 302, vn_kv=20)
    pp.create_ext_grid(net, 0)
    km = [10] + [0.001] * 299 + [10]
    pp.create_lines_from_parameters(net, [*range(300), 0], range(1, 302), km, 1, 1e-3, 0, 1)
    devices = [Device("long", "a", 300, 4.0, down=0.5), Device("short", "b", 301, 2.5, down=0.1)]
    stage = Stage(devices, prepared_net(net, limits={"vm_max_pu": 1.05}).spec)
    assert stage.validate().outcome == "curtailed"
    assert [request.vpp for request in stage.rounds[0]] == ["a", "b"]
    # Over a resistance alone, P = V (V - 1) / R in per unit.
    most_mw = [1.05 * 0.05 * 20**2 / ohm for ohm in (10.299, 10)]
    assert [stage.power(device).real for device in devices] == pytest.approx(most_mw, abs=0.005)


class CutsNothing(Curtailment):
    def cuts(self, problem):
        return np.zeros(len(problem.units))


class CutsNan(Curtailment):
    def cuts(self, problem):
        return problem.available_mw * np.nan


def test_a_faulty_curtailment_rule_gives_no_plausible_result():
    stage = Stage(nine_o_clock(), use="curtail_only", curtailment=f"{__name__}:CutsNothing")
    assert stage.validate().outcome == "unresolved"
    with pytest.raises(ValueError, match="one number for each of 8 units"):
        Stage(nine_o_clock(), use="curtail_only", curtailment=f"{__name__}:CutsNan").validate()


def test_later_steps_follow_the_forecast_and_the_outlook():
    stage = Stage([Device("wind", THIRD_PARTY, 3, 2.0), Device("store", "vpp", 4, 0.0)])
    stage.validate(7)
    schedule = Schedule(vpp="vpp", step=7, setpoints={}, outlook_mw={"store": (-0.25,)})
    assert stage.dso.operating_point(8, [schedule]).power.tolist() == [1.0, -0.25]


def test_accept_all_needs_no_grid():
    dso = Dso.create(Choice(use=Dso.default(has_grid=False)))
    dso.start(Setup(role="dso", name="dso", clock=CLOCK))
    gate = Gate(market="intraday", first_step=3, steps=1, horizon=1, known_steps=2)
    dso.expect(Forecast(gate=gate, profiles={}))
    assert dso.validate([]) == Acceptance(step=3)
    assert dso.settle(MeterReadings(step=3)).payments == ()


def test_a_resumed_dso_decides_and_pays_the_same():
    stage, resumed = Stage(nine_o_clock(), baseline="own"), Stage(nine_o_clock(), baseline="own")
    stage.validate(0, weather=0.5)
    stage.dso.settle(stage.readings())
    stage.validate(1)
    resumed.dso.load_state(json.loads(json.dumps(stage.dso.save_state())))
    settlement = stage.dso.settle(stage.readings())
    assert settlement.payments
    assert resumed.dso.settle(stage.readings()) == settlement
    assert resumed.validate(2) == stage.validate(2)


@pytest.fixture(scope="module")
def crowded():
    owners = ["a", "b", THIRD_PARTY]
    devices = [Device(f"u{bus}", owners[bus % 3], bus, 0.0) for bus in range(3, 15)]
    return Stage([d for d in devices if d.owner != THIRD_PARTY])


@settings(max_examples=30)
@given(st.lists(st.tuples(st.floats(-1.5, 4), st.floats(0, 1)), min_size=8, max_size=8))
def test_whatever_is_scheduled_what_is_accepted_is_within_limits(crowded, plans):
    for device, (p_mw, room) in zip(crowded.devices, plans, strict=True):
        device.p_mw, device.down, device.up, device.mvar = p_mw, room, room, 0.0
    assert crowded.validate().outcome not in ("unresolved", "diverged")
    vm_pu, _, loading = crowded.accepted()
    assert loading.max() <= 100.0001
    assert 0.9 - 1e-6 <= vm_pu.min() <= vm_pu.max() <= 1.1 + 1e-6
