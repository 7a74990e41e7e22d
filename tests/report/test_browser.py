"""The pages as a reader meets them. `visit` also fails on console errors and outside requests."""

import pandas as pd
import plotly.graph_objects as go
import pytest

from vppcosim.results.report import plain, write_study_report
from vppcosim.studies.base import StudyResult, StudyTable


def part(page, caption):
    return page.locator("figure", has=page.locator("figcaption", has_text=caption))


def traces(figure):
    script = "plot => plot.data.map(({name, x, y, customdata}) => ({name, x, y, customdata}))"
    return figure.locator(".js-plotly-plot").evaluate(script)


def rows_at(results, table, time):
    frame = results.table(table)
    return frame[frame["time"] == pd.Timestamp(time, tz="Europe/Berlin")]


def assert_no_name_became_markup(page):
    assert page.locator("main img, main svg a, main script").count() == 0


def test_a_reader_steers_through_days_map_and_conversations(visit, feeder_run, hostile):
    page = visit(feeder_run.path / "report.html")
    assert page.title() == page.inner_text("h1") == hostile
    assert page.locator(".js-plotly-plot").count() == page.locator("[data-draw=figure]").count() + 6

    page.select_option("#day", "2024-10-27")
    dispatch = part(page, "Dispatch as metered")
    assert len(set(traces(dispatch)[0]["x"])) == 100
    dispatch.locator("select").select_option("only roofs")
    assert [trace["name"] for trace in traces(dispatch)] == ["PV", "net"]

    grid = part(page, "coloured by loading")
    grid.locator("input").fill("32")
    assert grid.locator("output").inner_text() == "07:00"  # since 02:00 came twice
    branches = rows_at(feeder_run, "branches", "2024-10-27 07:00")
    for stage, overloaded in (("proposed", 2), ("delivered", 0)):
        grid.locator("select").select_option(stage)
        shown = {trace["name"]: trace for trace in traces(grid)}
        expected = branches.loc[branches["stage"] == stage, "loading_percent"].tolist()
        assert shown["branches"]["customdata"] == pytest.approx(expected, abs=0.051)
        assert sum(x is not None for x in shown["overloaded"]["x"]) == 2 * overloaded
        assert sum(x is not None for x in shown["open or out"]["x"]) == 2

    talk = part(page, "What was said")
    talk.get_by_label("Step", exact=True).select_option("07:00, curtailed")
    titles = talk.locator("h3").all_inner_texts()
    assert titles[:5] + titles[-2:] == [
        "roofs, town to DSO: schedule",
        "DSO: verdict",
        "DSO: switching tried",
        "DSO to town: request, round 1",
        "town to DSO: new schedule",
        "DSO to all: curtailed",
        "Delivery",
    ]
    request = rows_at(feeder_run, "requests", "2024-10-27 07:00").iloc[0]
    text = talk.inner_text()
    assert f"{request.value:.3f} MW\t4.000 MW\t≤ {request.max_change:.3f} MW" in text
    assert f"MW per MW\t{request.a_p:.3f}" in text
    assert f"close switch 0 ({hostile})" in text

    talk.get_by_label("Day of the step").select_option("2024-10-26")
    talk.get_by_label("Step", exact=True).select_option(index=0)
    assert talk.get_by_text("Earlier").is_disabled()
    later = talk.get_by_role("button", name="Later")
    steps = later.evaluate("b => { let n = 1; for (; !b.disabled; n++) b.click(); return n; }")
    assert steps == feeder_run.kpis["congested_steps"] == 16
    assert_no_name_became_markup(page)


def test_a_run_without_a_grid_keeps_names_as_text_in_figures(visit, market_run, hostile):
    page = visit(market_run.path / "report.html")
    assert page.locator("h2").all_inner_texts() == [
        "Forecasts", "Trades and dispatch", "Money", "Inputs",
    ]  # fmt: skip
    titles = page.locator(".annotation-text").all_text_contents()
    assert f"{hostile} (per unit), synthetic" in titles
    assert "session noon" in page.locator(".legendtext").all_text_contents()
    assert_no_name_became_markup(page)


def test_a_study_shows_its_figures_and_folds_long_tables(visit, hostile, tmp_path):
    figure = go.Figure(go.Bar(x=[plain(hostile), "b"], y=pd.Series([1.5, float("nan")])))
    tables = {
        "short": StudyTable(hostile, pd.DataFrame({hostile: [hostile]})),
        "long": StudyTable("Every run", pd.DataFrame({"seed": range(50)})),
    }
    result = StudyResult(hostile, hostile, {}, tables, {hostile: figure}, (hostile,))
    page = visit(write_study_report(result, tmp_path))
    assert page.locator(".xtick").all_text_contents()[0] == hostile
    assert page.locator(".bars .point").first.bounding_box()["height"] > 100
    assert page.locator("td:visible").all_inner_texts() == [hostile]
    page.click("summary")
    assert page.locator("td:visible").count() == 51
    assert_no_name_became_markup(page)
