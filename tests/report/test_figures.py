"""What the figures show, against the run's tables and other runs."""

import json

import numpy as np
import pytest

import vppcosim
from vppcosim.errors import InputError
from vppcosim.results.report import figures


def values(figure, name, axis="y"):
    (trace,) = (t for t in figure.data if t.name == name and (t.yaxis or "y") == axis)
    return np.array(trace.y, dtype=float)


def test_branch_flows_are_the_size_of_the_power_at_the_from_end(feeder_run):
    figure = figures.branch_flows(feeder_run, "2024-10-27", [("line", 1)])
    line = feeder_run.table("branches", 1).query("element == 'line' and index == 1")
    for stage, rows in line.groupby("stage"):
        assert values(figure, stage) == pytest.approx(rows["p_from_mw"].abs(), abs=1e-5)
    assert [shape.y0 for shape in figure.layout.shapes] == [4]
    assert figure.data[0].x[7:17:4] == ("01:45", "02:45 CEST", "02:45 CET")


def test_a_branch_that_only_switching_would_overload_is_shown_too(feeder_run):
    figure = figures.branch_flows(feeder_run)
    assert "line 2, bus 10 to 40" in figure.layout.annotations[2].text
    tried = values(figure, "with switching tried", "y3")
    assert np.flatnonzero(tried > 1).tolist() == list(range(24, 32))
    assert values(figure, "proposed", "y3").max() < 0.1


def test_trades_and_dispatch_both_add_up_to_the_meters(feeder_run, market_run):
    for results, vpp in ((feeder_run, "town"), (feeder_run, None), (market_run, "park")):
        units = results.table("units", 0)
        owned = units[units["owner"].isin([vpp] if vpp else results.facts.vpps)]
        metered = owned.groupby("time")["p_mw"].sum()
        for figure in (figures.trades(results, 0, vpp), figures.dispatch(results, 0, vpp)):
            bars = [t.y for t in figure.data if t.type == "bar" and t.yaxis == "y"]
            assert np.sum(bars, axis=0) == pytest.approx(metered, abs=1e-5)
    heat = [t.y for t in figures.dispatch(feeder_run).data if t.yaxis == "y2"]
    assert np.abs(heat).max() > 0.5
    assert np.sum(heat, axis=0) == pytest.approx(0, abs=1e-5)


def test_forecasts_are_those_that_the_vpp_was_sent(market_run, hostile):
    figure = figures.forecasts(market_run, series=[hostile])
    sent = json.loads(market_run.messages.query("kind == 'Forecast'")["payload"].iloc[0])
    (cases,) = sent["uncertainties"].values()
    drawn = sorted(tuple(t.y) for t in figure.data if t.name == "day-ahead scenarios")
    expected = sorted(case["profiles"][hostile] for case in cases)
    assert np.array(drawn) == pytest.approx(np.array(expected), abs=1e-6)
    assert np.shape(drawn) == (4, 92)
    actual = market_run.series.loc[lambda rows: rows["series"] == hostile, "actual"]
    assert values(figure, "actual") == pytest.approx(actual, abs=1e-6)


def test_payments_add_up_to_the_profit(feeder_run):
    sums = {trace.name: sum(trace.x) for trace in figures.payments(feeder_run).data}
    profit = sums["paid to a VPP"] - sums["paid by a VPP"]
    assert profit == pytest.approx(feeder_run.kpis["profit_eur"], abs=0.02)
    assert sums["paid between others"] == pytest.approx(feeder_run.kpis["curtailment_cost_eur"])


def test_the_overview_agrees_with_the_key_figures(feeder_run):
    figure, kpis = figures.overview(feeder_run), feeder_run.kpis
    assert len(set(figure.data[0].x)) == 96 + 100
    assert (values(figure, "proposed") > 100).sum() == kpis["congested_steps"]
    assert values(figure, "relief", "y2").sum() / 4 == pytest.approx(kpis["rescheduled_mwh"])
    assert values(figure, "curtailment", "y2").sum() / 4 == pytest.approx(kpis["curtailed_mwh"])
    highest = values(figures.voltages(feeder_run), "proposed").max()
    assert highest == pytest.approx(kpis["max_vm_pu_proposed"], abs=1e-3)


def test_avoided_curtailment_is_what_a_dso_without_relief_orders(
    feeder_scenario, feeder_run, tmp_path
):
    scenario = feeder_scenario | {"dso": "curtail_only", "days": 1}
    without = vppcosim.run(scenario, tmp_path / "run", report=False)
    table = figures.avoided_curtailment(feeder_run).set_index("time")

    def curtailed_mw(results):
        return results.table("units", 0).groupby("time")["curtailed_mw"].sum().to_numpy()

    # The two runs are the same until the first request.
    assert table.index[0] == "06:00"
    assert curtailed_mw(without)[24] > 0.3
    assert table.loc["06:00", "avoided_mw"] == pytest.approx(curtailed_mw(without)[24], abs=1e-4)
    with_relief = table["curtailed_with_relief_mw"]
    assert with_relief.max() > 1
    assert with_relief.tolist() == pytest.approx(curtailed_mw(feeder_run)[24:32], abs=1e-6)
    assert figures.avoided_curtailment(without).empty


def test_a_grid_without_coordinates_is_drawn_as_a_tree(feeder_run):
    shown = {trace.name: trace for trace in figures.grid_map(feeder_run, "07:00").data}
    assert list(shown["buses"].y) == [0, -1, -2, -1]
    assert len(set(zip(shown["buses"].x, shown["buses"].y, strict=True))) == 4
    assert list(shown["overloaded"].y) == [0, -1, None, -1, -2, None]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run: figures.trades(run, vpp="nobody"), "no VPP 'nobody'; it has"),
        (lambda run: figures.trades(run, day=2), "its finished days are 2024-10-26"),
        (lambda run: figures.forecasts(run, series="rain"), "no series 'rain'"),
        (lambda run: figures.branch_flows(run, 0, [("line", 9)]), r"it has \('line', 0\)"),
        (lambda run: figures.grid_map(run, "02:15", 1), "'02:15 CEST'"),
        (lambda run: figures.grid_map(run, "02:15", stage="planned"), "no stage 'planned'"),
    ],
)
def test_a_wrong_choice_names_the_right_ones(feeder_run, draw, message):
    with pytest.raises(InputError, match=message):
        draw(feeder_run)


def test_a_run_without_a_grid_has_no_grid_figure(market_run):
    with pytest.raises(InputError, match="without a network"):
        figures.voltages(market_run)
