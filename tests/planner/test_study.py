"""The whole study on one line that wind overloads by 1 MWh, where the answers are known."""

import json
import math

import pandas as pd
import pytest
import yaml

import vppcosim
from schemes.feeder import small_feeder
from vppcosim.studies.coordination import (
    Hindsight,
    cases,
    cost_of_run,
    grid_free_bound_eur,
    result_of,
)
from vppcosim.studies.coordination.findings import Findings, share_of
from vppcosim.studies.coordination.measuring import COST, measure


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    scenario = small_feeder(folder) | {"dso": {"use": "relief", "margin": 0}}
    scenario["vpps"] = {cases.GAMER: scenario["vpps"]["one"]}
    (folder / "feeder.yaml").write_text(yaml.safe_dump(scenario))
    week = cases.Week(cases.BASE, "the feeder", {}, str(folder / "feeder.yaml"))
    found = Findings(measure(week, [1], folder / "out", workers=1))
    return found, result_of([week], {week.name: found}, [1])


def test_each_scheme_costs_what_it_must(studied):
    """Curtailing the MWh loses 50 EUR, and storing it wears the battery by 20 EUR."""
    above_bound = studied[0].runs[COST].droplevel("seed") + 26 * 50
    known = {"curtail_only": 50, "relief": 50, "market_pay_as_bid": 50, "market_marginal": 50}
    known |= {"look_ahead": 20, "planner": 20, "foreseen_no_limits": 0, "grid_free_bound": 0}
    assert dict(above_bound[list(known)]) == pytest.approx(known, abs=0.02)


def test_the_summary_gives_look_ahead_the_whole_gap(studied):
    summary = json.loads(json.dumps(studied[1].summary, allow_nan=False))
    assert summary["gap_closed_by_look_ahead"] == pytest.approx(1, abs=1e-3)
    shares = {"forecast_error": 0, "own_planning": 0, "coordination": 1}
    assert summary["gap_shares"] == pytest.approx(shares, abs=1e-6)
    assert summary["failed_audits"] == []


def test_a_failed_audit_is_in_the_finding(studied):
    runs = studied[0].runs.copy()
    runs.loc[("look_ahead", 1), "passed_audit"] = False
    week = cases.Week(cases.BASE, "the feeder", {})
    finding = result_of([week], {week.name: Findings(runs)}, [1]).finding
    assert "FAIL the audit: look_ahead, seed 1" in finding


def test_a_share_is_the_ratio_of_means_with_the_delta_methods_interval():
    share = share_of(pd.Series([10.0, 30, 80]), pd.Series([40.0, 60, 140]))
    # The residuals from a half are -10, 0 and 10; Student's t for two degrees is 4.303.
    assert (share.mean, share.high - 0.5) == pytest.approx((0.5, 4.303 * 10 / 80 / 3**0.5), 1e-3)
    assert math.isnan(share_of(pd.Series([0.0, 0]), pd.Series([0.0, 0])).mean)


def test_variants_change_nothing_but_what_they_name():
    for name, changes in cases.variants().items():
        scenario = vppcosim.load_scenario(cases.BASE, overrides=changes)
        assert scenario.dso.options["margin"] == (0 if "foreseen" in name else 0.02)
        assert {vpp.actor.options["intraday"] for vpp in scenario.vpps.values()} == {"profit"}


def test_the_real_week_has_the_published_prices(shared_data):
    case = Hindsight.of(cases.weeks(shared_data / "germany_2024", 1)[1].scenario())
    file = pd.read_csv(next(shared_data.rglob("Day-ahead_prices_2024*")), sep=";")
    published = file[file.iloc[:, 0].str.startswith("Jan 22, 2024")].iloc[:, 2].astype(float)
    assert case.window.profile("price")[::4] == pytest.approx(published.to_numpy())


def test_system_cost_is_what_all_parties_lose_by_the_ledger(tmp_path):
    """With forecast errors, relief, curtailment, and stores that end the day elsewhere."""
    overrides = {"network.limits.line_mw": 4.5, "vpps.homes.use": "rule_based"}
    run = vppcosim.run(cases.BASE, tmp_path, days=1, overrides=overrides, report=False)
    ledger, units = run.ledger, run.units
    assert {"relief", "curtailment", "imbalance"} <= set(ledger.reason)
    inside = ["homes", "town", "dso", "third_party"]
    balance = ledger.eur[ledger.payee.isin(inside)].sum()
    balance -= ledger.eur[ledger.payer.isin(inside)].sum()
    price = run.prices.query("market == 'intraday'").set_index("time").price_eur_mwh
    untraded = units[units.owner == "third_party"].groupby("time").p_mw.sum() @ price / 4
    held = units[units.time == units.time.max()].groupby("kind").energy_mwh.sum()
    gained_mwh = (held["battery"] - 4.26 / 2) + (held["heat_store"] - 5.4 / 2) / 2
    assert abs(gained_mwh) > 0.1
    expected = -(balance + untraded + gained_mwh * price.mean())
    assert cost_of_run(run).total_eur == pytest.approx(expected, abs=1e-4)


def test_with_foresight_and_no_limits_a_run_meets_the_bound_and_never_beats_it(tmp_path):
    """At these prices the best day ends with empty stores, as a VPP's day does if it starts so."""
    changes = cases.variants()[cases.UNLIMITED]
    changes["series.price"] = {"daily": [50] * 6 + [130] * 6 + [70] * 12}
    stores = {"homes": "battery_4 battery_5", "town": "battery_8 heat_store_8 heat_store_10"}
    for vpp, names in stores.items():
        changes |= {f"vpps.{vpp}.units.{name}.initial_fraction": 0 for name in names.split()}
    scenario = vppcosim.load_scenario(cases.BASE, days=1, overrides=changes)
    run = vppcosim.run(scenario, tmp_path, report=False)
    assert run.units.groupby("time").energy_mwh.sum().max() > 4
    assert 0 <= cost_of_run(run).total_eur - grid_free_bound_eur(Hindsight.of(scenario)) < 1
