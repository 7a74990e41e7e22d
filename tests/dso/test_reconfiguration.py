import itertools

import numpy as np
import pandapower as pp
import pytest
from pandapower.topology import unsupplied_buses

from dso.stage import Device, Stage, nine_o_clock
from grid.cases import S1, S2, S3, cigre, prepared, prepared_net, runpp
from vppcosim.dso import Reconfiguration
from vppcosim.grid.injections import Injections
from vppcosim.grid.spec import BranchOutage
from vppcosim.messages import THIRD_PARTY, Switching


def solved(stage):
    injection = Injections(stage.spec, []).background({})
    return runpp(stage.spec, injection, stage.acceptance.switching)


def test_least_losses_finds_the_optimum_of_baran_and_wu():
    spec = prepared(name="case33bw", switchable_lines="all").spec
    stage = Stage([], spec, reconfiguration="none")
    stage.validate()
    assert solved(stage).res_line["pl_mw"].sum() * 1000 == pytest.approx(202.68, abs=0.01)
    stage = Stage([], spec, reconfiguration="least_losses")
    assert stage.validate().outcome == "reconfigured"
    net = solved(stage)
    assert net.res_line["pl_mw"].sum() * 1000 == pytest.approx(139.55, abs=0.01)
    assert list(net.line.index[~net.line["in_service"]] + 1) == [7, 9, 14, 32, 37]


def two_feeders(loads, **settings):
    """A chain of buses between two ends at one slack, open in the middle. Lines carry 5 MW."""
    net = pp.create_empty_network()
    buses = pp.create_buses(net, len(loads) + 1, vn_kv=20)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, buses[1:], loads)
    for start, end in itertools.pairwise([*buses, 0]):
        line = pp.create_line(net, start, end, 0.2, "NA2XS2Y 1x185 RM/25 12/20 kV")
        pp.create_switch(net, start, line, "l", closed=line != len(loads) // 2)
    return prepared_net(net, limits={"line_mw": 5}, **settings).spec


LOPSIDED = [1.2] * 6 + [0.4] * 6  # only opening line 4 leaves both feeders below 5 MW


def test_branch_exchange_moves_the_open_point_and_stays_radial():
    stage = Stage([], two_feeders(LOPSIDED))
    acceptance = stage.validate()
    assert (acceptance.outcome, acceptance.switching.switches) == (
        "reconfigured",
        {4: False, 6: True},
    )
    assert stage.accepted()[2].max() < 100


def test_closing_one_switch_is_preferred_where_rings_are_allowed():
    stage = Stage([], two_feeders([0.1] * 3 + [2.0] * 3 + [0.1] * 6, allow_rings=True))
    assert stage.validate().switching.switches == {6: True}


def test_switching_that_only_helps_in_part_is_undone():
    acceptance = Stage([], two_feeders([1.4] * 6 + [0.4] * 6)).validate()
    assert (acceptance.outcome, acceptance.switching) == ("unresolved", Switching())
    assert len(acceptance.trials) > 1


def test_a_state_that_still_works_is_kept():
    stage = Stage([], two_feeders(LOPSIDED))
    first = stage.validate(0)
    second = stage.validate(1)
    assert second.switching == first.switching
    assert len(second.trials) == 2


def test_no_ring_is_closed_unless_allowed():
    stage = Stage(nine_o_clock(bus14=3.0), cigre().model_copy(update={"allow_rings": False}))
    acceptance = stage.validate()
    assert (acceptance.outcome, acceptance.switching) == ("relieved", Switching())


def test_the_search_is_bounded_and_safe_with_hundreds_of_switches():
    limit = {"element": "line", "which": [192], "loading_percent": 45}
    spec = prepared(name="mv_oberrhein", limits={"overrides": [limit]}).spec
    assert len(spec.switches) > 300
    stage = Stage([], spec, reconfiguration={"use": "fewest_operations", "max_power_flows": 4})
    assert stage.validate().outcome == "reconfigured"
    assert len(stage.dso.solves) <= 4
    net = solved(stage)
    assert net.res_line.at[192, "loading_percent"] <= 45
    assert not unsupplied_buses(net)
    assert net.switch["closed"].sum() == sum(spec.switches.values())


def test_among_many_ties_the_one_that_helps_is_found():
    """Twenty pairs of feeders, of which only the last is lopsided."""
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, vn_kv=20))
    middles = pp.create_buses(net, 80, vn_kv=20).reshape(20, 4)
    pp.create_loads(net, middles.ravel(), [0.5] * 76 + [2, 2, 2, 1])
    chains = np.pad(middles, [(0, 0), (1, 1)])
    starts, ends = chains[:, :-1].ravel(), chains[:, 1:].ravel()
    lines = pp.create_lines(net, starts, ends, 0.2, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_switches(net, starts, lines, "l", closed=lines % 5 != 3)
    stage = Stage([], prepared_net(net, limits={"line_mw": 5}).spec)
    assert stage.validate().switching.switches == {97: False, 98: True}
    assert len(stage.dso.solves) == 2


def with_outage(line):
    outage = BranchOutage(element="line", index=line, first_step=1, stop_step=2)
    return cigre().model_copy(update={"outages": (outage,), "allow_rings": False})


def test_supply_is_restored_during_an_outage():
    stage = Stage([Device("wind", THIRD_PARTY, 14, 1.0)], with_outage(10))
    assert stage.validate(0).switching == Switching()
    acceptance = stage.validate(1)
    assert (acceptance.outcome, acceptance.switching.switches) == ("reconfigured", {S1: True})
    assert np.isfinite(stage.accepted()[0]).all()
    assert stage.validate(2).switching == Switching()


def test_a_restoring_switch_stays_closed_while_relief_is_asked():
    stage = Stage(nine_o_clock(down=1, bus14=1.0), with_outage(10))
    acceptance = stage.validate(1)
    assert (acceptance.outcome, acceptance.switching.switches) == ("relieved", {S1: True})


def test_units_without_supply_are_disconnected():
    stage = Stage([Device("wind", THIRD_PARTY, 14, 1.0)], with_outage(10), reconfiguration="none")
    acceptance = stage.validate(1)
    assert acceptance.caps["wind"].disconnects
    assert acceptance.outcome == "unresolved"  # the loads there go unserved


class FirstThatWorks(Reconfiguration):
    def choose(self, search):
        for index in (S3, S2, S1):
            switching = Switching(switches={index: True})
            if not search.trial(switching).violations:
                return switching
        return Switching()


class OpensTheFirstLine(Reconfiguration):
    def choose(self, search):
        return Switching(switches={0: False})


def test_a_rule_of_ones_own():
    stage = Stage(nine_o_clock(bus14=3.0), reconfiguration=f"{__name__}:FirstThatWorks")
    acceptance = stage.validate()
    assert [list(trial.switching.switches) for trial in acceptance.trials] == [[], [S3], [S2], [S1]]
    assert acceptance.outcome == "reconfigured"


def test_a_rule_may_not_break_the_rules():
    rule = f"{__name__}:OpensTheFirstLine"
    with pytest.raises(ValueError, match="may not operate switch 0"):
        Stage([], reconfiguration=rule).validate()
    with pytest.raises(ValueError, match="cuts off bus 1, 2"):
        Stage([], two_feeders([0.1] * 4), reconfiguration=rule).validate()
