"""The rolling problem and relief, against cases worked out by hand."""

import math

import numpy as np
import pytest

from vpp.bench import MIXED, battery, forecast, offered_mw, random_forecast, sell, started, town
from vppcosim.errors import RunError
from vppcosim.messages import Acceptance, Cap, GridConstraint, ReliefRequest
from vppcosim.vpp.rule_based import RuleBasedVpp

WIND = {"kind": "wind", "p_max_mw": 10, "bus": 1}
POOL = {"wind": WIND, "near": battery(1, bus=1), "next": battery(1, bus=2), "far": battery(5)}
Q_RANGE = math.tan(math.acos(0.95))


def scheduled(units=POOL, sold_mw=5, profiles=None, **settings):
    """A VPP that has proposed its first step, with wind at half its rating."""
    vpp = started(units, **settings)
    sell(vpp, forecast("day_ahead", 1).gate, sold_mw)
    sell(vpp, forecast("day_ahead", 7, first=1).gate, 5)
    vpp.schedule(forecast("intraday", 8, **{"wind": 0.5} | (profiles or {})))
    return vpp


def limit(a_p, a_q=None, step=0, quantity="flow_mw", **change):
    place = {"element": "bus" if quantity == "vm_pu" else "line", "index": 0, "quantity": quantity}
    return GridConstraint(step=step, value=1, limit=1, a_p=a_p, a_q=a_q or {}, **place, **change)


def relieve(vpp, *constraints):
    vpp.reschedule(ReliefRequest(vpp="vpp", step=0, round=1, constraints=constraints))
    return powers(vpp)


def powers(vpp):
    return {name: setpoint.p_mw for name, setpoint in vpp.setpoints.items()}


def traded_mw(vpp, **caps):
    return offered_mw(vpp.accepted(Acceptance(step=0, caps=caps)))[0]


@pytest.mark.parametrize("kind", [{}, {"kind": RuleBasedVpp}])
@pytest.mark.parametrize(("sold_mw", "covered_mw"), [(5, 0), (6, 1), (3.5, -1.5), (9, 2), (0, -2)])
def test_a_store_covers_the_forecast_error_and_the_rest_is_traded(kind, sold_mw, covered_mw):
    vpp = scheduled({"wind": WIND, "store": battery(2)}, sold_mw, **kind)
    assert powers(vpp) == pytest.approx({"wind": 5, "store": covered_mw})
    assert traded_mw(vpp) == pytest.approx(5 + covered_mw - sold_mw)


def test_the_rule_based_vpp_sells_its_forecast_follows_heat_and_ignores_requests():
    vpp = started({"wind": WIND, **town("a", bus=1)}, RuleBasedVpp)
    wind, heat = np.array([0.2, 0.7]), np.array([0.9, 0.3])
    bid = vpp.bid(forecast("day_ahead", 2, wind=wind, heat=heat, price=[500, -500]))
    assert offered_mw(bid) == pytest.approx(10 * wind + 3 * heat / 1.62)
    vpp.schedule(forecast("intraday", 2, wind=wind, heat=heat))
    assert relieve(vpp, limit({1: 1}, max_change=-1))["chp_a"] == pytest.approx(2.7 / 1.62)


def test_seeking_profit_it_trades_on_the_spread():
    vpp = started({"store": battery(1, efficiency=1)}, intraday="profit")
    vpp.schedule(forecast("intraday", 3, price=[90, 50, 20]))
    assert traded_mw(vpp) == pytest.approx(1)
    vpp.schedule(forecast("intraday", 3, price=[60, 50, 45]))  # less than the wear
    assert powers(vpp)["store"] == pytest.approx(0)


def test_the_most_effective_bus_relieves_first_and_the_pool_makes_up_the_difference():
    vpp = scheduled()
    after = relieve(vpp, limit({1: 0.9, 2: 0.5}, max_change=-1.1))
    assert after == pytest.approx({"wind": 5, "near": -1, "next": -0.4, "far": 1.4})
    assert traded_mw(vpp) == 0


def test_a_later_round_counts_from_the_latest_schedule():
    vpp = scheduled()
    relieve(vpp, limit({1: 1}, max_change=-0.5))
    assert relieve(vpp, limit({1: 1}, max_change=-0.25))["near"] == pytest.approx(-0.75)


def test_nearly_parallel_limits_are_both_met():
    # Tables III and IV of the paper, whose equalities (7) contradict each other.
    limits = limit({1: 0.88, 2: 0.87}, max_change=-0.8), limit({1: 0.93, 2: 0.92}, max_change=-1.0)
    after = relieve(scheduled(), *limits)
    assert (after["near"], after["next"]) == pytest.approx((-1, -0.07 / 0.92))


def test_a_neighbouring_limit_is_respected():
    limits = limit({1: 1, 2: 0.5}, max_change=-0.6), limit({1: 1}, min_change=-0.2)
    after = relieve(scheduled(), *limits)
    assert (after["near"], after["next"]) == pytest.approx((-0.2, -0.8))


@pytest.mark.parametrize("spill", [False, True])
def test_beyond_its_reach_it_gives_all_it_can_and_spills_only_if_allowed(spill):
    vpp, too_much = scheduled(relief={"spill": spill}), limit({1: 0.5}, max_change=-1.5)
    assert vpp.trial([too_much]).unmet == pytest.approx([0 if spill else 1])
    after = relieve(vpp, too_much)
    assert (after["near"], after["wind"]) == pytest.approx((-1, 3 if spill else 5))
    assert vpp.setpoints["wind"].spill == spill


def test_a_full_store_does_not_burn_energy_for_relief():
    vpp = scheduled(POOL | {"near": battery(1, bus=1, initial_fraction=1, efficiency=0.5)})
    assert relieve(vpp, limit({1: 1}, max_change=-0.3))["near"] == pytest.approx(0)


def test_overvoltage_is_met_with_reactive_power_as_far_as_that_goes():
    def relieved(rise_pu):
        vpp = scheduled()
        after = relieve(vpp, limit({1: 0.01}, {1: 0.02}, quantity="vm_pu", max_change=-rise_pu))
        return after["near"], sum(setpoint.q_mvar for setpoint in vpp.setpoints.values())

    assert relieved(0.01) == pytest.approx((0, -0.5))
    assert relieved(0.02 * 11 * Q_RANGE + 0.004) == pytest.approx((-0.4, -11 * Q_RANGE))


def test_the_inverter_rating_bounds_p_and_q_together():
    near = battery(1, bus=2, s_max_mva=1, min_power_factor=0.5)
    vpp = scheduled({"wind": WIND, "near": near, "far": battery(5)})
    relieve(vpp, limit({2: 0.6}, {2: 0.8}, max_change=-9))
    p_mw, q_mvar = vpp.setpoints["near"].p_mw, vpp.setpoints["near"].q_mvar
    assert math.hypot(p_mw, q_mvar) <= 1 + 1e-9
    assert 0.6 * p_mw + 0.8 * q_mvar == pytest.approx(-1, abs=0.01)


def test_at_a_fixed_power_factor_relief_follows_equation_8():
    units = POOL | {"near": battery(1, bus=1, q_per_p=0.3)}
    vpp = scheduled(units, relief={"fixed_power_factor": True})
    p_mw = -0.5 / (0.8 + 0.4 * 0.3)
    assert relieve(vpp, limit({1: 0.8}, {1: 0.4}, max_change=-0.5))["near"] == pytest.approx(p_mw)
    assert [vpp.setpoints[n].q_mvar for n in ("near", "wind")] == pytest.approx([0.3 * p_mw, 0])


def test_a_store_makes_room_for_a_limit_in_a_later_step():
    vpp = scheduled(POOL | {"near": battery(1, bus=1, initial_fraction=1, efficiency=1)})
    now_mw = relieve(vpp, limit({1: 1}, step=1, max_change=-0.6))["near"]
    assert (now_mw, vpp.outlook_mw["near"][0]) == pytest.approx((0.6, -0.6))


def test_what_the_dso_caps_is_bought_back():
    assert traded_mw(scheduled(), wind=Cap(p_max_mw=3.5)) == pytest.approx(-1.5)


def test_a_model_kept_alive_through_relief_equals_one_built_afresh():
    alive, fresh = started(MIXED), started(MIXED, solver={"keep_alive": False})
    for step in (0, 1, 30, 93):
        given = random_forecast(step, "intraday", 6, step, scenarios=False)
        request, costs = limit({1: 0.9, 2: 0.6}, {1: 0.1}, step, max_change=-0.8), []
        for vpp in (alive, fresh):
            sell(vpp, forecast("day_ahead", 6, step).gate, 7)
            vpp.schedule(given)
            vpp.setpoints = alive.setpoints
            costs.append([vpp.trial([request]).cost_eur, vpp.trial().cost_eur])
        assert costs[0] == pytest.approx(costs[1], rel=1e-6) and costs[0][0] > costs[0][1]


def test_a_problem_without_a_solution_stops_the_vpp():
    chp = {"kind": "chp", "p_max_mw": 1, "heat_network": "a"}
    cold = {"kind": "heat_load", "p_max_mw": 5, "heat_network": "a", "profile": None}
    with pytest.raises(RunError, match="intraday problem has no solution: infeasible"):
        scheduled({"chp": chp, "cold": cold})
