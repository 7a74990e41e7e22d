"""Whole runs with flexible demand and intraday sessions."""

from pathlib import Path

import numpy as np
import pytest

import vppcosim

FIRST_HOURS = {"1": 0, "2": 0, "3": 4, "4": 7, "5": 11, "6": 15}
DAILY_MWH = {"industrial": 800, "airport": 580, "residential": 600}


def audited(scenario, folder, **options):
    results = vppcosim.run(scenario, folder, report=False, **options)
    audit = results.audit()
    assert audit, audit
    assert results.kpis["failed_solves"] == 0
    return results


def by_unit(results, column):
    return results.units.pivot(index="time", columns="unit", values=column)


def traded_mwh(results):
    """By step and market."""
    own = results.trades.query("participant == 'vpp'")
    table = own.pivot_table("mwh", "time", "market", "sum")
    return table.reindex(results.units.time.unique()).fillna(0)


@pytest.mark.parametrize("name", ["iberian_sessions", "iberian_sessions_cloudy"])
def test_the_examples_trade_in_sessions_that_add_up_to_the_meters(name, tmp_path):
    results = audited(name, tmp_path)
    traded, mwh = traded_mwh(results), by_unit(results, "p_mw") / 4
    assert len(traded.filter(like="intraday_").columns) >= 4
    for session, hour in FIRST_HOURS.items():
        by_hour = np.reshape(traded.get(f"intraday_{session}", np.zeros(96)), (24, 4))
        assert not by_hour[:hour].any() and not np.ptp(by_hour, axis=1).any()
    assert traded.sum(axis=1).to_numpy() == pytest.approx(mwh.sum(axis=1).to_numpy(), abs=1e-6)
    assert (-mwh.sum()[list(DAILY_MWH)]).to_dict() == pytest.approx(DAILY_MWH, abs=0.5)


def test_the_example_runs_on_omie_prices_for_25_hours(shared_data, tmp_path):
    folder = shared_data / "formats"
    results = audited("iberian_sessions_omie", tmp_path, data=folder)
    rows = (folder / "marginalpdbc_20241027.1").read_text().splitlines()[1:26]
    cleared = results.prices.query("market == 'day_ahead'").price_eur_mwh
    assert list(cleared) == pytest.approx(np.repeat([float(r.split(";")[5]) for r in rows], 4))
    drawn = -by_unit(results, "p_mw").sum() / 4
    assert all(drawn[name] >= least - 1e-6 for name, least in DAILY_MWH.items())


@pytest.fixture(scope="module")
def congested(tmp_path_factory):
    """Wind overloads the feeder from 05:00 to 07:00. Sessions close at 04:50 and 08:50."""
    flat = [{"name": "flat", "mw": [1] * 24}]
    units = {
        "factory": {"kind": "flexible_demand", "bus": 5, "tolerance": 0.3, "profiles": flat},
        "store": {
            "kind": "battery",
            "bus": 4,
            "p_max_mw": 0.4,
            "energy_max_mwh": 2,
            "efficiency": 1,
        },
    }
    scenario = {
        "version": 1,
        "start": "2024-05-12",
        "days": 1,
        "timezone": "Europe/Madrid",
        "network": {
            "file": str(Path(__file__).parents[2] / "networks" / "cigre_mv.json"),
            "limits": {"line_mw": 6.755, "vm_min_pu": 0.9, "vm_max_pu": 1.1},
            "profiles": {"load": "load"},
        },
        "series": {
            "price": {"constant": 50},
            "intraday_price": {"constant": 45},
            "load": {"constant": 0.3},
            "wind": {"daily": [0.3] * 5 + [1] * 2 + [0.3] * 17},
        },
        "calendar": {"sessions": "iberian", "intraday": False},
        "forecaster": "perfect",
        "market": {"increment_mw": 0.001},
        "dso": {"reconfiguration": "none", "relief_price_eur_mwh": 40},
        "units": {"park": {"kind": "wind", "bus": 3, "p_max_mw": 9.85}},
        "vpps": {
            "vpp": {
                "units": units,
                "intraday": "profit",
                "intraday_price": "intraday_price",
                "relief": {"fixed_power_factor": True},
            }
        },
    }
    return audited(scenario, tmp_path_factory.mktemp("congested"))


def test_relief_between_sessions_is_paid_as_metered_and_settled_as_imbalance(congested):
    outcomes = list(congested.decisions.outcome)
    assert outcomes == ["accepted"] * 20 + ["relieved"] * 8 + ["accepted"] * 68
    mw, traded = by_unit(congested, "p_mw"), traded_mwh(congested)
    assert (mw.factory[20:28] < -1.01).all() and (mw.store[20:28] < -0.01).all()
    extra_mwh = (-1 - mw.factory - mw.store)[20:28].to_numpy() / 4
    assert traded.imbalance[20:28].to_numpy() == pytest.approx(-extra_mwh, abs=1e-6)
    paid = congested.ledger.query("reason == 'relief' and payee == 'vpp'").eur
    # The two buses are equally effective to within a percent.
    assert paid.to_numpy() == pytest.approx(40 * extra_mwh, rel=0.01)


def test_the_next_sessions_sell_what_relief_has_stored_and_consumed_early(congested):
    mw, traded = by_unit(congested, "p_mw"), traded_mwh(congested)
    extra_mwh = (-1 - mw.factory - mw.store)[20:28].to_numpy() / 4
    by_market = traded.sum()
    assert by_market.day_ahead == pytest.approx(-24) and extra_mwh.sum() > 0.8
    assert set(by_market.index) == {"day_ahead", "imbalance", "intraday_4", "intraday_5"}
    # At 04:50, only the relief of the step from 05:00 has been agreed.
    assert by_market.intraday_4 == pytest.approx(extra_mwh[0], abs=0.01)
    assert by_market.intraday_5 == pytest.approx(extra_mwh[1:].sum(), abs=0.01)
    assert traded.imbalance.drop(traded.index[20:28]).abs().sum() < 0.01
    assert 24 - 1e-6 <= -mw.factory.sum() / 4 <= 24 + 13 * 0.001  # a lot in each hour from 11:00
    assert by_unit(congested, "energy_mwh").store.iat[-1] == pytest.approx(1, abs=0.01)
    revenue = congested.ledger.query("reason == 'intraday_5' and payee == 'vpp'").eur.sum()
    assert revenue == pytest.approx(45 * by_market.intraday_5)
