"""The whole-number choices of Oladimeji et al. against enumeration."""

import itertools

import numpy as np
import pytest

from vpp.bench import forecast, offered_mw, sell, started
from vppcosim.units.demand import PROFILE

HYDRO = {
    "kind": "hydro",
    "p_max_mw": 10,
    "p_min_mw": 4,
    "cost_eur_mwh": 50,
    "start_up_eur": 40,
    "shut_down_eur": 15,
}


def hydro_profit(running, price, initially):
    margin = (price - 50) / 4
    switched = np.diff(running, prepend=initially)
    switching = 40 * (switched > 0).sum() + 15 * (switched < 0).sum()
    return np.maximum(10 * margin, 4 * margin) @ running - switching


@pytest.mark.parametrize("initially", [False, True])
def test_commitment_is_the_best_of_all_patterns(initially):
    vpp, found = started({"hydro": HYDRO | {"initially_running": initially}}), set()
    patterns = np.array(list(itertools.product((0, 1), repeat=8)))
    for seed in range(10):
        price = np.random.default_rng(seed).uniform(0, 90, 8)
        best = max(patterns, key=lambda running: hydro_profit(running, price, initially))
        sold_mw = offered_mw(vpp.bid(forecast("day_ahead", 8, price=price)))
        assert sold_mw == pytest.approx(best * np.where(price > 50, 10, 4))
        found.add(tuple(best))
    assert len(found) > 5


def test_a_block_order_asks_what_the_run_costs():
    vpp = started({"hydro": HYDRO}, strategy={"use": "deterministic", "block_orders": True})
    bid = vpp.bid(forecast("day_ahead", 16, product_steps=4, price=np.repeat([0, 90, 45, 90], 4)))
    (block,) = bid.blocks
    assert (block.step, block.mw, bid.orders) == (4, (10, 4, 10), ())
    assert block.limit_eur_mwh == pytest.approx(50 + 40 / 24, abs=0.005)
    sell(vpp, bid.gate, 0)  # rejected
    assert vpp.levels.values("hydro", "running", range(16), 1.0) == pytest.approx([0] * 16)


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_of_profiles_is_the_best_of_all_combinations(seed):
    """The coupling point ties the demands together: what it cannot export is lost."""
    draws = np.random.default_rng(seed)
    mw, fees = draws.uniform(0, 4, (2, 3, 24)), draws.uniform(0, 150, (2, 3))
    price = draws.uniform(20, 120, 24)

    def profit(choice):
        demand_mw = mw[[0, 1], choice].sum(axis=0)
        supply_mw = np.where(price > 50, np.minimum(20, 9 + demand_mw), 0)
        return price @ (supply_mw - demand_mw) - 50 * supply_mw.sum() - fees[[0, 1], choice].sum()

    units = {"hydro": {"kind": "hydro", "p_max_mw": 20, "cost_eur_mwh": 50}}
    for d, name in enumerate("ab"):
        options = [
            {"name": f"{p}", "mw": mw[d, p].tolist(), "cost_eur": fees[d, p]} for p in range(3)
        ]
        units[name] = {"kind": "flexible_demand", "profiles": options}
    vpp = started(units, network={"coupling_mw": {1: 9}, "units": dict.fromkeys(units, 1)})
    trades = vpp.desk.day_ahead(forecast("day_ahead", 96, product_steps=4, price=price.repeat(4)))
    best = max(itertools.product(range(3), repeat=2), key=profit)
    assert [trades.levels[name][PROFILE][0] for name in "ab"] == pytest.approx(best)
    assert trades.sold_mw[::4] @ price - trades.cost_eur == pytest.approx(profit(best))


def test_all_scenarios_share_one_profile():
    """Each profile would cancel one wind scenario, if it could be chosen afterwards."""
    early, late = [1] * 12 + [0] * 12, [0] * 12 + [1] * 12
    options = [{"name": "early", "mw": early}, {"name": "late", "mw": late}]
    units = {
        "wind": {"kind": "wind", "p_max_mw": 1},
        "demand": {"kind": "flexible_demand", "profiles": options},
    }
    winds = [(0.3, np.repeat(early, 4)), (0.7, np.repeat(late, 4))]
    given = forecast("day_ahead", 96, cases={"wind": winds}, wind=0.5, price=np.repeat(late, 4) - 1)
    trades = started(units).desk.day_ahead(given)
    assert trades.levels["demand"][PROFILE] == pytest.approx(0)  # when power is cheaper
    assert trades.sold_mw == pytest.approx(np.repeat(late, 4) - np.repeat(early, 4))


def test_sessions_move_demand_to_the_cheap_hours_and_trade_only_the_difference():
    flat = [{"name": "flat", "mw": [10] * 24}]
    vpp = started(
        {"demand": {"kind": "flexible_demand", "profiles": flat, "tolerance": 0.2}},
        intraday="profit",
    )
    rising, total_mw = np.arange(30, 54).repeat(4), 0
    for market, price, drawn_mw in [
        ("day_ahead", rising, [10, 10]),
        ("intraday_1", rising, [12, 8]),
        ("intraday_2", rising, [12, 8]),
        ("intraday_3", rising[::-1], [8, 12]),
    ]:
        bid = vpp.bid(forecast(market, 96, product_steps=4, price=price))
        sell(vpp, bid.gate, offered_mw(bid))
        total_mw += offered_mw(bid)
        assert total_mw == pytest.approx(-np.repeat(drawn_mw, 48))  # (5), (8a), (8d)
        assert vpp.position_mw(range(96)) == pytest.approx(total_mw)


@pytest.mark.parametrize(("aim", "sold_mwh"), [("profit", 24), ("balance", 0)])
def test_a_surplus_is_sold_for_profit_and_consumed_for_balance(aim, sold_mwh):
    flat = [{"name": "flat", "mw": [10] * 24}]
    demand = {"kind": "flexible_demand", "profiles": flat, "tolerance": 0.2}
    vpp, session = started({"demand": demand}, intraday=aim), forecast("intraday_1", 96)
    sell(vpp, forecast("day_ahead", 96).gate, -11)
    assert offered_mw(vpp.bid(session)).sum() / 4 == pytest.approx(sold_mwh, abs=1e-4)
