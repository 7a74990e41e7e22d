"""The two-stage problem against closed forms and a literal transcription of the paper."""

import numpy as np
import pytest
from scipy.optimize import linprog

from vpp.bench import MIXED, battery, forecast, offered_mw, random_forecast, started, town
from vppcosim.optimisation.highs import LiveHighs
from vppcosim.vpp.pooling import Pooling

PENALTY = 200


def optimum(units, given, **settings):
    return started(units, **settings).desk.day_ahead(given).solution


def test_wind_alone_is_bid_at_its_weighted_median_or_its_point_forecast():
    winds = [(0.2, [0.1, 0.9]), (0.2, [0.3, 0.1]), (0.15, [0.6, 0.2]), (0.45, [0.9, 0.5])]
    given = forecast("day_ahead", 2, cases={"wind": winds}, wind=0.55, price=[80, -30])
    units = {"wind": {"kind": "wind", "p_max_mw": 10}}
    assert offered_mw(started(units).bid(given)) == pytest.approx([6, 5], abs=1e-4)
    assert offered_mw(started(units, strategy="deterministic").bid(given)) == pytest.approx(5.5)


@pytest.mark.parametrize(("dear", "trades"), [(60, False), (62, True)])
def test_a_battery_trades_just_when_the_spread_covers_wear_and_losses(dear, trades):
    # Break-even: 0.81 (dear - 5) = 40 + 5, at 60.56.
    unit = battery(1, efficiency=0.81, cost_eur_mwh=5)
    bid = started({"battery": unit}).bid(forecast("day_ahead", 2, price=[40, dear]))
    assert offered_mw(bid) == pytest.approx([-1 * trades, 0.81 * trades])


def literal_cost(given, product_steps):
    """(1) to (3) and (9) to (18) as matrices, for `test_the_optimum_is_that_of_the_paper`."""
    cases, n = list(given.scenarios()), given.gate.steps
    one, so_far, none = np.eye(n), np.tril(np.ones((n, n))) / 4, np.zeros((n, n))
    price, heat = (np.array(given.profiles[name]) for name in ("price", "heat"))
    products = np.kron(np.eye(n // product_steps), np.ones((product_steps, 1)))
    # The columns of a scenario: CHP, battery in and out, tank in and out, surplus, deficit.
    power = np.hstack([one, -one, one, none, none, -one, one])
    warmth = np.hstack([1.62 * one, none, none, -one, one, none, none])
    cell = np.hstack([none, so_far * 0.95**0.5, -so_far / 0.95**0.5, *[none] * 4])
    tank = np.hstack([*[none] * 3, so_far * 0.96**0.5, -so_far / 0.96**0.5, none, none])
    each = np.eye(len(cases))
    equal = np.kron(each, np.vstack([power, warmth, cell[-1], tank[-1]]))
    sale = np.tile(np.vstack([-products, np.zeros((n + 2, products.shape[1]))]), (len(cases), 1))
    needed = [[*(-10 * np.array(c.profiles["wind"])), *(3 * heat), 0, 0] for c in cases]
    within = np.kron(each, np.vstack([cell, -cell, tank, -tank]))
    costs = np.concatenate(
        [np.repeat([50 / 0.35, 10, 10, 0, 0], n), PENALTY - price, PENALTY + price]
    )
    tops = np.tile(np.repeat([2, 3, 3, 2, 2, np.inf, np.inf], n), len(cases))
    return linprog(
        np.concatenate([-price @ products, np.kron([c.probability for c in cases], costs)]) / 4,
        np.hstack([np.zeros((len(within), products.shape[1])), within]),
        np.tile(np.repeat([0.75, 0.75, 2, 2], n), len(cases)),
        np.hstack([sale, equal]),
        np.ravel(needed),
        [(None, None)] * products.shape[1] + [(0, top) for top in tops],
    ).fun


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("product_steps", [1, 4])
def test_the_optimum_is_that_of_the_paper(seed, product_steps):
    units = {"wind": {"kind": "wind", "p_max_mw": 10}, "cell": battery(3, 0.5), **town("a")}
    given = random_forecast(seed, steps=8)
    gate = given.gate.model_copy(update={"product_steps": product_steps})
    given = given.model_copy(update={"gate": gate})
    expected = literal_cost(given, product_steps)
    assert optimum(units, given).objective == pytest.approx(expected, rel=1e-5, abs=1e-3)


def test_clarabel_highs_and_a_solver_chosen_by_name_agree(monkeypatch):
    given = random_forecast(0, prices=(-100, 250))
    others = [{"interior_point": "highs"}, {"keep_alive": False}, "appsi_highs"]
    objectives = [optimum(MIXED, given, solver=solver).objective for solver in others]
    monkeypatch.setattr(LiveHighs, "solve", lambda *_: pytest.fail("HiGHS had to take over"))
    assert objectives == pytest.approx([optimum(MIXED, given).objective] * 3, rel=1e-6)


@pytest.mark.parametrize("scenarios", [True, False])
def test_pooling_and_keeping_the_model_leave_the_optimum_unchanged(scenarios):
    pooled = started(MIXED)
    assert len(MIXED) == 20 and len(Pooling(pooled.units, pooled.metered_states).units) == 14
    for seed in range(3):
        given = random_forecast(seed, prices=(-100 * scenarios, 140), scenarios=scenarios)
        trades, apart = pooled.desk.day_ahead(given), optimum(MIXED, given, pooling=False)
        assert trades.solution.objective == pytest.approx(apart.objective, rel=1e-6)
        small, large = (trades.levels[f"battery_{name}"]["energy_mwh"] for name in "ab")
        assert large == pytest.approx(3 * small) and small[-1] == pytest.approx(1, abs=1e-4)


def test_where_stores_would_waste_energy_the_gap_covers_what_pooling_costs():
    units = {"a": battery(1, 0.25, efficiency=0.7), "b": battery(2, 0.25, efficiency=0.7)}
    given = forecast("day_ahead", 4, price=[-300, -310, -320, -330])
    pooled = optimum(units, given)
    exact = optimum(units, given, pooling=False, solver={"directions": "binaries"})
    assert pooled.status == "feasible"
    assert 1e-3 < pooled.objective - exact.objective <= pooled.gap * abs(pooled.objective)


@pytest.mark.parametrize(
    "difference",
    [{"efficiency": 0.9}, {"initial_fraction": 0.2}, {"outages": [[1, 2]]}, {"s_max_mva": 0.5}],
)
def test_units_that_differ_in_more_than_size_are_not_pooled(difference):
    vpp = started({"a": battery(1), "b": battery(2), "c": battery(1, **difference)})
    assert [unit.p_max_mw for unit in Pooling(vpp.units, vpp.metered_states).units] == [3, 1]


@pytest.mark.parametrize("directions", ["fix", "binaries"])
def test_at_negative_prices_no_store_charges_and_discharges_at_once(directions):
    units = {"lake": battery(4, 0.5, efficiency=0.64, cost_eur_mwh=0)}
    given = forecast("day_ahead", 8, price=np.linspace(-200, -100, 8))
    trades = started(units, solver={"directions": directions}).desk.day_ahead(given)
    mwh = trades.sold_mw / 4
    level = 1 - np.cumsum(np.where(mwh > 0, mwh / 0.8, mwh * 0.8))
    assert trades.levels["lake"]["energy_mwh"] == pytest.approx(level) and mwh.sum() < -0.1


@pytest.mark.parametrize(("penalty", "arbitrage_mw"), [(None, 0), (5, 1)])
def test_the_bid_keeps_a_store_in_reserve_only_against_a_high_penalty(penalty, arbitrage_mw):
    store = battery(1, efficiency=1, cost_eur_mwh=0)
    units = {"wind": {"kind": "wind", "p_max_mw": 10}, "store": store}
    winds = [(0.2, [0.4, 0.6]), (0.6, [0.5, 0.5]), (0.2, [0.6, 0.4])]
    given = forecast("day_ahead", 2, cases={"wind": winds}, wind=0.5, price=[40, 60])
    vpp = started(units, strategy={"use": "stochastic", "penalty_eur_mwh": penalty})
    assert offered_mw(vpp.bid(given)) == pytest.approx([5 - arbitrage_mw, 5 + arbitrage_mw])


def test_stores_end_the_day_as_they_began_even_at_low_prices_and_penalties():
    given = forecast("day_ahead", 4, price=10, heat=0.5)
    levels = started(town("a"), penalty_eur_mwh=5).desk.day_ahead(given).levels
    assert levels["tank_a"]["energy_mwh"][-1] == pytest.approx(2)
