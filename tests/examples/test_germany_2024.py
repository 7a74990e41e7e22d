"""Runs on the public downloads, unchanged."""

import pandas as pd
import pytest

import vppcosim
from vppcosim.scenario.checking import check_scenario

PRICES = "Day-ahead_prices_202401010000_202408310000_Hour.csv"


@pytest.mark.parametrize(
    ("start", "days", "steps"),
    [("2024-01-22", 7, 672), ("2024-03-31", 1, 92), ("2024-05-12", 1, 96)],
)
def test_it_finishes_and_passes_the_audit(shared_data, tmp_path, start, days, steps):
    data = shared_data / "germany_2024"
    results = vppcosim.run(
        "germany_2024", tmp_path, start=start, days=days, data=data, report=False
    )
    audit = results.audit()
    assert audit, audit
    assert len(results.decisions) == steps and results.kpis["failed_solves"] == 0
    assert results.branches.query("stage == 'accepted'").loading_percent.max() <= 100

    published = pd.read_csv(data / PRICES, sep=";")
    day = pd.to_datetime(published.iloc[:, 0], format="%b %d, %Y %I:%M %p").dt.normalize()
    hourly = published.iloc[:, 2][day.isin(pd.date_range(start, periods=days))]
    cleared = results.prices.query("market == 'day_ahead'").price_eur_mwh
    assert list(cleared) == pytest.approx(list(hourly.repeat(4)))

    # A store that charged and discharged at once would lose more than its net power explains.
    stores = results.units.query("kind in ('battery', 'pumped_hydro', 'heat_store')")
    for _, store in stores.groupby("unit"):
        one_way = {"battery": 0.95, "pumped_hydro": 0.78, "heat_store": 0.96}[
            store.kind.iat[0]
        ] ** 0.5
        mwh = (store.p_mw + store.heat_mw) / 4
        drawn = mwh.clip(lower=0) / one_way + mwh.clip(upper=0) * one_way
        assert (store.energy_mwh.diff() + drawn).abs().max() < 1e-6
    assert results.kpis["heat_backup_mwh"] == pytest.approx(0, abs=1e-3)


def test_the_downloads_cover_the_stated_span(shared_data):
    options = {"start": "2024-01-01", "data": shared_data / "germany_2024"}
    clock = check_scenario("germany_2024", days=238, **options).clock
    assert str(clock.date_of(237)) == "2024-08-25"
    with pytest.raises(vppcosim.InputError, match=r"Hochrechnung.*2024-08-26"):
        check_scenario("germany_2024", days=239, **options)
