"""A bus with a park, a battery and a pump loses its only line from 08:00 to 18:00."""

import pandapower as pp
import pytest

import vppcosim


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, net = tmp_path_factory.mktemp("outage"), pp.create_empty_network()
    pp.create_buses(net, 2, vn_kv=20)
    pp.create_ext_grid(net, 0)
    pp.create_line(net, 0, 1, 1, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.to_json(net, str(folder / "net.json"))
    units = {
        "park": {"kind": "wind", "bus": 1, "p_max_mw": 4},
        "battery": {"kind": "battery", "bus": 1, "p_max_mw": 1, "energy_max_mwh": 2},
        "pump": {"kind": "pumping_station", "bus": 1, "p_max_mw": 1, "daily_mwh": 6},
    }
    scenario = {
        "start": "2025-02-03",
        "network": {"file": str(folder / "net.json")},
        "series": {"wind": {"constant": 0.5}, "price": {"daily": [90, 90, 10, 150, 10, 90]}},
        "forecaster": "perfect",
        "events": [{"line": 0, "start": "2025-02-03 08:00", "end": "2025-02-03 18:00"}],
        "vpps": {"farm": {"strategy": "deterministic", "units": units}},
    }
    return vppcosim.run(scenario, folder / "run", report=False)


def test_only_the_energy_that_is_lost_counts_as_curtailed_and_is_paid(results):
    held_back = results.units.groupby("unit").ordered_mw.sum() / 4
    assert held_back["battery"] > 2 and held_back["pump"] > 6  # more than they ever had or needed
    lost_mwh = 4 * 0.5 * 10
    assert results.kpis["curtailed_mwh"] == pytest.approx(lost_mwh)
    assert results.kpis["curtailment_cost_eur"] == pytest.approx(80 * lost_mwh)
    assert results.kpis["postponed_mwh"] == pytest.approx(held_back[["battery", "pump"]].sum())
    assert results.kpis["shed_mwh"] == results.kpis["water_missed_mwh"] == 0
    assert results.audit()


def test_the_summary_names_the_bus_without_supply(results):
    assert "at bus 1 (no supply)" in " ".join(results.summary().split())
