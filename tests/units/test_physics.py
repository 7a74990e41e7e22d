"""The plant's physics against figures worked out by hand."""

import math
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from vppcosim.clock import Clock
from vppcosim.messages import Cap, Setpoint
from vppcosim.units import Moment, make_unit
from vppcosim.units.physics import deliver_all

CLOCK = Clock(start=date(2024, 5, 12), days=2, timezone="Europe/Berlin")
FLAT = [{"name": "flat", "mw": [10] * 24}]


def play(unit, setpoints, caps=None, **values):
    unit = make_unit({"name": "it", **unit})
    state, readings = unit.initial_state(CLOCK), []
    for step, setpoint in enumerate(setpoints):
        given = setpoint if isinstance(setpoint, Setpoint) else Setpoint(p_mw=setpoint)
        cap = {"it": caps[step]} if step in (caps or {}) else {}
        now = Moment(CLOCK, step, values)
        readings.append(deliver_all([unit], {"it": state}, {"it": given}, cap, now)["it"])
        state = readings[-1].state
    return readings


def mw(readings):
    return np.array([reading.p_mw for reading in readings])


def test_a_battery_returns_its_round_trip_share_and_no_more():
    unit = {"kind": "battery", "p_max_mw": 2, "energy_max_mwh": 0.9, "efficiency": 0.81}
    readings = play(unit | {"initial_fraction": 0}, [-9, -9, -9, 9, 9, 9])
    assert mw(readings) == pytest.approx([-2, -2, 0, 2, 0.81 * 4 - 2, 0])
    assert sum(reading.cost_eur for reading in readings) == pytest.approx(10 * 1.81)


def test_wind_follows_the_weather_unless_it_is_spilled_or_capped():
    setpoints = [9, 1, Setpoint(p_mw=1, spill=True), 4]
    readings = play({"kind": "wind", "p_max_mw": 10}, setpoints, {3: Cap(p_max_mw=2.5)}, wind=0.4)
    assert mw(readings) == pytest.approx([4, 4, 1, 2.5])
    assert [(r.curtailed_mw, r.ordered_mw) for r in readings[2:]] == [(3, 0), (1.5, 1.5)]


@pytest.mark.parametrize(
    ("rating", "q_mvar"), [(None, 10 * math.sqrt(1 - 0.95**2) / 0.95), (8.2, 1.8)]
)
def test_reactive_power_stays_within_power_factor_and_rating(rating, q_mvar):
    unit = {"kind": "pv", "p_max_mw": 10, "s_max_mva": rating}
    (reading,) = play(unit, [Setpoint(p_mw=8, q_mvar=-50)], solar=0.8)
    assert (reading.p_mw, reading.q_mvar) == pytest.approx((8, -q_mvar))


def test_vehicles_charge_for_their_trips_whatever_they_are_told():
    for told_mw in (0, -99):
        day = play({"kind": "ev_fleet", "vehicles": 900}, [told_mw] * 192)[96:]
        assert mw(day).sum() / 4 == pytest.approx(-900 * 0.008 / 0.9)
        assert not mw(day)[9 * 4 : 20 * 4].any() and mw(day).min() >= -2.7 - 1e-9
        assert day[9 * 4].state["energy_mwh"] == pytest.approx(900 * 0.024)


def test_what_a_cap_keeps_from_vehicles_is_missed_and_paid_for():
    caps = dict.fromkeys(range(40), Cap(p_min_mw=0))
    morning = play({"kind": "ev_fleet", "vehicles": 900}, [0] * 40, caps)
    assert sum(reading.cost_eur for reading in morning) == pytest.approx(1000 * 900 * 0.008)


def test_demand_that_is_held_low_catches_up_by_midnight():
    unit = {"kind": "flexible_demand", "profiles": FLAT, "tolerance": 0.2}
    assert mw(play(unit, [0] * 96)) == pytest.approx([-8] * 48 + [-12] * 48)


def test_demand_keeps_to_its_ramp():
    unit = {"kind": "flexible_demand", "profiles": FLAT, "tolerance": 0.2, "ramp_mw_per_hour": 6}
    assert mw(play(unit, [0, -99, -99, -99, 0])) == pytest.approx([-8, -9.5, -11, -12, -10.5])


def test_hydro_pays_for_each_start_and_stop_and_trips_under_a_low_cap():
    costs = {"cost_eur_mwh": 40, "start_up_eur": 600, "shut_down_eur": 200}
    unit = {"kind": "hydro", "p_max_mw": 10, "p_min_mw": 4, **costs}
    readings = play(unit, [3, 99, 5, 5], {3: Cap(p_max_mw=3)})
    assert mw(readings) == pytest.approx([0, 10, 5, 0])
    assert [reading.cost_eur for reading in readings] == pytest.approx([0, 700, 50, 200])


def test_heat_is_balanced_in_each_network_by_its_store_and_then_its_backup():
    kinds = {
        "backup": {"kind": "heat_backup"},
        "chp": {"kind": "chp", "p_max_mw": 2},
        "tank": {"kind": "heat_store", "p_max_mw": 1, "energy_max_mwh": 8},
        "load": {"kind": "heat_load", "p_max_mw": 2, "profile": None},
    }
    units = [
        make_unit({"name": f"{name}_{town}", "heat_network": town, **unit})
        for town in "ab"
        for name, unit in kinds.items()
    ]
    states = {unit.name: unit.initial_state(CLOCK) for unit in units}
    setpoints = {"chp_a": Setpoint(p_mw=1), "chp_b": Setpoint(p_mw=2)}
    readings = deliver_all(units, states, setpoints, {}, Moment(CLOCK, 0, {}))
    heat = [reading.heat_mw for reading in readings.values()]
    assert heat == pytest.approx([0, 1.62, 0.38, -2, -0.24, 3.24, -1, -2])
    assert readings["chp_a"].cost_eur == pytest.approx(50 / 0.35 / 4)


@pytest.mark.parametrize(
    ("unit", "complaint"),
    [
        ({"kind": "hydro", "p_max_mw": 1, "p_min_mw": 2}, "p_min_mw"),
        ({"kind": "battery", "p_max_mw": 1, "energy_max_mwh": 1, "min_fraction": 0.6}, "initial"),
        ({"kind": "ev_fleet", "vehicles": 1, "charge_kw": 0.5}, "cannot refill"),
        ({"kind": "flexible_demand", "profiles": FLAT, "min_daily_mwh": 241}, "240 MWh"),
        ({"kind": "flexible_demand", "profiles": FLAT * 2}, "two profiles"),
        ({"kind": "flexible_demand", "profiles": [{"name": "a", "mw": [1] * 23}]}, "there are 23"),
    ],
)
def test_impossible_parameters_are_refused(unit, complaint):
    with pytest.raises(ValidationError, match=complaint):
        make_unit(unit)
