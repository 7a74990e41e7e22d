import pandas as pd
import pytest

import vppcosim


def test_stations_relieve_the_feeders_and_deliver_all_water(tmp_path):
    # The two days of the example's week with the least room on the feeders.
    orders = {"vpps.irrigation.units.ps2.orders_mwh": {"2017-07-15": 15}}
    results = vppcosim.run(
        "irrigation", tmp_path / "run", start="2017-07-14", days=2, overrides=orders, report=False
    )
    units = pd.read_parquet(tmp_path / "run" / "units")
    day = units["time"].dt.tz_convert("Europe/Madrid").dt.day
    pumped = -units.groupby(["unit", day])["p_mw"].sum() / 4
    assert pumped["ps2"].tolist() == pytest.approx([18.1, 15])
    assert pumped["ps4"].tolist() == pytest.approx([36, 36])
    assert results.kpis["water_missed_mwh"] == 0
    assert results.kpis["relief_mwh"] > 10
    assert results.kpis["shed_mwh"] == 0
    audit = results.audit()
    assert audit, audit
