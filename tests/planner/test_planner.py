"""The planner against closed forms and pandapower."""

import numpy as np
import pandapower as pp
import pytest

from grid.cases import results, runpp
from schemes.feeder import small_feeder
from vppcosim import InputError, RunError, load_scenario
from vppcosim.grid.injections import Injections
from vppcosim.messages import THIRD_PARTY, Switching
from vppcosim.studies.coordination import Hindsight, grid_free_bound_eur, plan_centrally

BATTERY = "vpps.one.units.battery"


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    scenario = small_feeder(tmp_path_factory.mktemp("feeder"))
    return lambda overrides: Hindsight.of(load_scenario(scenario, overrides=overrides))


@pytest.mark.parametrize(
    ("overrides", "grid_costs_eur", "curtailed_mwh"),
    [
        ({}, 20, 0),
        ({f"{BATTERY}.energy_max_mwh": 0.6}, 0.6 * 20 + 0.4 * 50, 0.4),
        ({f"{BATTERY}.cost_eur_mwh": 30}, 50, 1),
        ({"network.limits.line_mw": 3.5}, 0, 0),
    ],
)
def test_it_stores_the_excess_where_wear_costs_less(
    feeder, overrides, grid_costs_eur, curtailed_mwh
):
    """26 MWh of wind at 50 EUR/MWh, of which 1 MWh does not fit through the line."""
    case = feeder(overrides)
    plan = plan_centrally(case)
    assert grid_free_bound_eur(case) == pytest.approx(-26 * 50)
    assert plan.cost.total_eur == pytest.approx(-26 * 50 + grid_costs_eur, abs=0.02)
    assert plan.curtailed_mwh == pytest.approx(curtailed_mwh, abs=1e-3)


def test_at_negative_prices_the_bound_burns_energy_and_the_plan_cannot(feeder):
    battery = {"efficiency": 0.81, "cost_eur_mwh": 0}
    case = feeder({"series.price.constant": -50, BATTERY: battery, "network.limits.line_mw": 9})
    plan = plan_centrally(case)
    # Charging 1.5 MW all day while discharging 81 % of it.
    assert grid_free_bound_eur(case) <= -50 * 24 * 1.5 * 0.19 + 1e-6
    assert grid_free_bound_eur(case) < plan.cost.total_eur <= 0
    assert plan.cost.total_eur == pytest.approx(plan.planned_eur, abs=1e-4)
    assert plan.curtailed_mwh == pytest.approx(26)


def test_demand_beyond_the_limit_is_an_error(feeder):
    case = feeder({"units.town": {"kind": "load", "bus": 1, "p_max_mw": 4, "profile": None}})
    with pytest.raises(RunError, match=r"no plan within .* line 0 has flow_mw .* at 2025-03-17"):
        plan_centrally(case)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"days": 32}, "31 at most"),
        ({"network.switches": [0]}, "normal switch state"),
        ({"market.book": {"use": "price_series", "depth_mw_per_eur": 5}}, "no depth"),
        ({"vpps.one.units.dam": {"kind": "hydro", "p_max_mw": 1}}, "the hydro 'dam'"),
    ],
)
def test_what_it_cannot_be_held_against_is_refused(feeder, overrides, message):
    with pytest.raises(InputError, match=message):
        feeder(overrides)


def test_a_day_of_the_papers_case_is_metered_as_planned_and_passes_plain_pandapower():
    case = Hindsight.of(load_scenario("cigre_mv", overrides={"network.switches": []}))
    plan = plan_centrally(case)
    assert plan.cost.total_eur == pytest.approx(plan.planned_eur, abs=1e-2)
    assert plan.cost.total_eur > grid_free_bound_eur(case) + 1
    injections, worst = Injections(case.grid, case.grid_units), []
    for t, (_, rows) in list(enumerate(plan.meters.groupby("time")))[::4]:
        power = injections.by_unit(dict(zip(rows.unit, rows.p_mw + 1j * rows.q_mvar, strict=True)))
        at_buses = injections.background(case.window.moment(t).values) + injections.by_bus(power)
        worst.append(np.nanmax(results(case.grid, runpp(case.grid, at_buses, Switching()))[2]))
    assert 99.9 < max(worst) <= 100


def one_step(limits):
    def generator(bus, mw, cost):
        return {"kind": "generator", "bus": bus, "p_max_mw": mw, "cost_eur_mwh": cost}

    network = load_scenario("cigre_mv").network.file
    scenario = {
        "version": 1,
        "start": "2025-03-17",
        "days": 1,
        "timezone": "Europe/Berlin",
        "network": {"file": str(network), "switches": [], "limits": limits},
        "series": {"price": {"constant": 80}},
        "units": {"a": generator(3, 7, 20), "b": generator(13, 6, 30)},
        "vpps": {
            "one": {
                "units": {
                    "c": generator(5, 4, 5),
                    "d": generator(10, 5, 0),
                    "e": generator(14, 5, 10),
                }
            }
        },
    }
    return Hindsight.of(load_scenario(scenario), range(1))


def optimal_power_flow_eur(case, limits):
    net = pp.from_json_string(case.grid.network_json)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, limits["vm_max_pu"]
    net.line["max_loading_percent"] = limits["line_loading_percent"]
    net.trafo["max_loading_percent"] = limits["trafo_loading_percent"]
    for unit in case.units:
        mvar = 1e-6 if unit.owner == THIRD_PARTY else unit.q_range_mvar
        bounds = {"min_p_mw": 0, "max_p_mw": unit.p_max_mw, "min_q_mvar": -mvar, "max_q_mvar": mvar}
        index = pp.create_sgen(net, unit.bus, 0, controllable=True, **bounds)
        pp.create_poly_cost(net, index, "sgen", (unit.cost_eur_mwh - 80) / 4)
    pp.runopp(net, init="pf", numba=False)
    return net.res_cost


@pytest.mark.parametrize(
    "limits",
    [
        {"line_loading_percent": 100, "trafo_loading_percent": 200, "vm_max_pu": 1.2},
        {"line_loading_percent": 200, "trafo_loading_percent": 200, "vm_max_pu": 1.05},
        {"line_loading_percent": 120, "trafo_loading_percent": 200, "vm_max_pu": 1.05},
    ],
    ids=["current", "voltage", "both"],
)
def test_a_single_step_agrees_with_pandapowers_ac_opf(limits):
    case = one_step(limits)
    planned, optimal = plan_centrally(case).cost.total_eur, optimal_power_flow_eur(case, limits)
    bound = grid_free_bound_eur(case)
    assert optimal - bound > 0.05 * abs(bound)  # so the grid matters
    assert planned == pytest.approx(optimal, rel=0.01)
    assert planned - bound == pytest.approx(optimal - bound, rel=0.01)
