from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vppcosim.clock import Clock
from vppcosim.messages import Cap, Setpoint
from vppcosim.units import Moment, Window, make_unit
from vppcosim.units.physics import deliver_all
from vppcosim.vpp.pool import PoolModel, Rules

STARTS = [date(2017, 3, 25), date(2017, 7, 10), date(2017, 10, 28)]


def two_days(start=STARTS[1]):
    return Clock(start=start, days=2, timezone="Europe/Madrid")


def station(**changes):
    return make_unit(
        {"kind": "pumping_station", "name": "ps", "p_max_mw": 2, "daily_mwh": 20} | changes
    )


def simulate(unit, clock, decide, cap=lambda step: None):
    """The readings, and the energy pumped on each day."""
    state, readings = unit.initial_state(clock), []
    for step in range(clock.steps):
        setpoint, limit = decide(step, state), cap(step)
        setpoints, caps = {"ps": setpoint} if setpoint else {}, {"ps": limit} if limit else {}
        now = Moment(clock, step, {})
        readings.append(deliver_all([unit], {"ps": state}, setpoints, caps, now)["ps"])
        state = readings[-1].state
    days = (clock.day_steps(day) for day in range(clock.days))
    return readings, [sum(-readings[step].p_mw / 4 for step in day) for day in days]


def rolling(unit, clock):
    """A planner who sees four hours, and puts off all that can wait."""
    pool = PoolModel([unit], 16)
    cost = sum(-(50 - t) * pool.power[t] / 4 for t in pool.steps)
    program = pool.program(cost + pool.cost + pool.penalty)
    planned = []

    def decide(step, state):
        pool.load(program, Window(clock, range(step, step + 16), {}), {"ps": state})
        planned.append(pool.setpoints(program.solve())["ps"])
        return planned[-1]

    return decide, planned


@given(st.sampled_from(STARTS), st.floats(0, 40), st.floats(-3, 3), st.integers(0, 170))
def test_no_set_point_keeps_the_water_from_the_fields(start, order, bias, outage):
    unit = station(daily_mwh=order, outages=[(outage, outage + 12)])
    rng = np.random.default_rng(outage)
    readings, pumped = simulate(
        unit, two_days(start), lambda *_: Setpoint(p_mw=bias + rng.normal())
    )
    assert pumped == pytest.approx([order, order], abs=1e-8)
    assert all(-2 <= each.p_mw <= 0 and each.cost_eur == 0 for each in readings)
    assert not any(each.p_mw for each in readings[outage : outage + 12])


def test_left_alone_it_pumps_each_order_evenly():
    unit = station(daily_mwh=24, orders_mwh={"2017-07-11": 12})
    readings, _ = simulate(unit, two_days(), lambda *_: None)
    assert [each.p_mw for each in readings] == pytest.approx([-1] * 96 + [-0.5] * 96)
    assert readings[3].state == pytest.approx(
        {"order_mwh": 24, "pumped_today_mwh": 1, "owed_mwh": 23, "missed_mwh": 0}
    )


def test_water_that_the_dso_holds_back_is_reported_and_charged():
    def last_hour(step):
        return Cap(p_min_mw=-0.5) if 92 <= step < 96 else None

    readings, pumped = simulate(station(), two_days(), lambda *_: Setpoint(), last_hour)
    assert pumped == pytest.approx([18.5, 20])
    assert readings[95].state["missed_mwh"] == pytest.approx(1.5)
    assert sum(each.cost_eur for each in readings) == pytest.approx(1500)


def test_an_order_beyond_the_pumps_is_refused():
    with pytest.raises(ValueError, match=r"orders_mwh of 2017-07-11 is 49.*only 48 MWh"):
        station(orders_mwh={"2017-07-11": 49})


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(("outage", "first_day_mwh"), [((70, 90), 20), ((10, 80), None)])
def test_a_rolling_plan_is_what_the_plant_does(start, outage, first_day_mwh):
    unit, clock = station(reserve_fraction=0, outages=[outage]), two_days(start)
    decide, planned = rolling(unit, clock)
    readings, pumped = simulate(unit, clock, decide)
    assert [each.p_mw for each in readings] == pytest.approx([s.p_mw for s in planned], abs=1e-6)
    assert pumped == pytest.approx([first_day_mwh or (96 - 70) * 2 / 4, 20])


@pytest.mark.parametrize(("reserve", "daily_mwh"), [(0.0, 12), (0.4, 20)])
def test_the_reserve_gets_the_water_past_a_grid_limit(reserve, daily_mwh):
    unit, clock = station(reserve_fraction=reserve), two_days()
    _, pumped = simulate(unit, clock, rolling(unit, clock)[0], lambda _: Cap(p_min_mw=-1.2))
    assert pumped == pytest.approx([daily_mwh] * 2)


def test_a_day_plan_takes_the_cheapest_hours():
    unit, clock = station(daily_mwh=9, reserve_fraction=0), two_days()
    price = np.random.default_rng(0).uniform(10, 90, 48)
    pool = PoolModel([unit], 48, Rules(stage="day_ahead", stride=4))
    program = pool.program(sum(-price[t] * pool.power[t] for t in pool.steps))
    pool.load(program, Window(clock, range(0, 192, 4), {}), {"ps": unit.initial_state(clock)})
    cheapest = np.sort(price.reshape(2, 24))[:, :5] @ [2, 2, 2, 2, 1]
    assert program.solve().objective == pytest.approx(cheapest.sum())
