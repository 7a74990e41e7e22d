"""The message sequence of Koraki and Strunz, as a real mosaik run plays it."""

import asyncio
import json
import shutil
import subprocess

import jsonschema
import pandas as pd
import pytest

import vppcosim
from cosim import actors
from cosim.support import ROOT, assert_same_tables, command, wind_only
from vppcosim.cosim.wire import json_schema
from vppcosim.vpp import Vpp


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return vppcosim.run("cigre_mv", tmp_path_factory.mktemp("day"), report=False)


def arrows(messages):
    return [f"{row.sender} > {row.receiver}: {row.kind}" for row in messages.itertuples()]


def test_messages_come_in_the_order_of_figure_1(day):
    messages = day.messages.sort_values("seq")
    messages = messages[messages.receiver != "recorder"]
    assert arrows(messages[:5]) == [
        "clock > forecaster: Gate",
        "clock > market: Gate",
        "forecaster > vpp: Forecast",
        "vpp > market: Bid",
        "market > vpp: MarketResult",
    ]
    assert set(day.decisions.outcome) >= {"accepted", "relieved"}
    steps = messages[5:].groupby("time")
    for decision in day.decisions.itertuples():
        asked = day.requests[day.requests.time == decision.time]["round"].nunique()
        assert (asked > 0) == (decision.outcome == "relieved")
        assert arrows(steps.get_group(decision.time)) == [
            "clock > forecaster: Gate",
            "clock > market: Gate",
            "forecaster > vpp: Forecast",
            "forecaster > dso: Forecast",
            "vpp > dso: Schedule",
            *["dso > vpp: ReliefRequest", "vpp > dso: Schedule"] * asked,
            "dso > vpp: Acceptance",
            "dso > plant: Acceptance",
            "vpp > market: Bid",
            "market > vpp: MarketResult",
            "vpp > plant: Dispatch",
            "clock > plant: Delivery",
            "plant > vpp: MeterReadings",
            "plant > dso: MeterReadings",
            "plant > market: MeterReadings",
        ]


@pytest.mark.parametrize("changed_from", [0, 38])
def test_changing_what_happens_later_changes_no_earlier_decision(day, tmp_path, changed_from):
    shutil.copytree(ROOT / "networks", tmp_path / "networks")
    scenarios = shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    file = scenarios / "cigre_mv_week.csv"
    data = pd.read_csv(file, comment="#", dtype=str)
    later = data.index >= data.index[data.iloc[:, 0].str.startswith("2015-02-24")][changed_from]
    weather = [c for c in data if "wind actual" in c or "solar actual" in c]
    if changed_from == 0:  # prices are public once the day-ahead auction is over
        weather += [c for c in data if "price actual" in c]
    data.loc[later, weather] = (data.loc[later, weather].astype(float) / 2).astype(str)
    data.to_csv(file, index=False)

    other = vppcosim.run(scenarios / "cigre_mv.yaml", tmp_path / "run", report=False)

    before, after = (run.messages.sort_values("seq").payload.tolist() for run in (day, other))
    first_change = next(
        n for n, pair in enumerate(zip(before, after, strict=False)) if len(set(pair)) > 1
    )
    message = json.loads(after[first_change])
    if changed_from == 0:
        assert (message["kind"], message["gate"]["market"]) == ("MarketResult", "day_ahead")
    else:
        assert (message["kind"], message["step"]) == ("MeterReadings", changed_from)


def test_nobody_is_shown_what_it_may_not_know(day):
    def payloads(receiver, kind):
        chosen = day.messages.query("receiver == @receiver and kind == @kind")
        return [json.loads(payload) for payload in chosen.payload]

    on_grid = set(day.units.dropna(subset="bus").unit)
    for readings in payloads("dso", "MeterReadings"):
        assert set(readings["units"]) == on_grid
        assert not any(unit["cost_eur"] or unit["state"] for unit in readings["units"].values())
    assert not any("price" in forecast["profiles"] for forecast in payloads("dso", "Forecast"))
    assert not any("wind_3" in readings["units"] for readings in payloads("vpp", "MeterReadings"))
    traders = {t["participant"] for r in payloads("vpp", "MarketResult") for t in r["trades"]}
    assert traders == {"vpp"}


def test_the_schema_takes_real_messages_and_refuses_spoilt_ones(day):
    validator = jsonschema.Draft202012Validator(json_schema())
    for payload in day.messages.groupby(["sender", "receiver", "kind"]).payload.last():
        message = json.loads(payload)
        validator.validate(message)
        assert not validator.is_valid(message | {"extra": 1})
        assert not validator.is_valid(message | {"kind": "Rumour"})


def test_every_actor_in_its_own_process_gives_the_same_tables(day, tmp_path):
    with subprocess.Popen(
        command("serve", "market", "auction", "--listen", 0), stdout=subprocess.PIPE, text=True
    ) as market:
        try:
            address = market.stdout.readline().split()[-1].strip("`")
            assert address.startswith("127.0.0.1:")
            forecaster = "%(python)s -m vppcosim serve forecaster copula --connect %(addr)s"
            overrides = {
                "forecaster.cmd": forecaster,
                "market.connect": address,
                "dso.own_process": True,
                "vpps.vpp.own_process": True,
            }
            apart = vppcosim.run("cigre_mv", tmp_path, overrides=overrides, report=False)
            assert market.wait(60) == 0
        finally:
            market.kill()
    assert_same_tables(day.path, apart.path)


def test_the_foreign_actor_gives_relief_and_passes_the_audit(tmp_path):
    assert "import vppcosim" not in (ROOT / "scenarios/foreign_vpp.py").read_text()
    results = vppcosim.run("foreign_vpp", tmp_path, report=False)
    assert results.audit()
    assert results.ledger.query("payee == 'wind_trader' and reason == 'relief'").eur.sum() > 0


def test_a_vpp_that_ignores_requests_is_curtailed(day, tmp_path):
    overrides = {"network.limits.line_mw": 5.0}
    deaf = vppcosim.run(
        "cigre_mv", tmp_path, overrides=overrides, actors={"vpp": Vpp()}, report=False
    )
    asked = deaf.decisions[deaf.decisions.time.isin(deaf.requests.time)]
    assert set(asked.outcome) == {"curtailed"}
    assert deaf.kpis["curtailed_mwh"] > 0
    assert deaf.kpis["relief_cost_eur"] == deaf.kpis["violated_steps_accepted"] == 0
    assert deaf.audit()


def test_the_impossible_is_clipped_and_paid_for_as_imbalance(tmp_path):
    scenario = wind_only()
    battery = {"kind": "battery", "p_max_mw": 1, "energy_max_mwh": 2, "efficiency": 1}
    scenario["vpps"]["alpha"]["units"] = {"battery": battery}
    results = vppcosim.run(scenario, tmp_path, actors={"alpha": actors.Boaster()}, report=False)
    assert results.units.p_mw.max() == 1
    assert results.units.p_mw.sum() / 4 == pytest.approx(1)  # it starts half full
    own = results.trades.query("participant == 'alpha'").groupby("market").mwh.sum()
    assert own["intraday"] == pytest.approx(100 * 24)
    assert own["imbalance"] == pytest.approx(1 - 100 * 24)
    assert results.kpis["profit_eur"] < 0


def test_an_actor_cannot_change_what_others_were_sent(tmp_path):
    runs = [
        vppcosim.run(wind_only(), tmp_path / name, actors={"alpha": vpp}, report=False).path
        for name, vpp in {"plain": Vpp(), "vandal": actors.Vandal()}.items()
    ]
    assert_same_tables(*runs)


def test_it_runs_inside_a_running_event_loop(tmp_path):
    async def notebook_cell():
        return vppcosim.run(wind_only(), tmp_path, report=False)

    assert asyncio.run(notebook_cell()).audit()


def test_a_grid_runs_without_any_vpp(tmp_path):
    results = vppcosim.run("cigre_mv", tmp_path, overrides={"vpps.vpp": None}, report=False)
    assert len(results.decisions) == 96
    assert results.audit()
