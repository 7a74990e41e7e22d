from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from vppcosim.clock import Clock
from vppcosim.series.synthetic import SyntheticSettings, generate

MODELS = "wind", "solar", "load", "heat", "price"
YEAR = Clock(start=date(2024, 1, 1), days=366, timezone="Europe/Berlin")


def generated(model, clock=YEAR, steps=None, seed=1, **options):
    return generate(
        SyntheticSettings(model=model, **options), clock, steps or range(clock.steps), seed
    )


@pytest.fixture(scope="module")
def year():
    return {model: generated(model) for model in MODELS}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("day", [45, 90, 300])  # the last two are clock changes
def test_a_day_is_the_same_in_any_run(year, model, day):
    alone = Clock(start=YEAR.date_of(day), days=1, timezone=YEAR.timezone)
    steps = YEAR.day_steps(day)
    assert generated(model, alone)[0] == pytest.approx(year[model][0][steps], abs=1.1e-6)


@pytest.mark.parametrize("model", MODELS[:4])
def test_profiles_are_per_unit(year, model):
    actual = year[model][0]
    assert 0 <= actual.min() < 0.3 < 0.7 < actual.max() <= 1


def test_seeds_and_sites_give_other_weather(year):
    for other in ({"seed": 2}, {"site": "coast"}):
        assert abs(np.corrcoef(year["wind"][0], generated("wind", **other)[0])[0, 1]) < 0.35


@pytest.mark.parametrize(
    ("model", "options", "mean"),
    [("wind", {"mean": 0.15}, 0.15), ("wind", {"mean": 0.5}, 0.5), ("price", {}, 80)],
)
def test_the_long_run_mean_is_as_set(model, options, mean):
    means = [generated(model, seed=seed, **options)[0].mean() for seed in range(6)]
    assert np.mean(means) == pytest.approx(mean, rel=0.08)


@pytest.mark.parametrize(("day", "rise", "sunset"), [(172, 4.72, 21.55), (355, 8.25, 15.9)])
def test_the_sun_rises_and_sets_as_in_berlin(day, rise, sunset):
    steps = YEAR.day_steps(day)
    actual, _ = generated("solar", steps=steps, latitude=52.52, longitude=13.4)
    lit = YEAR.local_hours(steps)[actual > 0]
    assert (lit[0], lit[-1] + 0.25) == pytest.approx((rise, sunset), abs=0.3)


def test_seasons(year):
    def winter_over_summer(values):
        return values[: 60 * 96].mean() / values[152 * 96 : 213 * 96].mean()

    assert winter_over_summer(year["heat"][0]) > 3
    assert winter_over_summer(year["solar"][0]) < 0.35
    assert winter_over_summer(generated("solar", latitude=-40)[0]) > 2


def test_prices_fall_with_wind_and_sun_and_go_below_zero(year):
    price = year["price"][0]
    assert np.corrcoef(price, year["wind"][0] + year["solar"][0])[0, 1] < -0.6
    assert 0.002 < (price < 0).mean() < 0.1


@pytest.mark.parametrize("model", ["wind", "solar", "price"])
def test_forecasts_are_good_but_not_perfect(year, model):
    actual, forecast = year[model]
    assert 0.1 < (actual - forecast).std() / actual.std() < 0.45
    assert abs((actual - forecast).mean()) < 0.03 * actual.mean()


def test_a_setting_of_another_model_is_refused():
    with pytest.raises(ValidationError, match="`latitude` belongs to the solar model"):
        SyntheticSettings(model="wind", latitude=40)
