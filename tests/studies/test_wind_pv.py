from datetime import date, datetime, timedelta

import pytest

import vppcosim
from vppcosim.errors import InputError
from vppcosim.results.audit import audit
from vppcosim.studies.wind_pv import study
from vppcosim.studies.wind_pv.case import case

FEW_CASES = {f"forecaster.{source}_cases": 3 for source in ("wind", "solar", "price", "imbalance")}


def audited(scenario, folder, **options):
    results = vppcosim.run(scenario, folder, report=False, **options)
    report = audit(results)
    assert report.passed, str(report)
    return results


def day_ahead_mwh(results):
    trades = results.trades.query("market == 'day_ahead' and participant == 'wind_pv'")
    return trades.set_index("time")["mwh"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return study(None, tmp_path_factory.mktemp("study"), days=2, risk_aversions=(0.0,))


def test_the_study_gains_by_coordination(result):
    table = result.tables["table_1"].frame.set_index("case")["profit_eur"]
    assert table["separate"] == pytest.approx(table["wind"] + table["pv"])
    assert 0 < result.summary["expected_gain_eur"] < 0.05 * table["separate"]
    assert result.summary["published_gain_eur"] == 96.86
    assert result.tables["frontier"].frame["profit_eur"].tolist() == pytest.approx(
        [table["coordinated"]] * 2
    )


@pytest.mark.parametrize(
    ("example", "row"), [("wind_pv", "coordinated"), ("wind_pv_separate", "separate")]
)
def test_the_examples_earn_through_mosaik_what_the_study_says(result, tmp_path, example, row):
    realised = result.tables["daily"].frame.query("case == @row")["realised_profit_eur"]
    profit = audited(example, tmp_path / "run").kpis["profit_eur"]
    assert profit == pytest.approx(realised.iloc[0], abs=0.01)


def test_omie_prices_with_a_clock_change_pass_the_audit(shared_data, tmp_path):
    options = {"data": shared_data / "spain_2017", "start": "2017-10-29", "overrides": FEW_CASES}
    assert len(day_ahead_mwh(audited("wind_pv_omie", tmp_path / "run", **options))) == 100


def test_curves_withdraw_the_parks_at_prices_that_nobody_expected(tmp_path):
    price = {"daily": [60] * 11 + [20, -30] + [60] * 11, "forecast": {"constant": 90}}
    changes = {"series.price": price, "vpps.wind_pv.strategy.curves": True, **FEW_CASES}
    changes |= {f"vpps.wind_pv.units.{name}.spill_below_cost": True for name in ("wind", "pv")}
    results = audited("wind_pv", tmp_path / "run", overrides=changes)
    output = results.units.groupby("time")["p_mw"].sum()
    sold = day_ahead_mwh(results).reindex(output.index, fill_value=0)
    assert output.iloc[48:52].tolist() == sold.iloc[48:52].tolist() == [0] * 4
    assert min(sold.iloc[47], sold.iloc[52]) > 0


def test_other_units_are_traded_beside_the_parks(tmp_path):
    changes = {
        "forecaster": "perfect",
        "series.wind": {"constant": 0.5},
        "series.solar": {"constant": 0},
        "series.price": {"daily": [50, 10, 90] + [50] * 21},
        "vpps.wind_pv.units.town": {"kind": "load", "p_max_mw": 8, "profile": None},
        "vpps.wind_pv.units.battery": {"kind": "battery", "p_max_mw": 10, "energy_max_mwh": 40},
    }
    results = audited("wind_pv", tmp_path / "run", overrides=changes)
    assert (4 * day_ahead_mwh(results).iloc[[4, 8]]).tolist() == pytest.approx([32, 52])
    assert results.kpis["imbalance_mwh"] < 0.5


def test_a_pool_without_wind_or_sun_is_refused(tmp_path):
    changes = {"vpps.wind_pv.units.wind": None, "vpps.wind_pv.units.pv": None}
    changes["vpps.wind_pv.units.town"] = {"kind": "load", "p_max_mw": 8, "profile": None}
    with pytest.raises(InputError, match="has neither; use `stochastic`"):
        vppcosim.run("wind_pv", tmp_path / "run", overrides=changes)


def write_omie_days(folder, count):
    for day in (datetime(2024, 5, 1) + timedelta(days=n) for n in range(count)):
        rows = [f"{day:%Y;%m;%d};{hour};1.5;{40 + hour};" for hour in range(1, 25)]
        (folder / f"marginalpdbc_{day:%Y%m%d}.1").write_text(
            "\n".join(["MARGINALPDBC;", *rows, "*"])
        )


def test_the_study_takes_the_days_that_the_prices_allow(tmp_path):
    with pytest.raises(InputError, match="has no prices"):
        case(tmp_path, days=60)
    write_omie_days(tmp_path, 15)
    with pytest.raises(InputError, match="needs 16 whole days"):
        case(tmp_path, days=60)
    write_omie_days(tmp_path, 20)
    scenario = case(tmp_path, days=60)
    assert (scenario.start, scenario.days) == (date(2024, 5, 15), 6)
    assert scenario.series["price"].column == "Spain"
