import numpy as np
import pandas as pd
import pytest

from vppcosim.errors import InputError
from vppcosim.studies.irrigation import published, stand_ins
from vppcosim.studies.irrigation.files import find_settings
from vppcosim.studies.irrigation.inputs import build_case
from vppcosim.studies.irrigation.tables import calendar_table
from vppcosim.tariffs import SPAIN_2017


@pytest.fixture(scope="module")
def case():
    return build_case(find_settings(None))


def write(path, year=2017, hours=None, **columns):
    times = pd.date_range(str(year), str(year + 1), freq="h", tz="Europe/Madrid", inclusive="left")
    frame = pd.DataFrame(columns, index=times.tz_convert("UTC").rename("time"))
    frame[:hours].to_csv(path)


def test_demand_meets_the_totals_by_station_and_by_month_and_period(case):
    assert case.fixed_demand_mw.sum(axis=1) == pytest.approx(published.STATION_MWH, abs=0.5)
    cells = np.zeros((6, 12))
    np.add.at(cells, (case.period, case.month), case.fixed_demand_mw.sum(axis=0))
    assert cells == pytest.approx(np.array(published.DEMAND_MWH), abs=0.01)


def test_generation_meets_the_totals_by_period_within_its_capacity(case):
    plants = {"wind": case.available_mw[:1], "hydro": case.available_mw[1:], "solar": case.pv_mw}
    for kind, rows in plants.items():
        by_period = np.bincount(case.period, rows.sum(axis=0))
        assert by_period == pytest.approx(published.GENERATION_MWH_BY_PERIOD[kind])
        assert 0 <= case.profiles[kind].min() <= case.profiles[kind].max() <= 1
    assert (len(case.stations), len(case.generators)) == (27, 7)


def test_the_other_wind_year_has_the_same_energy_in_other_months(case):
    wind, weights = case.profiles["wind"], find_settings(None).other_wind_by_month
    other = stand_ins.redistributed(wind, case.month, weights)
    assert np.bincount(case.month, other) == pytest.approx(wind.sum() * np.divide(weights, 100))
    assert other.max() <= 1


def test_a_folder_with_its_own_year_prices_sun_and_tariff(tmp_path, case):
    prices = np.arange(8784) % 100 - 20.0
    write(tmp_path / "Day-ahead Prices.csv", 2024, **{"Spain [ct/kWh]": prices / 10})
    write(tmp_path / "weather.csv", 2024, solar=5.0)
    text = SPAIN_2017.read_text(encoding="utf-8").replace("P5: [8-24]", "P5: [6-24]")
    (tmp_path / "Tariff.yml").write_text(text, encoding="utf-8")
    settings = find_settings(tmp_path)
    own = build_case(settings)
    assert set(settings.series) == {"price", "solar"}
    assert own.profiles["price"] == pytest.approx(prices)
    assert own.period[own.days[91]].tolist() == [5] * 6 + [4] * 18  # 1 April, a Monday
    assert not own.pv_mw[:, own.days[180]][:, :5].any()
    assert own.fixed_demand_mw.sum() == pytest.approx(39_003)
    assert calendar_table(own).frame["published"].isna().all()
    assert calendar_table(case).frame["published"].notna().all()


def test_the_settings_file_says_how_to_read(tmp_path):
    write(tmp_path / "market.csv", hours=8000, ES=40.0, PT=41.0)
    text = "year: 2017\nponds: [ps4]\nseries:\n  price: {file: market.csv, column: PT, fill: zero}"
    (tmp_path / "irrigation.yaml").write_text(text)
    settings = find_settings(tmp_path)
    own = build_case(settings).with_ponds(settings.ponds)
    assert own.profiles["price"].sum() == 41 * 8000
    assert list(own.ponds) == [3]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no file here has `price`"),
        ({"prices.csv": {"price": 1, "hours": 99}}, "0 whole calendar years"),
        ({"prices.csv": {"ES": 1, "PT": 2, "hours": 9}}, "'ES', 'PT'.*series.price"),
        ({"a.csv": {"price": 1, "hours": 9}, "b.csv": {"price": 2, "hours": 9}}, "several files"),
        ({"all.csv": {"price": 1, "wind": 0}}, "wind series.*only 0 hours"),
        ({"all.csv": {"price": 1, "wind": -3}}, "series.wind.*cannot be negative"),
        ({"all.csv": {"price": 1e9}}, "beyond the limit"),
        ({"price.csv": {"x": 1}, "wind.csv": {"x": 1, "hours": 9}}, "wind.csv.*Change `year`"),
        ({"irrigation.yaml": "ponds: [PS28]"}, "line 1.*no station 'PS28'"),
        ({"irrigation.yaml": "series: {sun: {constant: 1}}"}, "line 1.*'solar'"),
        ({"irrigation.yaml": "tariff: t.yaml\nseries: {price: {constant: 1}}"}, "no such file"),
    ],
)
def test_faults_are_named(tmp_path, files, message):
    for name, content in files.items():
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        else:
            write(tmp_path / name, **content)
    with pytest.raises(InputError, match=message):
        build_case(find_settings(tmp_path))


def test_the_data_folder_or_its_parent(shared_data):
    settings = find_settings(shared_data)
    assert settings == find_settings(shared_data / "spain_2017")
    assert set(settings.series) == {"price", "wind", "solar", "hydro"}
    assert build_case(settings).profiles["price"].sum() == pytest.approx(457_615.89)
