"""The flexibility market: the DSO with scripted sellers, then with optimising VPPs."""

import numpy as np
import pytest

from dso.stage import Stage, nine_o_clock
from grid.cases import results, runpp
from vppcosim.grid.injections import Injections
from vppcosim.messages import FlexibilityOffer, Switching
from vppcosim.vpp.flexibility import priced_steps

PRICES = {4: 30.0, 5: 10.0, 8: 20.0, 10: 50.0}


class Market(Stage):
    """`sellers` offer all that they can move, and deliver `keeps` of an award at each bus."""

    def __init__(self, down=0.6, sellers="ab", prices=PRICES, keeps=None, **settings):
        devices = nine_o_clock(down=down, owners="aabb")
        super().__init__(devices, use="flexibility_market", **settings)
        self.sellers, self.prices, self.keeps = sellers, prices, keeps or {}
        self.offers = {}

    def schedules(self, step):
        return [
            each.model_copy(update={"offers": self.offers.pop(each.vpp, ())})
            for each in super().schedules(step)
        ]

    def reschedule(self, request):
        if request.vpp not in self.sellers:
            return super().reschedule(request) if request.constraints else None
        mine = {d.bus: d for d in self.devices if d.owner == request.vpp}
        self.offers[request.vpp] = tuple(
            FlexibilityOffer(bus=bus, mw=-mine[bus].down, price_eur_mwh=self.prices[bus])
            for bus in request.tender
        )
        for bus, mw in request.awards_mw.items():
            mine[bus].now = mine[bus].p_mw + max(mw, -self.keeps.get(bus, np.inf))

    def given_mw(self):
        return {d.bus: d.p_mw - d.now.real for d in self.devices if d.now != d.p_mw}

    def paid(self, **p_mw):
        payments = self.dso.settle(self.readings(**p_mw)).payments
        return {p.payee: p.eur for p in payments if p.reason == "relief"}


@pytest.fixture
def market():
    market = Market()
    market.validate()
    return market


def test_it_buys_the_cheapest_and_no_more_than_plain_pandapower_needs(market):
    assert market.acceptance.outcome == "relieved" and len(market.rounds) == 2
    assert [request.tender for request in market.rounds[0]] == [
        {4: "down", 5: "down"},
        {8: "down", 10: "down"},
    ]
    assert market.given_mw() == pytest.approx({5: 0.6, 8: 0.49}, abs=0.01)
    assert 99.95 < np.nanmax(market.accepted()[2]) <= 100


def test_no_other_purchase_clears_the_grid_for_less(market):
    """Each other order of taking the buses, cut off at the same cost, leaves an overload."""
    budget = 0.995 * sum(PRICES[bus] * mw for bus, mw in market.given_mw().items())
    injections = Injections(market.spec, [device.unit for device in market.devices])
    for order in [(5, 8), (8, 5), (5, 4), (5, 10), (8, 4), (4, 5)]:
        left, given = budget, {}
        for bus in order:
            given[bus] = min(0.6, left / PRICES[bus])
            left -= given[bus] * PRICES[bus]
        power = np.array([d.p_mw - given.get(d.bus, 0) for d in market.devices], complex)
        net = runpp(market.spec, injections.background({}) + injections.by_bus(power), Switching())
        assert np.nanmax(results(market.spec, net)[2]) > 100


def test_pay_as_bid(market):
    assert market.paid() == pytest.approx({"a": 1.5, "b": 20 * market.given_mw()[8] / 4})


def test_marginal_prices_follow_the_sensitivities():
    market = Market(pricing="marginal")
    market.validate()
    at_bus_5 = 20 * 0.924 / 0.919  # a_P of line 1 at buses 5 and 8
    expected = {"a": at_bus_5 * 0.6 / 4, "b": 20 * market.given_mw()[8] / 4}
    assert market.paid() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("metered_mw", "eur"), [(0.3, 0.75), (0.9, 1.5), (-0.1, 0)])
def test_only_what_was_bought_and_metered_is_paid(market, metered_mw, eur):
    assert market.paid(bus5=1.012 - metered_mw).get("a", 0) == pytest.approx(eur)


def test_an_award_that_is_not_kept_goes_to_the_next_offer():
    market = Market(keeps={5: 0.2})
    assert market.validate().outcome == "relieved"
    assert market.given_mw() == pytest.approx({5: 0.2, 8: 0.6, 4: 0.29}, abs=0.01)
    assert market.paid()["a"] == pytest.approx((10 * 0.2 + 30 * market.given_mw()[4]) / 4)


@pytest.mark.parametrize("pricing", ["pay_as_bid", "marginal"])
def test_too_few_offers_end_in_curtailment_at_a_finite_price(pricing):
    market = Market(down=0.1, pricing=pricing)
    assert market.validate().outcome == "curtailed"
    assert market.given_mw() == pytest.approx(dict.fromkeys(PRICES, 0.1))
    assert np.nanmax(market.accepted()[2]) <= 100
    mean_price = 27.5 if pricing == "pay_as_bid" else 50
    assert sum(market.paid().values()) == pytest.approx(mean_price * 0.4 / 4, rel=0.01)


def test_offers_above_the_cap_are_left():
    market = Market(price_cap_eur_mwh=15)
    assert market.validate().outcome == "curtailed"
    assert market.given_mw() == pytest.approx({5: 0.6})


def test_a_negative_price_does_not_make_it_buy_more():
    market = Market(down=2, prices=PRICES | {5: -50})
    market.validate()
    assert market.given_mw() == pytest.approx({5: 1.09}, abs=0.01)
    assert market.paid() == {"a": 0}


@pytest.mark.parametrize("sellers", ["a", ""])
def test_a_vpp_without_offers_is_asked_for_the_rest_at_the_fixed_price(sellers):
    market = Market(down=0.4, sellers=sellers)
    assert market.validate().outcome == "relieved"
    given = market.given_mw()
    assert market.paid()["b"] == pytest.approx(40 * (given[8] + given.get(10, 0)) / 4, rel=0.01)
    assert not sellers or given[4] + given[5] == pytest.approx(0.8)


def test_steps_follow_a_bent_cost_curve():
    steps = priced_steps(lambda mw: (10 * mw + 30 * max(mw - 0.75, 0)) / 4, 1.0)
    assert steps == [(0.75, 10), (0.25, 40)]


def test_steps_are_never_below_cost_nor_falling():
    steps = priced_steps(lambda mw: (40 * mw - 90 * max(mw - 0.5, 0)) / 4, 1.0)
    assert steps == [(1.0, 40)]


TWO_BATTERIES = {
    "dso.use": "flexibility_market",
    "vpps.one.units.battery": {"initial_fraction": 0, "p_max_mw": 0.75, "cost_eur_mwh": 5},
    "vpps.two.units.dear": {
        "kind": "battery", "bus": 1, "p_max_mw": 1, "energy_max_mwh": 2,
        "initial_fraction": 0, "efficiency": 1, "cost_eur_mwh": 15,
    },
}  # fmt: skip


def test_optimising_vpps_offer_their_real_costs(play):
    """At a flat price, a lossless battery's cost is its wear in and out, whatever its aim."""
    ledger = play(TWO_BATTERIES).ledger.query("reason == 'relief'")
    first = ledger[ledger.time == ledger.time.min()].set_index("payee")
    assert dict(first.mwh * 4) == pytest.approx({"one": 0.75, "two": 0.25}, abs=1e-3)
    assert dict(first.eur / first.mwh) == pytest.approx({"one": 10, "two": 30})
    assert play(TWO_BATTERIES).kpis["curtailed_mwh"] == 0
