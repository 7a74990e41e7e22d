"""The story of Koraki and Strunz, from whole runs."""

import json
import runpy
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import vppcosim
from vppcosim.results.layout import TABLES

ROOT = Path(__file__).parents[2]
LIMIT_MW, MARGIN, S1 = 6.755, 0.02, "4"
QUICK = {"vpps.vpp.strategy": "deterministic"}


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as end:
        patch.chdir(folder)
        patch.setattr(sys, "argv", ["run_cosim.py"])
        runpy.run_path(str(ROOT / "run_cosim.py"), run_name="__main__")
    assert end.value.code == 0
    (info,) = folder.rglob("run.json")
    return vppcosim.open_run(info.parent)


def audited(scenario, folder, overrides=None):
    results = vppcosim.run(scenario, folder, overrides=overrides, report=False)
    audit = results.audit()
    assert audit, audit
    assert results.kpis["violated_steps_accepted"] == 0
    return results


def overloads(results, stage):
    lines = results.branches.query("stage == @stage and element == 'line'")
    return lines[lines.p_from_mw.abs() > LIMIT_MW]


def test_the_committed_series_are_the_scripts(tmp_path):
    runpy.run_path(ROOT / "scenarios" / "make_cigre_mv_week.py")["main"](tmp_path / "week.csv")
    committed = pd.read_csv(ROOT / "scenarios" / "cigre_mv_week.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "week.csv"), committed, atol=1.1e-4)


def test_the_pool_is_that_of_table_ii(base):
    totals = Counter()
    for unit in base.facts.units:
        if unit.owner == "vpp":
            totals[unit.kind] += unit.parameters.get("p_max_mw", 0)
    table = {"wind": 400, "pv": 280, "load": 280, "heat_load": 225, "battery": 90, "chp": 135}
    table |= {"heat_store": 135, "pumped_hydro": 23}
    assert +totals == pytest.approx(table, abs=0.005)
    assert base.units.query("kind == 'ev_fleet'").p_mw.min() == pytest.approx(-15)


def test_the_morning_is_congested_on_lines_0_and_1(base):
    congested = overloads(base, "proposed")
    assert set(congested["index"]) == {0, 1}
    times = congested.time.dt.tz_convert("Europe/Berlin").dt.strftime("%H:%M")
    assert times.between("07:00", "12:30").all()
    assert congested.time.nunique() == base.kpis["congested_steps"] >= 4


def test_closing_s1_is_tried_and_overloads_line_10(base):
    congested = set(overloads(base, "proposed").time)
    verdicts = base.messages.query("kind == 'Acceptance' and receiver == 'plant'")
    verdicts = verdicts[verdicts.time.isin(congested)]
    assert len(verdicts) == len(congested)
    for verdict in verdicts.itertuples():
        trials = json.loads(verdict.payload)["trials"]
        (trial,) = (t for t in trials if t["switching"]["switches"] == {S1: True})
        line_10_mw = {v["index"]: v["value"] for v in trial["violations"]}[10]
        is_morning = verdict.time.tz_convert("Europe/Berlin").hour < 12
        assert line_10_mw > LIMIT_MW * (1 if is_morning else 1 - MARGIN)


def test_relief_clears_every_congested_step(base):
    outcomes = base.decisions.set_index("time").outcome
    assert set(outcomes[overloads(base, "proposed").time]) == {"relieved"}
    assert overloads(base, "accepted").empty and not base.switches.closed.any()
    assert base.units.curtailed_mw.sum() == 0 == base.kpis["curtailed_mwh"]
    assert base.kpis["relief_cost_eur"] == pytest.approx(40 * base.kpis["relief_mwh"])
    assert base.kpis["heat_backup_mwh"] == pytest.approx(0, abs=1e-6)
    assert base.audit()


def test_without_relief_the_same_weather_is_curtailed(base, tmp_path):
    results = audited("cigre_mv_no_relief", tmp_path)
    assert results.units.available_mw.equals(base.units.available_mw)
    assert results.requests.empty and results.kpis["relief_mwh"] == 0
    assert results.kpis["curtailed_mwh"] > 0.5
    assert results.kpis["curtailed_dso_order_mwh"] == pytest.approx(results.kpis["curtailed_mwh"])


def test_switching_is_enough_where_the_other_feeder_has_room(tmp_path):
    results = audited("cigre_mv", tmp_path, QUICK | {"vpps.vpp.units.wind_14": None})
    assert set(results.decisions.outcome) == {"accepted", "reconfigured"}
    closed = results.switches.query("closed")
    assert set(closed.switch) == {int(S1)} and closed.time.max() < results.decisions.time.max()
    assert results.requests.empty and results.kpis["curtailed_mwh"] == 0


def test_what_relief_cannot_clear_is_curtailed(tmp_path):
    results = audited("cigre_mv", tmp_path, QUICK | {"units.wind_3.p_max_mw": 12})
    curtailed = results.decisions.query("outcome == 'curtailed'")
    assert len(curtailed) and (curtailed.rounds >= 1).all()
    assert results.kpis["relief_mwh"] > 0 and results.kpis["curtailed_mwh"] > 0


def test_two_vpps_both_give_relief(tmp_path):
    results = audited("two_vpps", tmp_path)
    paid = results.ledger.query("reason == 'relief'").groupby("payee").mwh.sum()
    assert set(paid.index) == {"vpp", "neighbours"} and (paid > 0.1).all()
    assert results.kpis["curtailed_mwh"] == 0


def test_the_saved_scenario_and_seed_give_the_same_tables(base, tmp_path):
    again = vppcosim.run(base.path / "scenario.yaml", tmp_path, report=False)
    for name in TABLES:
        first, second = (
            r.table(name).drop(columns="seconds", errors="ignore") for r in (base, again)
        )
        pd.testing.assert_frame_equal(first, second, check_exact=True, obj=name)
    assert again.kpis == base.kpis
