"""The 09:00 case of Koraki and Strunz. Figures are from plain runpp and finite differences."""

import pytest

from dso.stage import Stage, nine_o_clock
from grid.cases import S1, S2, S3


def near(expected):
    return pytest.approx(expected, abs=0.002)


@pytest.fixture(scope="module")
def stage():
    stage = Stage(nine_o_clock())
    stage.validate()
    return stage


def flow_in(stage, state):
    grid = stage.dso.grid
    point = grid.point(0, {"weather": 1.0}, []).with_power([d.p_mw for d in stage.devices])
    return abs(grid.solve(point, grid.model.state(0, state)).p_from_mw[[0, 1, 10]])


def test_flows(stage):
    assert flow_in(stage, None) == near([7.562, 7.764, 5.011])


def test_the_request_is_that_of_tables_iii_and_iv(stage):
    (request,) = stage.rounds[0]
    first, second = request.constraints
    assert [(c.element, c.index, c.limit) for c in (first, second)] == [
        ("line", 0, 6.755),
        ("line", 1, 6.755),
    ]
    assert [first.max_change, second.max_change] == near([-0.807, -1.009])
    buses = (4, 5, 8, 10)
    assert [first.a_p[bus] for bus in buses] == near([0.877, 0.877, 0.872, 0.871])
    assert [second.a_p[bus] for bus in buses] == near([0.925, 0.924, 0.919, 0.918])
    assert [first.a_q[bus] for bus in buses] == near([0.025, 0.025, 0.025, 0.026])
    assert [second.a_q[bus] for bus in buses] == near([0.016, 0.016, 0.016, 0.017])


def test_closing_s1_overloads_line_10_and_no_other_state_helps(stage):
    trials = {frozenset(t.switching.switches): t for t in stage.acceptance.trials}
    assert len(trials) == 8
    assert set().union(*trials) == {S1, S2, S3}
    assert all(trial.violations for trial in trials.values())
    assert not stage.acceptance.trials[0].switching.switches
    closed = trials[frozenset([S1])]
    assert [(v.index, v.value) for v in closed.violations] == [(10, near(6.877))]
    assert flow_in(stage, closed.switching) == near([5.697, 5.807, 6.877])


def test_relief_clears_it_in_the_normal_state_without_curtailment(stage):
    acceptance = stage.acceptance
    assert (acceptance.outcome, acceptance.caps) == ("relieved", {})
    assert not acceptance.switching.switches
    assert 99.5 < stage.accepted()[2].max() <= 100


def test_without_relief_wind_is_curtailed_as_in_table_v():
    stage = Stage(nine_o_clock(), use="curtail_only")
    assert stage.validate().outcome == "curtailed"
    assert stage.rounds == []
    assert stage.curtailed_mw() == {"bus3": near(1.085)}
    assert 99.9 < stage.accepted()[2].max() <= 100
