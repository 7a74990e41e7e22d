"""What a unit's block plans, the plant delivers: the two are written independently."""

from datetime import date

import numpy as np
import pytest

from vppcosim.clock import Clock
from vppcosim.units import BUILT_IN, Window, make_unit
from vppcosim.units.physics import deliver_all
from vppcosim.vpp.plan import Plan
from vppcosim.vpp.pool import PoolModel, Rules

HEAT = {"heat_network": "town"}
PROFILES = [
    {"name": "flat", "mw": [2] * 24},
    {"name": "night", "mw": [3] * 8 + [1.5] * 16, "cost_eur": 3},
]
UNITS = {
    "wind": {"p_max_mw": 5, "cost_eur_mwh": 20, "spill_below_cost": True},
    "pv": {"p_max_mw": 5, "s_max_mva": 4, "q_per_p": 0.3},
    "generator": {"p_max_mw": 1},
    "load": {"p_max_mw": 3, "q_per_p": 0.2},
    "battery": {"p_max_mw": 2, "energy_max_mwh": 3, "min_fraction": 0.1, "s_max_mva": 1.8},
    "pumped_hydro": {"p_max_mw": 4, "energy_max_mwh": 6},
    "ev_fleet": {"vehicles": 900},
    "chp": {"p_max_mw": 2, "p_min_mw": 0.2, **HEAT},
    "heat_load": {"p_max_mw": 3, **HEAT},
    "heat_store": {"p_max_mw": 1, "energy_max_mwh": 2, **HEAT},
    "heat_backup": HEAT,
    "flexible_demand": {"profiles": PROFILES, "tolerance": (0.2, 0.4), "ramp_mw_per_hour": 1},
    "hydro": {
        "p_max_mw": 9,
        "p_min_mw": 3,
        "cost_eur_mwh": 60,
        "start_up_eur": 90,
        "shut_down_eur": 30,
    },
    "solar_thermal": {"p_max_mw": 3, "storage_hours": 1, "cost_eur_mwh": 4},
    "pumping_station": {"p_max_mw": 2, "daily_mwh": 17},
}


def test_every_built_in_kind_is_covered():
    assert set(UNITS) == set(BUILT_IN)


@pytest.mark.parametrize(
    ("day", "stage", "outages"),
    [
        (date(2024, 5, 12), "day_ahead", ()),
        (date(2024, 5, 12), "intraday", ()),
        (date(2024, 3, 31), "intraday", ((30, 41),)),
        (date(2024, 10, 27), "day_ahead", ((50, 56),)),
        (date(2024, 10, 27), "intraday", ((2, 36),)),
    ],
)
def test_the_plant_delivers_the_planned_power_levels_and_cost(day, stage, outages):
    clock, draws = Clock(start=day, days=1, timezone="Europe/Berlin"), np.random.default_rng(1)
    out = {kind: outages if kind != "heat_backup" else () for kind in UNITS}
    units = [make_unit({"kind": k, "name": k, "outages": out[k], **u}) for k, u in UNITS.items()]
    profiles = {n: draws.uniform(0, 1, clock.steps) for n in ("wind", "solar", "load", "heat")}
    price = profiles["price"] = draws.uniform(-150, 300, clock.steps)
    window = Window(clock, range(clock.steps), profiles)
    states = {unit.name: unit.initial_state(clock) for unit in units}
    pool = PoolModel(units, clock.steps, Rules(stage=stage))
    revenue = sum(price[t] * pool.power[t] / 4 for t in pool.steps)
    program = pool.program(pool.cost + pool.penalty - revenue)
    pool.load(program, window, states, Plan())
    solution = program.solve()

    levels, cost_eur = pool.levels(solution), 0.0
    for t in pool.steps:
        setpoints = pool.setpoints(solution, t)
        readings = deliver_all(units, states, setpoints, {}, window.moment(t))
        states = {name: reading.state for name, reading in readings.items()}
        for name, reading in readings.items():
            cost_eur += reading.cost_eur
            if name == "flexible_demand" and stage == "day_ahead" and outages:
                # It makes up for the outage, which only the intraday block plans for.
                assert reading.p_mw <= setpoints[name].p_mw + 1e-6
                continue
            for output in ("p_mw", "q_mvar", "heat_mw"):
                planned = getattr(setpoints[name], output)
                assert getattr(reading, output) == pytest.approx(planned, abs=1e-5), (name, t)
            for key, planned in levels.get(name, {}).items():
                if name != "solar_thermal":
                    assert reading.state[key] == pytest.approx(planned[t], abs=1e-5), (name, t)
                else:  # the plant turns its field away as late as it can
                    assert reading.state[key] >= planned[t] - 1e-5
    assert cost_eur == pytest.approx(pool.cost_eur(solution), abs=1e-2)
    assert all(mw.any() for n, mw in pool.powers_mw(solution).items() if "heat" not in n)
