import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from vppcosim.market.clearing import Auction, Offer, Rules, Slope

RULES = Rules(floor_eur_mwh=-500, cap_eur_mwh=4000, increment_mw=0.1)


def clear(*offers, rules=RULES, slope=None):
    return Auction([Offer(*offer) for offer in offers], rules, slope).clear()


def omie_offers(shared_data, flag):
    def number(text):
        return float(text.replace(".", "").replace(",", "."))

    text = (shared_data / "auction/OfferAndDemandCurve_1_20090102.TXT").read_text("latin-1")
    rows = [row for row in csv.reader(text.splitlines(), delimiter=";") if row[7:8] == [flag]]
    return [
        (f"unit {index}", number(row[5]) * (1 if row[4] == "V" else -1), 10 * number(row[6]))
        for index, row in enumerate(rows)
    ]


@pytest.mark.parametrize(("flag", "price", "mwh"), [("C", 53.69, 25312.1), ("O", 49.94, 25347.1)])
def test_omie_curves_clear_as_published(shared_data, flag, price, mwh):
    clearing = clear(*omie_offers(shared_data, flag))
    assert clearing.lowest == pytest.approx(price, abs=1e-9)
    assert clearing.volume_lots == round(mwh * 10)


def test_ties_are_shared_pro_rata():
    sold = clear(("a", 30, 40), ("b", 10, 40), ("cheap", 5, 10), ("buyer", -25, 90)).sold_lots
    assert sold == {"a": 150, "b": 50, "cheap": 50, "buyer": -250}
    bought = clear(("a", -30, 40), ("b", -10, 40), ("seller", 8, 10)).sold_lots
    assert bought == {"a": -60, "b": -20, "seller": 80}


def test_odd_lots_of_a_tie_are_not_lost():
    sold = clear(("c", 1, 40), ("a", 1, 40), ("b", 1, 40), ("buyer", -1, None)).sold_lots
    assert sold == {"a": 4, "b": 3, "c": 3, "buyer": -10}


def test_prices_go_below_zero():
    clearing = clear(("must run", 10, -80), ("wind", 10, -20), ("gas", 9, 60), ("load", -15, None))
    assert (clearing.lowest, clearing.highest) == (-20, -20)
    assert clearing.sold_lots == {"must run": 100, "wind": 50, "load": -150}


@pytest.mark.parametrize(("sell", "buy", "price"), [(10, 4, -500), (4, 10, 4000)])
def test_orders_without_a_limit_are_rationed_at_the_floor_or_the_cap(sell, buy, price):
    clearing = clear(("seller", sell, None), ("buyer", -buy, None))
    assert (clearing.lowest, clearing.highest, clearing.volume_lots) == (price, price, 40)


@pytest.mark.parametrize(("mw", "lots"), [(0.09, 0), (0.1, 1), (0.2999999, 3), (-1.29, -12)])
def test_volumes_round_towards_zero(mw, lots):
    assert clear(("vpp", mw, None), slope=Slope(50)).sold_lots.get("vpp", 0) == lots


def test_a_curve_of_small_steps_is_not_rounded_away():
    curve = [("vpp", 0.04, limit) for limit in range(25)]
    assert clear(*curve, slope=Slope(50)).sold_lots == {"vpp": 10}


@pytest.mark.parametrize("increment", [0, 0.1])
def test_no_price_comes_from_a_rounding_residue(increment):
    assert 0.1 + 0.2 > 0.3
    clearing = clear(
        ("cheap", 0.3, 10),
        ("dear", 5, 900),
        ("one", -0.1, None),
        ("two", -0.2, None),
        ("noise", -1e-9, None),
        rules=Rules(-500, 4000, increment),
    )
    assert clearing.lowest == 10


def test_a_limit_beyond_the_range_never_trades():
    assert clear(("seller", 1, 5000), ("buyer", -1, None)).volume_lots == 0
    assert clear(("seller", 1, None), ("buyer", -1, -600)).volume_lots == 0


def test_depth_moves_the_price_along_a_line():
    assert clear(("vpp", 30, None), slope=Slope(50, 10)).lowest == pytest.approx(47)
    assert clear(("vpp", -30, None), slope=Slope(50, 10)).lowest == pytest.approx(53)
    limited = clear(("vpp", 30, 48), slope=Slope(50, 10))
    assert (limited.lowest, limited.sold_lots) == (48, {"vpp": 200})


books = st.lists(
    st.tuples(st.integers(-40, 40).filter(bool), st.integers(-4, 6).map(lambda n: 10.0 * n)),
    min_size=1,
    max_size=10,
)


@given(books)
def test_welfare_is_that_of_the_linear_program(book):
    offers = [(str(index), lots / 10, limit) for index, (lots, limit) in enumerate(book)]
    clearing = clear(*offers)
    best = linprog(
        [limit for _, limit in book],
        A_eq=[[1] * len(book)],
        b_eq=[0],
        bounds=[sorted((0, lots)) for lots, _ in book],
    )
    sold = [clearing.sold_lots.get(name, 0) for name, _, _ in offers]
    assert sum(sold) == 0
    assert sum(lots * limit for lots, (_, limit) in zip(sold, book, strict=True)) == pytest.approx(
        best.fun
    )
    assert clearing.welfare == pytest.approx(-best.fun)
    assert clear(*reversed(offers)) == clearing


@given(books, st.sampled_from([None, Slope(20), Slope(15, 0.07), Slope(-7, 3)]))
def test_nobody_regrets_the_price(book, slope):
    offers = [(str(index), lots / 10, limit) for index, (lots, limit) in enumerate(book)]
    clearing = clear(*offers, slope=slope)
    for price in (clearing.lowest, clearing.highest):
        for index, (lots, limit) in enumerate(book):
            sold = clearing.sold_lots.get(str(index), 0)
            assert 0 <= sold / lots <= 1
            if price != limit:
                assert sold == (lots if lots * (price - limit) > 0 else 0)
    if slope and slope.depth_mw_per_eur < float("inf"):
        taken_mw = slope.depth_mw_per_eur * (slope.price_eur_mwh - clearing.lowest)
        assert abs(sum(clearing.sold_lots.values()) / 10 - taken_mw) < 0.1
