import json
from datetime import date, time

import numpy as np
import pytest

from vppcosim.actor import Setup
from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.forecaster import Forecaster
from vppcosim.messages import IMBALANCE_PROFILES, Forecast, Gate
from vppcosim.series.data import SeriesData
from vppcosim.series.synthetic import SyntheticSettings, generate

CLOCK = Clock(start=date(2024, 3, 29), days=30, timezone="Europe/Berlin")
STEPS = range(-70 * 96, CLOCK.steps)
MANY_CASES = {"price_cases": 3, "imbalance_cases": 3, "samples": 40}


def synthetic(model, with_forecast=True, site=""):
    actual, forecast = generate(SyntheticSettings(model=model, site=site), CLOCK, STEPS, seed=5)
    forecast = tuple(forecast.tolist()) if with_forecast and forecast is not None else None
    return SeriesData(kind=model, first_step=STEPS.start, actual=actual.tolist(), forecast=forecast)


@pytest.fixture(scope="module")
def inputs():
    return {name: synthetic(name) for name in ("wind", "solar", "price", "load")}


@pytest.fixture(scope="module")
def blind_inputs(inputs):
    bare = {name: edited(series, forecast=None) for name, series in inputs.items()}
    return bare | {"imbalance_price": synthetic("price", with_forecast=False, site="balancing")}


def edited(series, **changes):
    return SeriesData(**series.model_dump() | changes)


def started(series, use="copula", wanted=None, seed=0, market=None, **options):
    forecaster = Forecaster.find(use)(**options)
    wanted = wanted or (*(n for n in series if n != "imbalance_price"), *IMBALANCE_PROFILES)
    setup = Setup(
        role="forecaster",
        name="forecaster",
        clock=CLOCK,
        seed=seed,
        vpps=("vpp",),
        series=series,
        subscriptions={"vpp": wanted},
        market_rules=market or {},
    )
    forecaster.start(setup)
    return forecaster


def day_ahead(day):
    steps, noon = CLOCK.day_steps(day), CLOCK.step_at(CLOCK.instant(day - 1, time(12)))
    count = len(steps)
    return Gate(
        market="day_ahead", first_step=steps.start, steps=count, horizon=count, known_steps=noon
    )


def intraday(step):
    return Gate(market="intraday", first_step=step, steps=1, horizon=16, known_steps=step - 1)


def statuses(forecaster):
    return {solve.problem: solve.status for solve in forecaster.solves}


@pytest.mark.parametrize(("day", "steps"), [(0, 96), (2, 92)])
def test_sixteen_scenarios_around_the_point_forecast(inputs, day, steps):
    forecast = started(inputs).forecast(day_ahead(day))
    scenarios = list(forecast.scenarios())
    probabilities = np.array([scenario.probability for scenario in scenarios])
    assert (len(scenarios), probabilities.sum()) == (16, pytest.approx(1))
    for name in ("wind", "solar"):
        values = np.array([scenario.profiles[name] for scenario in scenarios])
        point = inputs[name].forecast_at(CLOCK.day_steps(day))
        assert values.shape == (16, steps)
        assert probabilities @ values == pytest.approx(point, abs=2e-6)
        assert 0 <= values.min() <= values.max() <= 1
        assert np.ptp(values, axis=0).max() > 0.02
    assert not values[:, point == 0].any()
    assert Forecast.model_validate_json(forecast.model_dump_json()) == forecast


def test_unreduced_cases_have_the_assumed_spread_memory_and_site_correlation():
    flat = SeriesData(kind="wind", actual=(0.5,) * 96, forecast=(0.5,) * 96)
    options = {"wind_cases": 100, "samples": 100, "wind_error_pu": 0.1, "error_memory_hours": 1}
    forecaster = started({"east": flat, "west": flat}, wanted=("east", "west"), **options)
    cases = forecaster.forecast(day_ahead(0)).uncertainties["wind"]
    east, west = (np.array([case.profiles[name] for case in cases]) for name in ("east", "west"))
    assert east.std() == pytest.approx(0.1, rel=0.06)
    assert np.corrcoef(east.flat, west.flat)[0, 1] == pytest.approx(0.7, abs=0.05)
    assert np.corrcoef(east[:, 4:].flat, east[:, :-4].flat)[0, 1] == pytest.approx(0.37, abs=0.06)
    assert statuses(forecaster)["errors of east"] == "assumed"


def test_fitted_cases_cover_what_then_happens(inputs):
    forecaster = started(inputs, wanted=("wind",), wind_cases=40, samples=40)
    inside = []
    for day in range(30):
        cases = forecaster.forecast(day_ahead(day)).uncertainties["wind"]
        low, high = np.quantile([case.profiles["wind"] for case in cases], [0.1, 0.9], axis=0)
        actual = inputs["wind"].actual_at(CLOCK.day_steps(day))
        inside += ((low <= actual) & (actual <= high)).tolist()
    assert statuses(forecaster)["errors of wind"] == "fitted"
    assert np.mean(inside) == pytest.approx(0.8, abs=0.07)


def rewritten_from(series, step, prices_from):
    def rewritten(name, one):
        values = np.array(one.actual)
        values[(prices_from if name == "price" else step) - one.first_step :] = 0.777
        return edited(one, actual=values.tolist())

    return {name: rewritten(name, one) for name, one in series.items()}


@pytest.mark.parametrize("use", ["copula", "persistence"])
@pytest.mark.parametrize("source", ["inputs", "blind_inputs"])
@pytest.mark.parametrize(
    ("gate", "public_day"), [(day_ahead(3), 2), (intraday(96 + 40), 1), (intraday(96 + 90), 1)]
)
def test_nothing_from_after_the_gate_is_used(request, use, source, gate, public_day):
    series, options = request.getfixturevalue(source), MANY_CASES if use == "copula" else {}
    public = CLOCK.day_steps(public_day).stop

    def forecast(series):
        return started(series, use, **options).forecast(gate)

    honest = forecast(series)
    assert forecast(rewritten_from(series, gate.known_steps, public)) == honest
    assert forecast(rewritten_from(series, gate.known_steps - 100, public)) != honest


@pytest.mark.parametrize("use", ["copula", "noisy", "persistence"])
def test_the_error_grows_with_lead_time(inputs, use):
    forecaster = started(inputs, use, wanted=("wind",))
    gates = map(intraday, range(0, CLOCK.steps - 16, 7))
    errors = [
        forecaster.forecast(g).profiles["wind"] - inputs["wind"].actual_at(g.planned) for g in gates
    ]
    by_lead = np.sqrt(np.mean(np.square(errors), axis=0))
    assert (np.diff(by_lead[[0, 1, 3, 7, 15]]) > 0).all()
    assert 0 < by_lead[0] < 0.6 * by_lead[-1]


def test_the_rolling_forecast_beats_the_day_ahead_one(inputs):
    forecaster, steps = started(inputs, wanted=("wind", "solar")), range(0, CLOCK.steps - 16, 7)
    forecasts = [forecaster.forecast(intraday(step)) for step in steps]
    for name in ("wind", "solar"):
        whole = range(CLOCK.steps)
        actual, early = inputs[name].actual_at(whole)[steps], inputs[name].forecast_at(whole)[steps]
        rolling = np.array([forecast.profiles[name][0] for forecast in forecasts])
        assert (rolling - actual).std() < 0.65 * (early - actual).std()


def test_perfect_and_persistence(inputs):
    gate = intraday(140)
    perfect = started(inputs, "perfect").forecast(gate).profiles
    for name, series in inputs.items():
        assert perfect[name] == pytest.approx(series.actual_at(gate.planned))
    stubborn = started(inputs, "persistence").forecast(gate).profiles
    assert stubborn["wind"] == pytest.approx([inputs["wind"].actual_at(range(138, 139))[0]] * 16)
    assert stubborn["solar"] == pytest.approx(inputs["solar"].actual_at(range(44, 60)))


def test_tomorrows_prices_are_public_after_the_auction_also_in_a_resumed_run(inputs):
    gate, price = intraday(90), inputs["price"]
    forecaster, resumed = started(inputs), started(inputs)
    before = forecaster.forecast(gate).profiles["price"]
    assert before[:6] == pytest.approx(price.actual_at(range(90, 96)))
    assert before[6:] == pytest.approx(price.forecast_at(range(96, 106)))
    forecaster.forecast(day_ahead(1))
    resumed.load_state(json.loads(json.dumps(forecaster.save_state())))
    assert resumed.forecast(gate).profiles["price"] == pytest.approx(price.actual_at(gate.planned))
    for later in (gate, day_ahead(2)):
        assert resumed.forecast(later) == forecaster.forecast(later)


def test_the_seed_chooses_the_scenarios(inputs):
    one, same, other = (started(inputs, seed=seed).forecast(day_ahead(0)) for seed in (1, 1, 2))
    assert one == same
    assert one.uncertainties != other.uncertainties


def test_imbalance_prices_are_expected_as_in_the_past(inputs):
    price = inputs["price"]
    offsets = np.where(np.arange(len(price.actual)) // 96 % 2, 40, -10)
    balancing = edited(price, actual=(price.actual + offsets).tolist(), forecast=None)
    forecaster = started({"price": price, "imbalance_price": balancing})
    profiles = forecaster.forecast(day_ahead(0)).profiles
    assert profiles["surplus_discount"] == pytest.approx([5] * 96)
    assert profiles["deficit_price"] == pytest.approx(np.add(profiles["price"], 20))
    assert statuses(forecaster)["imbalance prices"] == "fitted"


def test_a_forecast_without_any_past_is_marked_as_assumed():
    forecaster = started({"wind": SeriesData(kind="wind", actual=(0.9,) * 96)}, wanted=("wind",))
    assert forecaster.forecast(day_ahead(0)).profiles["wind"] == (0.25,) * 96
    assert statuses(forecaster)["forecast of wind"] == "assumed_level"


def test_a_missing_series_is_named():
    with pytest.raises(InputError, match="'wind' is asked for; add it under `series`"):
        started({}, wanted=("wind",))


def test_keep_spread_restores_the_variance_that_reduction_loses():
    flat = {"wind": SeriesData(kind="wind", actual=(0.5,) * 96, forecast=(0.5,) * 96)}

    def deviation(keep_spread):
        forecaster = started(flat, wanted=("wind",), wind_error_pu=0.1, keep_spread=keep_spread)
        cases = forecaster.forecast(day_ahead(0)).uncertainties["wind"]
        return (
            sum(
                case.probability * np.square(np.subtract(case.profiles["wind"], 0.5)).mean()
                for case in cases
            )
            ** 0.5
        )

    assert deviation(False) < 0.08
    assert deviation(True) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("rules", "own", "surplus", "deficit"),
    [
        ({"use": "dual"}, {}, 46, 59),
        ({"use": "single"}, {}, 55, 55),
        ({"use": "dual"}, {"deficit_premium_eur_mwh": 0}, 46, 50),
    ],
)
def test_modelled_imbalance_prices_are_expected_by_the_markets_rules(rules, own, surplus, deficit):
    price = SeriesData(kind="price", actual=(50.0,) * 96, known=True)
    spreads = {"surplus_discount_eur_mwh": 4, "deficit_premium_eur_mwh": 9, "source": "model"}
    series = {"price": price, "imbalance_price": price}
    forecaster = started(series, market={"imbalance": rules | spreads}, **own)
    profiles = forecaster.forecast(day_ahead(0)).profiles
    assert (profiles["surplus_price"], profiles["deficit_price"]) == (
        (surplus,) * 96,
        (deficit,) * 96,
    )
