import itertools
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from vppcosim.clock import Clock
from vppcosim.errors import RunError
from vppcosim.market.clearing import Auction, Offer, Rules, Slope
from vppcosim.messages import Case, Forecast, Gate
from vppcosim.units.passive import Pv, Wind
from vppcosim.vpp.gomes import GomesBidding
from vppcosim.vpp.gomes.problem import optimal_bid
from vppcosim.vpp.gomes.scenarios import Scenarios, cvar, scenarios_of

CLOCK = Clock(start=date(2024, 5, 12), days=1, timezone="Europe/Madrid")
WIND, PV = Wind(p_max_mw=100, cost_eur_mwh=16.26), Pv(p_max_mw=50, cost_eur_mwh=28.6)
RANGES = {
    "wind": (-0.2, 1.2),
    "solar": (-0.5, 1),
    "price": (-40, 120),
    "surplus_discount": (-10, 30),
    "deficit_premium": (-10, 30),
}
INDEPENDENT = ("wind",), ("solar",), ("price",), ("surplus_discount", "deficit_premium")
JOINT = ("wind", "price", "deficit_premium"), ("solar", "surplus_discount")
seeds, groupings = st.integers(0, 10**6), st.sampled_from([INDEPENDENT, JOINT])


def random_forecast(seed, groups=INDEPENDENT, products=3, product_steps=4):
    draws, steps = np.random.default_rng(seed), products * product_steps

    def path(name):
        values = draws.uniform(*RANGES[name], products).repeat(product_steps)
        highest = 1 if name in ("wind", "solar") else None
        return tuple((values if name == "price" else values.clip(0, highest)).tolist())

    def cases(names):
        weights = draws.integers(1, 5, draws.integers(1, 4 if len(groups) == 4 else 8))
        return tuple(
            Case(probability=weight / weights.sum(), profiles={name: path(name) for name in names})
            for weight in weights
        )

    gate = Gate(
        market="day_ahead",
        first_step=0,
        steps=steps,
        horizon=steps,
        product_steps=product_steps,
        known_steps=-48,
    )
    return Forecast(
        gate=gate,
        profiles={name: path(name) for name in RANGES},
        uncertainties={names[0]: cases(names) for names in groups},
    )


def best_expected_profit(forecast, *units):
    scenarios = scenarios_of(forecast, units, CLOCK)
    return scenarios.probability @ scenarios.profits_eur(optimal_bid(scenarios))


@given(seeds, groupings, st.sampled_from([1, 4]))
def test_risk_neutral_bids_earn_what_the_weighted_quantile_earns(seed, groups, product_steps):
    forecast = random_forecast(seed, groups, product_steps=product_steps)
    cases = list(forecast.scenarios())
    weight, total = np.array([case.probability for case in cases]), 0.0
    for step in range(forecast.gate.steps):
        wind, sun, price, discount, premium = (
            np.array([case.profiles[name][step] for case in cases]) for name in RANGES
        )
        output = 100 * wind + 50 * sun
        order = np.argsort(output)
        reached = np.cumsum((weight * (discount + premium))[order])
        bid = output[order][np.searchsorted(reached, weight @ discount - 1e-12)]
        surplus, deficit = np.maximum(output - bid, 0), np.maximum(bid - output, 0)
        income = price * bid + (price - discount) * surplus - (price + premium) * deficit
        total += weight @ (income - 1626 * wind - 1430 * sun) / 4
    assert best_expected_profit(forecast, WIND, PV) == pytest.approx(total, abs=1e-5)


@given(seeds, groupings)
def test_one_bid_is_never_expected_to_earn_less_than_two(seed, groups):
    forecast = random_forecast(seed, groups)
    separate = best_expected_profit(forecast, WIND) + best_expected_profit(forecast, PV)
    assert best_expected_profit(forecast, WIND, PV) >= separate - 1e-5


@given(seeds, groupings, st.booleans(), st.sampled_from([0.5, 0.9, 0.95]))
def test_risk_aversion_never_lowers_cvar_nor_raises_profit(seed, groups, curves, confidence):
    scenarios = scenarios_of(random_forecast(seed, groups), [WIND, PV], CLOCK)
    bids = (optimal_bid(scenarios, weight, confidence, curves) for weight in (0, 0.2, 0.6, 1))
    profits = np.array([scenarios.profits_eur(bid) for bid in bids])
    assert np.diff([cvar(p, scenarios.probability, confidence) for p in profits]).min() > -1e-4
    assert np.diff(profits @ scenarios.probability).max() < 1e-4


def whole_program(s, weight, confidence, curves):
    """(25) to (30) for 150 MW, with variables of its own for every scenario and hour."""
    count, hours = s.price.shape
    sizes = np.cumsum([s.price.size] * 3 + [count, 1])
    sold, surplus, deficit, shortfall, level = np.split(np.eye(sizes[-1]), sizes[:-1])
    price, output = s.price.reshape(-1, 1), s.output_mw.ravel()
    hourly = price * sold + (price - s.discount.reshape(-1, 1)) * surplus
    hourly -= (price + s.premium.reshape(-1, 1)) * deficit
    income, cost = hourly.reshape(count, hours, -1).sum(axis=1), s.cost_eur.sum(axis=1)
    rising = [
        sold[a * hours + t] - sold[b * hours + t]
        for t in range(hours)
        for a, b in itertools.permutations(range(count), 2)
        if not curves or s.price[a, t] <= s.price[b, t]
    ]
    tail = level[0] - s.probability @ shortfall / (1 - confidence)
    limits = [150] * len(output) + [*output, *(150 - output)] + [None] * count
    result = linprog(
        -(1 - weight) * s.probability @ income - weight * tail,
        A_ub=np.vstack([level - income - shortfall, *rising]),
        b_ub=[*-cost, *[0] * len(rising)],
        A_eq=sold + surplus - deficit,
        b_eq=output,
        bounds=[(0, limit) for limit in limits] + [(None, None)],
    )
    return -result.fun - (1 - weight) * s.probability @ cost


@given(seeds, groupings, st.booleans(), st.sampled_from([0, 0.4, 1]), st.booleans())
def test_the_reduced_problem_has_the_optimum_of_the_whole(seed, groups, curves, weight, spill):
    units = [unit.model_copy(update={"spill_below_cost": spill}) for unit in (WIND, PV)]
    scenarios = scenarios_of(random_forecast(seed, groups, products=2), units, CLOCK)
    profits = scenarios.profits_eur(optimal_bid(scenarios, weight, 0.8, curves))
    found = (1 - weight) * scenarios.probability @ profits
    found += weight * cvar(profits, scenarios.probability, 0.8)
    assert found == pytest.approx(whole_program(scenarios, weight, 0.8, curves), abs=1e-4)


@pytest.mark.parametrize(("sold_mw", "profit"), [(60, 50 * 60 + 50 * 0.8 * 20), (90, 4500 - 650)])
def test_profit_is_that_of_the_papers_ratios(sold_mw, profit):
    """80 MW at 50 EUR/MWh, with r+ = 0.8 and r- = 1.3 in (11) and (12)."""
    one = np.ones((1, 1))
    hour = Scenarios(one[0], one[0], 80 * one, 0 * one, 50 * one, 10 * one, 15 * one)
    assert hour.profits_eur(sold_mw) == [profit]
    assert replace(hour, cost_eur=7 * one).profits_eur(sold_mw) == [profit - 7]


def cleared_mw(orders, step, price):
    offers = [Offer("vpp", o.mw, o.limit_eur_mwh) for o in orders if o.step == step]
    return Auction(offers, Rules(-500, 4000, 0), Slope(price)).clear().sold_lots.get("vpp", 0) / 1e6


@given(seeds, groupings, st.booleans())
def test_the_auction_clears_a_curve_at_the_volume_planned_for_each_price(seed, groups, curves):
    forecast = random_forecast(seed, groups)
    orders = GomesBidding(risk_aversion=0.5, curves=curves).orders(forecast, [WIND, PV], CLOCK)
    scenarios = scenarios_of(forecast, [WIND, PV], CLOCK)
    cleared = [[cleared_mw(orders, 4 * t, p) for t, p in enumerate(row)] for row in scenarios.price]
    assert cleared == pytest.approx(optimal_bid(scenarios, 0.5, curves=curves), abs=1e-5)
    assert curves or all(order.limit_eur_mwh is None for order in orders)


@pytest.mark.parametrize("prices", [(-20, 20, 60), (60,)])
def test_a_curve_withdraws_each_park_below_its_cost(prices):
    levels = {"wind": 0.5, "solar": 0.4, "price": 60, "surplus_discount": 5, "deficit_premium": 5}
    cases = (Case(probability=1 / len(prices), profiles={"price": (p,) * 4}) for p in prices)
    forecast = Forecast(
        gate=random_forecast(0, products=1).gate,
        profiles={name: (level,) * 4 for name, level in levels.items()},
        uncertainties={"price": tuple(cases)},
    )
    units = [unit.model_copy(update={"spill_below_cost": True}) for unit in (WIND, PV)]
    orders = GomesBidding(curves=True).orders(forecast, units, CLOCK)
    assert [(order.mw, order.limit_eur_mwh) for order in orders] == [(50, 16.26), (20, 28.6)]


def test_nothing_is_offered_in_an_outage():
    park = WIND.model_copy(update={"outages": ((4, 8),)})
    forecast = random_forecast(1)
    steady = Forecast(gate=forecast.gate, profiles=forecast.profiles | {"wind": (0.5,) * 12})
    orders = GomesBidding().orders(steady, [park], CLOCK)
    assert [(order.step, order.mw) for order in orders] == [(0, 50), (8, 50)]


def test_forecasts_that_the_bid_cannot_take_are_refused():
    forecast = random_forecast(0)
    rewarded = Forecast(
        gate=forecast.gate, profiles=forecast.profiles | {"deficit_premium": (-1,) * 12}
    )
    with pytest.raises(RunError, match="must not be negative"):
        scenarios_of(rewarded, [WIND], CLOCK)
    many = dict.fromkeys("abcd", (Case(probability=0.01, profiles={}),) * 100)
    with pytest.raises(RunError, match="100,000,000 scenarios"):
        scenarios_of(forecast.model_copy(update={"uncertainties": many}), [WIND], CLOCK)
