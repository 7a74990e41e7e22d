import itertools
import json
from collections import Counter
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vppcosim.actor import Setup
from vppcosim.clock import Clock
from vppcosim.errors import InputError, RunError
from vppcosim.market.auction import AuctionMarket
from vppcosim.messages import Bid, BlockOrder, Gate, MeterReadings, Order
from vppcosim.series.data import SeriesData

CLOCK = Clock(start=date(2024, 1, 22), days=1, timezone="Europe/Berlin")


def series(values, kind="price", **more):
    return SeriesData(kind=kind, actual=tuple(np.resize(values, 96).tolist()), **more)


def started(inputs=None, vpps=("a", "b"), clock=CLOCK, seed=0, **options):
    market = AuctionMarket(**options)
    inputs = {"price": series(50.0)} if inputs is None else inputs
    market.start(
        Setup(role="market", name="market", clock=clock, seed=seed, vpps=vpps, series=inputs)
    )
    return market


def gate(market="day_ahead", steps=4, product_steps=1, first_step=0, known_steps=-48):
    return Gate(
        market=market,
        first_step=first_step,
        steps=steps,
        horizon=steps,
        product_steps=product_steps,
        known_steps=known_steps,
    )


def trade(market, at, blocks=(), **orders):
    bids = [
        Bid(
            participant=name,
            gate=at,
            orders=tuple(Order(step=s, mw=mw, limit_eur_mwh=limit) for s, mw, limit in own),
        )
        for name, own in orders.items()
    ]
    bids += [Bid(participant=f"block {n}", gate=at, blocks=(b,)) for n, b in enumerate(blocks)]
    result = market.clear(at, bids)
    market.record(result)
    return result


def sold(result, participant):
    return {t.step: t.mwh for t in result.trades if t.participant == participant}


def merit_order(*fleet, demand_mw, **options):
    stations = [{"capacity_mw": mw, "cost_eur_mwh": cost} for mw, cost in fleet]
    book = {"fleet": stations, "renewables": [], "demand_mw": demand_mw, "base_demand_mw": 0}
    return {"book": {"use": "merit_order", **book, **options}}


def test_an_hourly_product_trades_four_steps_at_their_mean_price():
    market = started({"price": series([10, 20, 30, -100])})
    result = trade(market, gate(steps=8, product_steps=4), a=[(0, 2, None), (4, 2, 0)])
    assert result.prices_eur_mwh == (-10,) * 8
    assert sold(result, "a") == dict.fromkeys(range(4), 0.5)
    assert sold(result, "background") == dict.fromkeys(range(4), -0.5)


def test_the_intraday_market_has_its_own_price_and_depth():
    book = {"use": "price_series", "depth_mw_per_eur": 10, "intraday_depth_ratio": 0.1}
    market = started({"price": series(50), "intraday_price": series(70)}, book=book)
    assert trade(market, gate(steps=1), a=[(0, 5, None)]).prices_eur_mwh == (49.5,)
    assert trade(market, gate("intraday", 1), a=[(0, 5, None)]).prices_eur_mwh == (65,)


def test_a_switched_off_market_trades_nothing():
    result = trade(started(), gate("intraday", steps=0), a=[])
    assert result.trades == result.prices_eur_mwh == ()


@pytest.mark.parametrize(("pricing", "price"), [("last_sell", 20), ("midpoint", 50)])
def test_pricing_where_a_range_would_clear(pricing, price):
    options = merit_order((100, 20), (100, 80), demand_mw=100)
    market = started({"load": series(1.0, "load", known=True)}, pricing=pricing, **options)
    assert trade(market, gate(steps=1)).prices_eur_mwh == (price,)


def test_earlier_sales_weigh_on_the_merit_order_at_later_gates():
    options = merit_order((100, 20), (100, 80), demand_mw=110)
    market = started({"load": series(1.0, "load", known=True)}, **options)
    day_ahead = trade(market, gate(steps=1), a=[(0, 6, None)])
    assert day_ahead.prices_eur_mwh == (80,)
    assert (sold(day_ahead, "fleet"), sold(day_ahead, "demand")) == ({0: 26}, {0: -27.5})
    intraday = trade(market, gate("intraday", 1), a=[(0, 6, None)])
    assert intraday.prices_eur_mwh == (20,)
    assert {t.participant: t.mwh for t in intraday.trades} == {"a": 1.5, "background": -1.5}


def test_the_merit_order_knows_nothing_from_after_the_gate():
    def prices(later):
        wind = series([0.5] * 10 + [later] * 86, "wind", forecast=(0.1,) * 96)
        inputs = {"wind": wind, "solar": series(0, "solar", known=True)}
        market = started(inputs | {"load": series(0.5, "load", known=True)}, book="merit_order")
        gates = gate(steps=96), gate("intraday", 16, first_step=11, known_steps=10)
        return [trade(market, at).prices_eur_mwh for at in gates]

    day_ahead, intraday = prices(0.0)
    assert [day_ahead, intraday] == prices(1.0)
    assert intraday[0] < day_ahead[11]


def test_reference_prices_are_those_that_clear_without_vpps():
    inputs = {"load": series([0.3, 0.9], "load", known=True)}
    own = AuctionMarket.Settings(**merit_order((100, 20), (100, 80), demand_mw=200))
    assert AuctionMarket.reference_prices(own, inputs, CLOCK).actual == (20, 80) * 48


@pytest.mark.parametrize(
    ("order", "fault"),
    [
        ((8, 1, None), "outside the 8 steps"),
        ((1, 1, None), "inside a product"),
        ((0, 1e9, 0), "MW"),
    ],
)
def test_an_order_that_fits_no_product_is_refused(order, fault):
    with pytest.raises(RunError, match=f"order of 'a'.*{fault}"):
        trade(started(), gate(steps=8, product_steps=4), a=[order])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": {}}, "needs the series 'price'"),
        ({"inputs": {"price": series(9000)}}, "2024-01-22 00:00 is outside the market's range"),
        ({"vpps": ("tso",)}, "rename the VPP"),
        ({"vpps": ("background",)}, "rename the VPP"),
        ({"inputs": {"price": series(1), "surplus_price": series(1)}}, "go together"),
    ],
)
def test_bad_input_is_refused_at_the_start(arguments, message):
    with pytest.raises(InputError, match=message):
        started(**arguments)


FLEET = (4, -10), (4, 20), (4, 50), (6, 90)
DEMANDS_MW = 6, 10, 13
blocks = st.builds(
    lambda first, volumes, side, limit: BlockOrder(
        step=first, mw=tuple(side * mw for mw in volumes[: 3 - first]), limit_eur_mwh=limit
    ),
    st.integers(0, 2),
    st.lists(st.integers(1, 5), min_size=1, max_size=3),
    st.sampled_from([1, 1, -1]),
    st.integers(-15, 95),
)


def power_of(block):
    return np.pad(block.mw, (block.step, 3 - block.step - len(block.mw)))


def welfare_by_hand(chosen):
    """None if the stations cannot make up the rest, or if a block makes a loss."""
    megawatts = [cost for mw, cost in FLEET for _ in range(mw)]
    rest = (np.array(DEMANDS_MW) - sum(map(power_of, chosen))).astype(int)
    if rest.min() < 0:
        return None
    prices = [-500 if n == 0 else 4000 if n > len(megawatts) else megawatts[n - 1] for n in rest]
    if any(power_of(b) @ prices < b.limit_eur_mwh * sum(b.mw) for b in chosen):
        return None
    cost = sum(sum(megawatts[:n]) + 4000 * max(n - len(megawatts), 0) for n in rest)
    return -cost - sum(b.limit_eur_mwh * sum(b.mw) for b in chosen)


@settings(max_examples=150)
@given(st.lists(blocks, min_size=1, max_size=7))
def test_blocks_agree_with_brute_force_and_none_makes_a_loss(offered):
    load = series(DEMANDS_MW, "load", known=True)
    result = trade(
        started({"load": load}, **merit_order(*FLEET, demand_mw=1)), gate(steps=3), offered
    )
    accepted = []
    for index, block in enumerate(offered):
        if energy := sold(result, f"block {index}"):
            assert energy == {step: mw / 4 for step, mw in enumerate(block.mw, block.step)}
            income = sum(mwh * result.prices_eur_mwh[step] for step, mwh in energy.items())
            assert income >= block.limit_eur_mwh * sum(energy.values())
            accepted.append(block)
    subsets = (c for n in range(len(offered) + 1) for c in itertools.combinations(offered, n))
    assert welfare_by_hand(accepted) == max(
        w for w in map(welfare_by_hand, subsets) if w is not None
    )


def test_a_block_that_would_spoil_its_own_price_is_rejected():
    market = started(book={"use": "price_series", "depth_mw_per_eur": 1})
    result = trade(market, gate(steps=1), [BlockOrder(step=0, mw=(10,), limit_eur_mwh=42)])
    assert (result.prices_eur_mwh, result.trades) == ((50,), ())


def test_blocks_that_only_meet_each_other_still_trade():
    options = merit_order(demand_mw=0)
    market = started({"load": series(0, "load", known=True)}, pricing="midpoint", **options)
    pair = [BlockOrder(step=0, mw=(mw,), limit_eur_mwh=limit) for mw, limit in ((4, 0), (-4, 3000))]
    result = trade(market, gate(steps=1), pair)
    assert (sold(result, "block 0"), sold(result, "block 1")) == ({0: 1}, {0: -1})


def test_a_block_search_that_is_cut_short_says_so():
    market = started(block_search_limit=2)
    trade(market, gate(), [BlockOrder(step=0, mw=(1,), limit_eur_mwh=n) for n in range(5)])
    assert [solve.status for solve in market.solves] == ["search_limit"]


def imbalance_prices(market, steps=range(96)):
    readings = (MeterReadings(step=step, totals_mwh={"a": 1, "b": -1}) for step in steps)
    return np.array([[t.price_eur_mwh for t in market.settle(r).imbalances[:2]] for r in readings])


@pytest.mark.parametrize(
    ("scheme", "day_ahead", "balancing", "surplus", "deficit"),
    [
        ("dual", 50, 30, 30, 50),  # a long system: Gomes (1) and (2)
        ("dual", 50, 80, 50, 80),  # a short one: (3) and (4)
        ("dual", 0, -25, -25, 0),
        ("dual", -40, -10, -40, -10),
        ("single", 50, 30, 30, 30),
        ("single", -40, 80, 80, 80),
    ],
)
def test_imbalance_prices_from_a_balancing_price(scheme, day_ahead, balancing, surplus, deficit):
    inputs = {"price": series(day_ahead), "imbalance_price": series(balancing)}
    assert imbalance_prices(started(inputs, imbalance=scheme), [0]).tolist() == [[surplus, deficit]]


def test_published_dual_prices_are_taken_as_they_are():
    inputs = {"price": series(50), "surplus_price": series(55), "deficit_price": series(70)}
    assert imbalance_prices(started(inputs), [0]).tolist() == [[55, 70]]
    with pytest.raises(InputError, match="use `dual`"):
        started(inputs, imbalance="single")


def test_modelled_imbalance_prices_have_the_stated_means():
    clock = CLOCK.model_copy(update={"days": 150})
    inputs = {"price": SeriesData(kind="price", actual=(-5.0,) * clock.steps)}
    spreads = {"surplus_discount_eur_mwh": 10, "deficit_premium_eur_mwh": 30}
    steps = range(0, clock.steps, 8)
    dual, single = (
        imbalance_prices(started(inputs, clock=clock, imbalance={"use": use, **spreads}), steps)
        for use in ("dual", "single")
    )
    discount, premium = -5 - dual[:, 0], dual[:, 1] + 5
    assert (np.minimum(discount, premium) == 0).all()
    assert (discount.mean(), premium.mean()) == pytest.approx((10, 30), rel=0.12)
    assert single == pytest.approx(np.outer(-5 + premium - discount, [1, 1]))


orders = st.lists(
    st.tuples(st.integers(0, 3), st.floats(-20, 20), st.none() | st.floats(-60, 120)), max_size=6
)


@given(orders, orders, orders, st.floats(-9, 9), st.floats(-9, 9), st.booleans())
def test_energy_and_money_are_conserved(first, second, later, meter_a, meter_b, fleet):
    inputs = {"price": series([50, -20, 0, 110]), "load": series([0.2, 1], "load", known=True)}
    deep = {"book": {"use": "price_series", "depth_mw_per_eur": 2}}
    market = started(inputs, **(merit_order((30, -5), (40, 60), demand_mw=50) if fleet else deep))
    trades = [*trade(market, gate(), a=first, b=second).trades]
    trades += trade(market, gate("intraday_1"), a=later, b=first).trades
    meters = {"a": meter_a, "b": meter_b}
    for step in range(4):
        trades += market.settle(MeterReadings(step=step, totals_mwh=meters)).imbalances
        now = [t for t in trades if t.step == step]
        assert sum(t.mwh for t in now) == pytest.approx(0, abs=1e-9)
        assert sum(t.mwh * t.price_eur_mwh for t in now) == pytest.approx(0, abs=1e-6)
        energy = Counter()
        for t in now:
            energy[t.participant] += t.mwh
        assert {name: energy[name] for name in meters} == pytest.approx(meters)
    assert market.save_state() == {"positions_mwh": {}, "day_ahead_prices": {}}


def test_a_restored_market_settles_alike():
    options = {"book": {"use": "price_series", "depth_mw_per_eur": 1}}
    market, restored = started(**options), started(**options)
    trade(market, gate(), a=[(2, 8, None)])
    restored.load_state(json.loads(json.dumps(market.save_state())))
    readings = MeterReadings(step=2, totals_mwh={"a": 1.5})
    settlement = restored.settle(readings)
    assert settlement == market.settle(readings)
    assert settlement.imbalances[0].mwh == -0.5
