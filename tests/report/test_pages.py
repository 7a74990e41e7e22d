"""Pages of unusual runs, read without a browser."""

import base64
import gzip
import json
import re
import shutil
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vppcosim
from vppcosim.cli.app import main
from vppcosim.errors import InputError
from vppcosim.results.layout import TABLES
from vppcosim.results.report import figures, run_page, write_report
from vppcosim.results.report.network import Network
from vppcosim.results.report.tables import table_of


def read(folder):
    """The page's visible HTML, and the data of its parts by kind."""
    html = (folder / "report.html").read_text("utf-8")
    packed = re.search(r'<script id="data"[^>]*>(.*?)</script>', html)[1]
    items = json.loads(gzip.decompress(base64.b64decode(packed)))["items"]
    parts = {kind: items[int(n)] for kind, n in re.findall(r'draw="(\w+)" data-item="(\d+)', html)}
    return html[html.index("<body>") : html.index("</main>")], parts


def edit(file, **changes):
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


@pytest.fixture
def copy(feeder_run, tmp_path):
    return shutil.copytree(feeder_run.path, tmp_path / "run")


@pytest.fixture(scope="module")
def long_run(feeder_run, tmp_path_factory):
    """The feeder's first day twelve times over. On the tenth, payments are ten times as high."""
    folder = shutil.copytree(feeder_run.path, tmp_path_factory.mktemp("long") / "run")
    start = date(2024, 10, 1)
    for table in TABLES:
        rows = pq.read_table(folder / table / "2024-10-26.parquet")
        for day in range(12):
            day_rows = rows.set_column(0, "time", pc.add(rows["time"], timedelta(days=day - 25)))
            if table == "ledger" and day == 9:
                at = rows.column_names.index("eur")
                day_rows = day_rows.set_column(at, "eur", pc.multiply(rows["eur"], pa.scalar(10)))
            pq.write_table(day_rows, folder / table / f"{start + timedelta(days=day)}.parquet")
    edit(folder / "facts.json", clock={"start": str(start), "days": 13, "timezone": "Etc/GMT-2"})
    edit(folder / "run.json", status="running", days_done=12)
    return vppcosim.open_run(folder)


def test_the_page_opens_with_what_happened_and_labels_synthetic_inputs(feeder_run):
    html, _ = read(feeder_run.path)
    assert "congested the grid in 16 of 196 quarter-hour steps (line " in html
    assert "bought relief in 8 steps and curtailed in 8 steps." in html
    assert "Synthetic inputs, not measured: wind." in html
    assert "relief_price_eur_mwh: 40" in html


def test_a_long_run_is_summed_by_day_and_says_which_days_it_shows(long_run):
    write_report(long_run)
    html, parts = read(long_run.path)
    assert "The run has not finished: the figures cover 12 of 13 days." in html
    assert re.search(r"show 2 of the 12 days: .*2024-10-10 \((highest|lowest) profit\)", html)
    assert list(parts["map"]["days"]) == ["2024-10-01", "2024-10-10"]
    talks = parts["conversations"]["days"].values()
    assert sum(len(day["steps"]) for day in talks) == long_run.kpis["congested_steps"] == 12 * 8
    daily = {trace.name: trace.y for trace in figures.overview(long_run).data}
    assert sum(daily["profit"]) == pytest.approx(long_run.kpis["profit_eur"])
    assert sum(daily["curtailment"]) == pytest.approx(long_run.kpis["curtailed_mwh"])
    assert list(daily["relieved"]) == [4] * 12


def test_conversations_that_do_not_fit_are_counted_and_can_be_asked_for(long_run, monkeypatch):
    monkeypatch.setattr(run_page, "_MOST_CONVERSATION_BYTES", 40_000)
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(long_run.path), "--day", "2024-10-07"])
    html, parts = read(long_run.path)
    days = parts["conversations"]["days"]
    held = sum(len(day["steps"]) for day in days.values())
    assert len(days["2024-10-07"]["steps"]) == 8 < held < 96
    assert f"The page holds {held} of them" in html
    assert list(parts["map"]["days"]) == ["2024-10-07"]


def test_the_command_writes_the_same_page_again(feeder_run, copy, capsys):
    (copy / "report.html").unlink()
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(copy)])
    assert capsys.readouterr().out.strip() == str(copy / "report.html")
    assert read(copy) == read(feeder_run.path)


@pytest.mark.parametrize("days_done", [0, 1])
def test_a_failed_run_says_so(copy, days_done):
    edit(copy / "run.json", status="failed", days_done=days_done, error="the <b>VPP</b> raised")
    write_report(vppcosim.open_run(copy))
    html, parts = read(copy)
    assert f"failed after {days_done} of 2 days: the &lt;b&gt;VPP" in html
    assert ("map" in parts) == bool(days_done)


@pytest.mark.parametrize("name", ["network.json", "scenario.yaml", "branches/2024-10-27.parquet"])
def test_a_damaged_file_is_named_and_the_old_page_stays(copy, name):
    before = (copy / "report.html").read_bytes()
    (copy / name).write_text("{}" if name.endswith("json") else "[")
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        write_report(vppcosim.open_run(copy))
    assert (copy / "report.html").read_bytes() == before


def test_a_report_runs_no_code_that_the_folder_names(feeder_run, copy, tmp_path):
    rule = tmp_path / "rule.py"
    rule.write_text("raise SystemError")
    scenario = copy / "scenario.yaml"
    scenario.write_text(scenario.read_text().replace("use: least", f"use: {rule}:Rule"))
    write_report(vppcosim.open_run(copy))
    html, parts = read(copy)
    assert parts["tables"] == read(feeder_run.path)[1]["tables"]
    assert "curtailment: rule.py:Rule," in html
    assert str(tmp_path) not in html


def test_voltage_violations_and_unsolved_steps_without_any_vpp(feeder_scenario, tmp_path):
    scenario = feeder_scenario | {
        "days": 1,
        "vpps": {},
        "dso": "accept_all",
        "network": feeder_scenario["network"] | {"limits": {"vm_min_pu": 0.99}},
        "series": {"load": {"daily": [0.001] * 22 + [0.004, 1.0]}, "price": {"daily": [50]}},
        "units": {"works": {"kind": "load", "bus": 30, "p_max_mw": 1000}},
    }
    results = vppcosim.run(scenario, tmp_path / "run")
    html, parts = read(results.path)
    assert "in 8 of 96 quarter-hour steps (bus 30). The DSO accepted them all the same." in html
    talks = dict(parts["conversations"]["days"]["2024-10-26"]["steps"])
    assert '"0.9900 pu"' in talks["22:00, accepted, violated at delivery"]
    assert "has no solution" in talks["23:00, accepted, violated at delivery"]
    for time, name, count in (("22:00", "voltage out of band", 1), ("23:00", "no result", 9)):
        shown = {trace.name: trace for trace in figures.grid_map(results, time).data}
        assert len(shown[name].x) == count


def test_a_bus_without_coordinates_lies_on_its_neighbour(tmp_path):
    import pandapower as pp
    from pandapower.networks import create_cigre_network_mv

    net = create_cigre_network_mv()
    net.bus.loc[2, "geo"] = None
    pp.to_json(net, str(tmp_path / "network.json"))
    network = Network(tmp_path)
    assert network.is_geographic
    assert network.places[0] == (7, 16)
    assert network.places[2] in (network.places[1], network.places[3])


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False, width=32), min_size=1, max_size=6))
def test_every_number_in_a_table_keeps_two_digits_or_more(numbers):
    table = table_of("", pd.DataFrame({"x": numbers}))
    shown = [float(cell.replace(",", "")) for (cell,) in table.rows]
    assert shown == pytest.approx(numbers, rel=0.05, abs=0)


def test_a_table_shows_gaps_and_says_where_it_is_cut():
    frame = pd.DataFrame({"year": 2024, "eur": [12345.678, None] * 20_000, "ok": True})
    table = table_of("", frame, whole="runs.csv")
    assert table.rows[:2] == [("2024", "12,346", "yes"), ("2024", "–", "yes")]
    assert table.note == "These are the first 10,000 of 40,000 rows; runs.csv has them all."
