"""The flexibility auction against brute force."""

import itertools

import numpy as np
import pytest

from vppcosim.dso.flexibility_auction import Auction


def random_auction(seed):
    random = np.random.default_rng(seed)
    offers, limits = random.integers(2, 6), random.integers(1, 3)
    offered = random.uniform(0.1, 1, offers)
    effect = random.uniform(-0.2, 1, (limits, offers))
    needed = effect @ (offered * random.uniform(0, 1, offers))  # so it can be met
    return Auction(offered, random.choice([0, 5, 20, 20, 37.5, 90], offers), effect, needed)


def cheapest_corner(auction):
    """Tries every point where as many bounds and limits meet as there are offers."""
    size = len(auction.offered_mw)
    rows = np.vstack([auction.effect, np.eye(size), -np.eye(size)])
    least = np.concatenate([auction.needed_mw, np.zeros(size), -auction.offered_mw])
    costs = []
    for chosen in map(list, itertools.combinations(range(len(rows)), size)):
        if abs(np.linalg.det(rows[chosen])) > 1e-9:
            corner = np.linalg.solve(rows[chosen], least[chosen])
            if (rows @ corner >= least - 1e-9).all():
                costs.append(auction.price_eur_mwh @ corner)
    return min(costs)


@pytest.mark.parametrize("seed", range(60))
def test_it_agrees_with_brute_force(seed):
    auction = random_auction(seed)
    bought = auction.clear()
    assert (auction.effect @ bought >= auction.needed_mw - 1e-6).all()
    assert (bought >= 0).all() and (bought <= auction.offered_mw).all()
    assert auction.price_eur_mwh @ bought == pytest.approx(cheapest_corner(auction), abs=1e-6)


@pytest.mark.parametrize("scarcity", [1, 4])
@pytest.mark.parametrize("seed", range(40))
def test_at_marginal_prices_nobody_would_sell_more_or_less(seed, scarcity):
    met = random_auction(seed)
    auction = Auction(met.offered_mw, met.price_eur_mwh, met.effect, met.needed_mw * scarcity)
    bought = auction.clear()
    gain = auction.marginal_prices(bought) - auction.price_eur_mwh
    assert (gain[bought > 0] >= 0).all()
    assert (gain[bought < auction.offered_mw - 1e-6] < 1e-3).all()


def one_limit(needed_mw):
    effect = np.array([[1.0, 0.5, 1.0]])
    return Auction(np.ones(3), np.array([10.0, 12, 20]), effect, np.array([needed_mw]))


@pytest.mark.parametrize(
    ("needed_mw", "bought_mw", "per_relief"),
    [(0.5, [0.5, 0, 0], 10), (1.5, [1, 0, 0.5], 20), (2.25, [1, 0.5, 1], 24), (9, [1, 1, 1], 24)],
)
def test_the_dearest_relief_bought_sets_the_price(needed_mw, bought_mw, per_relief):
    auction = one_limit(needed_mw)
    assert auction.clear() == pytest.approx(bought_mw)
    prices = auction.marginal_prices(auction.clear())
    assert prices == pytest.approx(per_relief * auction.effect[0], abs=1e-3)


def test_what_is_free_is_bought_only_if_needed():
    auction = Auction(np.ones(2), np.zeros(2), np.array([[0.5, 1.0]]), np.array([0.25]))
    assert auction.clear() == pytest.approx([0, 0.25])
