from datetime import date

import numpy as np
import pytest

from irrigation.literal import excess_charge_eur, literal_profit, small_case
from vppcosim.studies.irrigation import day
from vppcosim.studies.irrigation.solving import dispatch, dispatch_with_charges
from vppcosim.tariffs import read_tariff
from vppcosim.vpp.pool import Rules

PONDS = ("a", "b")


def with_periods(**changes):
    tariff = read_tariff()
    periods = {name: each.model_copy(update=changes) for name, each in tariff.periods.items()}
    return tariff.model_copy(update={"periods": periods})


def merit_order_profit(case):
    """Hour by hour, the best of the points where a plant is full or the system is in balance."""
    net = case.fixed_demand_mw - case.pv_mw
    order = np.argsort([unit.cost_eur_mwh for unit in case.generators])
    total = -7.4 * np.maximum(-net, 0).sum()
    for t, need in enumerate(net.sum(axis=0)):
        sizes = case.available_mw[order, t]
        steps = np.append(0, np.cumsum(sizes))
        costs = np.append(0, np.cumsum(sizes * [case.generators[g].cost_eur_mwh for g in order]))
        output = np.append(steps, np.clip(need, 0, steps[-1]))
        price = np.where(output > need, case.sale_eur_mwh[t], case.purchase_eur_mwh[t])
        total += (price * (output - need) - np.interp(output, steps, costs)).max()
    return total


@pytest.mark.parametrize("start", [date(2017, 3, 25), date(2017, 7, 10), date(2017, 10, 28)])
@pytest.mark.parametrize("negative_hours", [0, 15])
def test_dispatch_is_the_hourly_merit_order(start, negative_hours):
    case = small_case(start.month, start, days=3, negative_hours=negative_hours)
    profit = dispatch(case).accounts["profit_before_charges_eur"]
    assert profit == pytest.approx(merit_order_profit(case), abs=1e-6)


@pytest.mark.parametrize("ponds", [(), PONDS])
@pytest.mark.parametrize("seed", range(3))
def test_dispatch_equals_the_literal_model(seed, ponds):
    case = small_case(seed, days=1, negative_hours=4 * seed)
    profit = dispatch(case.with_ponds(ponds)).accounts["profit_before_charges_eur"]
    assert profit == pytest.approx(literal_profit(case, ponds, charges=False)[0], abs=1e-3)


def test_the_small_cases_do_tempt_to_buy_and_sell_at_once():
    case = small_case(2, days=1, negative_hours=8)
    exact, cheating = (literal_profit(case, PONDS, False, one_way)[0] for one_way in (True, False))
    assert cheating > exact + 100


@pytest.mark.parametrize(
    ("seed", "ponds", "options"),
    [
        (0, (), {"negative_hours": 6}),
        (1, PONDS, {"days": 1}),
        (2, PONDS, {"days": 1, "negative_hours": 8}),
        (3, PONDS, {"start": date(2017, 10, 29), "days": 1, "negative_hours": 8}),
        (4, (), {"tariff": with_periods(excess_weight=0.02)}),
        (5, ("a",), {"days": 1, "negative_hours": 5, "tariff": with_periods(excess_weight=0.004)}),
        (6, (), {"tariff": read_tariff().model_copy(update={"ordered_contracts": False})}),
    ],
)
def test_the_cone_programme_equals_the_literal_model(seed, ponds, options):
    case = small_case(seed, **options)
    operation, gap = dispatch_with_charges(case.with_ponds(ponds), gap=1e-6)
    reached, bound = literal_profit(case, ponds)
    assert reached - 0.01 <= operation.accounts["profit_eur"] <= bound + 0.01
    assert gap < 1e-5


@pytest.mark.parametrize(
    ("seed", "day", "negative_hours"),
    [(1, date(2017, 6, 12), 10), (2, date(2017, 7, 10), 12)],
    ids=["by prices", "by cuts"],
)
def test_the_first_choice_has_a_true_gap_and_later_ones_close_it(seed, day, negative_hours):
    fixed = small_case(seed, day, 1, negative_hours, tariff=with_periods(excess_weight=0.01))
    rough, exact = (dispatch_with_charges(fixed.with_ponds(PONDS), gap) for gap in (1.0, 1e-6))
    rough_eur, exact_eur = (each.operation.accounts["profit_eur"] for each in (rough, exact))
    assert exact.gap < 1e-5 < 1e-4 < rough.gap
    assert rough_eur - 1e-3 <= exact_eur <= rough_eur + rough.gap * abs(rough_eur)
    assert exact_eur == pytest.approx(literal_profit(fixed, PONDS)[1], abs=0.03)


@pytest.fixture(scope="module")
def two_months():
    fixed = small_case(7, date(2017, 6, 10), days=30, tariff=with_periods(power_eur_kw_year=90))
    return fixed, dispatch_with_charges(fixed.with_ponds(PONDS))


def test_the_excess_charge_is_equation_4(two_months):
    fixed, (operation, gap) = two_months
    drawn = np.maximum(operation.demand_mw - fixed.pv_mw, 0).sum(axis=0)
    direct = excess_charge_eur(fixed, drawn, operation.contracted_mw)
    assert direct > 100
    assert operation.accounts["excess_cost_eur"] == pytest.approx(direct, rel=1e-12)
    assert gap < 1e-6  # so the cones charged the same


def test_managed_pumps_keep_their_orders_and_ratings(two_months):
    fixed, (operation, _) = two_months
    for hours in fixed.days:
        pumped, ordered = operation.demand_mw[:, hours], fixed.fixed_demand_mw[:, hours]
        assert pumped.sum(axis=1) == pytest.approx(ordered.sum(axis=1), abs=1e-5)
    assert (operation.demand_mw.max(axis=1) <= fixed.fixed_demand_mw.max(axis=1) + 1e-6).all()
    assert (operation.demand_mw[2] == fixed.fixed_demand_mw[2]).all()
    assert (np.diff(operation.contracted_mw) >= 0).all()


def test_without_charges_the_stacked_days_equal_the_single_ones():
    free = with_periods(power_eur_kw_year=0, excess_weight=0)
    case = small_case(8, date(2017, 3, 25), days=3, negative_hours=9, tariff=free).with_ponds(PONDS)
    stacked = dispatch_with_charges(case, gap=1e-7).operation.accounts["profit_eur"]
    assert stacked == pytest.approx(dispatch(case).accounts["profit_before_charges_eur"], abs=1e-2)


def test_the_daily_order_equals_the_running_balance_of_the_co_simulation(monkeypatch):
    case = small_case(9, date(2017, 10, 28), days=3, negative_hours=5).with_ponds(PONDS)
    daily = dispatch(case).accounts["profit_before_charges_eur"]
    monkeypatch.setattr(day, "OneDay", Rules)
    assert hasattr(next(day.each_day(case)).model.ponds.unit["a"], "balance")
    assert dispatch(case).accounts["profit_before_charges_eur"] == pytest.approx(daily, abs=1e-5)
