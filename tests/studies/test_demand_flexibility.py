import numpy as np
import pytest

from vppcosim.errors import InputError
from vppcosim.messages import DAY_AHEAD, PRICE
from vppcosim.scenario.loading import load_scenario
from vppcosim.studies.demand_flexibility import study
from vppcosim.studies.demand_flexibility.case import cases
from vppcosim.studies.demand_flexibility.day import Day
from vppcosim.studies.demand_flexibility.values import by_tolerance, cut_offs, free_of_charge


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return study(None, tmp_path_factory.mktemp("study"), percents=(0, 20))


def test_a_profile_is_chosen_just_under_its_cut_off_and_not_just_over(result):
    day = Day(cases(None)["clear"])
    free = [free_of_charge(demand) for demand in day.demands]
    rows = result.tables["cut_offs"].frame.query("day == 'clear' and cut_off_eur > 0")
    assert set(rows.verdict) == {"optimal", "suboptimal"}
    for row in rows.itertuples():
        (demand,) = (each for each in free if each.name == row.demand)
        (profile,) = (each for each in demand.profiles if each.name == row.profile)
        for eur, chosen in ((row.cut_off_eur - 0.5, 1), (row.cut_off_eur + 0.5, 0)):
            priced = demand.profiles[0], profile.model_copy(update={"cost_eur": eur})
            offered = demand.model_copy(update={"profiles": priced})
            assert day.chosen(day.day_ahead([*free, offered]), offered) == chosen


def test_tolerance_adds_profit_on_both_days(result):
    gains = result.tables["tolerance"].frame.query("tolerance_percent == 20").gain_eur
    assert len(gains) == 2 and (gains > 0).all()
    assert all(f"{gain:,.0f}" in result.finding for gain in gains)


def test_without_network_and_ramps_both_values_have_a_closed_form():
    others = dict.fromkeys(("hydro", "solar_thermal", "airport", "residential"))
    units = others | {"industrial": {"ramp_mw_per_hour": None}}
    scenario = {"extends": "iberian_sessions", "vpps": {"vpp": {"network": None, "units": units}}}
    day = Day(load_scenario(scenario))
    price = day.windows[DAY_AHEAD].profile(PRICE)
    later = day.windows["intraday_1"].profile("intraday_price")
    mw = np.array([profile.mw for profile in day.demands[0].profiles])
    assert list(cut_offs(day).cut_off_eur) == pytest.approx((mw[0] - mw[1:]) @ price)

    # From the bottom of the band, the cheapest hours are filled until the day's energy is reached.
    chosen, order = mw[(mw @ price).argmin()], later.argsort()
    filled = np.diff(np.minimum(np.cumsum(0.6 * chosen[order]), 0.3 * chosen.sum()), prepend=0)
    _, after = by_tolerance(day, (0, 30))
    gain = after[30].profit_eur - after[0].profit_eur
    assert gain == pytest.approx(0.3 * chosen @ later - filled @ later[order], abs=0.01)


def test_both_days_take_the_prices_of_a_file(tmp_path):
    rows = [f"2024-05-0{1 + hour // 24}T{hour % 24:02}:00+02:00,{hour}" for hour in range(20, 50)]
    file = tmp_path / "prices.csv"
    file.write_text("\n".join(["time,price", *rows]))
    for scenario in cases(tmp_path).values():
        assert list(Day(scenario).windows[DAY_AHEAD].profile(PRICE)) == list(range(24, 48))
    file.write_text("\n".join(["time,price", *rows[:20]]))
    with pytest.raises(InputError, match=r"prices\.csv.*needs a whole day"):
        cases(tmp_path)
