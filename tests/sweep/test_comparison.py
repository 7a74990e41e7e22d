import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vppcosim
from pages import DOCS
from vppcosim import InputError
from vppcosim.studies.comparison import Comparison
from vppcosim.studies.comparison.samples import Sample

TUTORIAL = DOCS / "tutorial-experiment.md"


def sample_from(profits, axes):
    values = {
        labels: {seed: {"profit_eur": profit} for seed, profit in by_seed.items()}
        for labels, by_seed in profits.items()
    }
    return Sample("made up", axes, values, [])


@pytest.mark.parametrize(("seeds", "confidence"), [(2, 0.95), (5, 0.95), (30, 0.9)])
def test_intervals_are_those_of_scipys_t_tests(seeds, confidence):
    random = np.random.default_rng(seeds)
    axes = {"relief": ["off", "on"], "wind": [4, 5.5]}
    draws = {(r, w): random.normal(100 * w, 20, seeds) for r in axes["relief"] for w in (4, 5.5)}
    shuffled = {key: {int(s): x[s] for s in random.permutation(seeds)} for key, x in draws.items()}
    sample = sample_from(shuffled, axes)

    by_relief = Comparison(sample, confidence=confidence)
    for row in by_relief.means.itertuples():
        test = stats.ttest_1samp(draws[row.relief, row.wind], 0)
        assert (row.low, row.high) == pytest.approx(test.confidence_interval(confidence))
    assert by_relief.differences.wind.tolist() == [4, 5.5]
    for row in by_relief.differences.itertuples():
        test = stats.ttest_rel(draws["on", row.wind], draws["off", row.wind])
        assert (row.low, row.high) == pytest.approx(test.confidence_interval(confidence))
    by_wind = Comparison(sample, by="wind", baseline="5.5", confidence=confidence)
    assert by_wind.differences.relief.tolist() == ["off", "on"]
    for row in by_wind.differences.itertuples():
        test = stats.ttest_rel(draws[row.relief, 4], draws[row.relief, 5.5])
        assert (row.low, row.high) == pytest.approx(test.confidence_interval(confidence))

    (trace,) = by_relief.figure("profit_eur", differences=True).data
    assert trace.x == ("4", "5.5")
    assert np.add(trace.y, trace.error_y.array) == pytest.approx(by_relief.differences.high)


def test_only_shared_seeds_are_paired_and_one_pair_has_no_interval():
    profits = {("a",): {1: 10, 2: 20}, ("b",): {2: 23, 3: 99}, ("c",): {7: 1}, ("d",): {}}
    comparison = Comparison(sample_from(profits, {"variant": list("abcd")}))
    changes = comparison.differences
    assert changes.seeds.tolist() == [1, 0, 0] and changes["mean"][0] == 3
    assert changes["mean"][1:].isna().all() and changes.low.isna().all()
    assert "shares no seed" in comparison.summary() and "single seed" in comparison.summary()


def test_run_folders_are_grouped_by_scenario_and_paired_by_seed(serial, tmp_path, status, capsys):
    folders = [serial.path / "runs" / serial.table.run[i] for i in (0, 3, 2, 1)]
    assert status("compare", *folders, "--out", tmp_path, "--kpi", "available_mwh") == 0
    assert "4 runs of 2 variants and 2 seeds" in capsys.readouterr().out

    row = pd.read_csv(tmp_path / "differences.csv").set_index("kpi").loc["available_mwh"]
    small = serial.table.available_mwh[:2]  # the large farm has twice as much
    assert (row.low, row.high) == pytest.approx(stats.ttest_1samp(small, 0).confidence_interval())
    of_sweep = vppcosim.compare(serial.path).differences.set_index("kpi")
    assert of_sweep["mean"]["available_mwh"] == pytest.approx(row["mean"])
    assert status("compare", *folders, "--out", tmp_path) == 2
    assert status("compare", serial.path, "--out", serial.path, "--overwrite") == 2


def test_a_copy_of_a_run_is_no_further_sample(serial, tmp_path):
    run = serial.path / "runs" / serial.table.run[0]
    comparison = vppcosim.compare(run, shutil.copytree(run, tmp_path / "copy"))
    assert set(comparison.means.seeds) == {1} and set(comparison.differences["mean"]) == {0}


def test_bad_requests_name_the_way_out(serial, tmp_path):
    run = shutil.copytree(serial.path / "runs" / serial.table.run[0], tmp_path / "run")
    info = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(info | {"status": "failed"}))
    for runs, options, words in [
        ([run, tmp_path], {}, r"has not finished(.|\n)*is no run"),
        ([serial.path, run], {}, "name it alone"),
        ([serial.path], {"by": "sise"}, "did you mean 'size'"),
        ([serial.path], {"baseline": "tiny"}, "small, =large"),
        ([serial.path], {"kpis": ["profit"]}, "did you mean 'profit_eur'"),
        ([serial.path], {"confidence": 95}, "such as 0.95"),
    ]:
        with pytest.raises(InputError, match=words):
            vppcosim.compare(runs, **options)


def test_names_stay_text_on_the_page(tmp_path):
    name = "<img src=x onerror=alert(1)>%{y}"
    profits = {("a", name): {1: 1, 2: 2}, (name, name): {1: 3, 2: 5}}
    comparison = Comparison(sample_from(profits, {"variant": ["a", name], f"{name}!": [name]}))
    assert "<img src=x" not in comparison.write(tmp_path).read_text()
    figure = json.dumps(comparison.figure("profit_eur").to_dict())
    assert "img src=x" in figure and "<img" not in figure and "%{y}" not in figure


def test_the_tutorial_ends_in_a_figure_with_error_bars(tmp_path):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text(), re.S | re.M)
    (tmp_path / "farm.yaml").write_text(next(code for kind, code in blocks if kind == "yaml"))
    cells = "".join(code for kind, code in blocks if kind == "python")
    # As in a notebook: inside an event loop, and with no file that a worker could import.
    notebook = f"import asyncio\nasync def cells(): exec({cells!r}, {{}})\nasyncio.run(cells())"
    subprocess.run([sys.executable, "-c", notebook], cwd=tmp_path, check=True)

    table = pd.read_parquet(tmp_path / "forecasts/results.parquet")
    profits = table.pivot(index="seed", columns="forecaster", values="profit_eur")
    page = (tmp_path / "forecasts.html").read_text()
    (trace,), _ = json.JSONDecoder().raw_decode(page, page.rindex('[{"customdata"'))
    for name, mean, half in zip(trace["x"], trace["y"], trace["error_y"]["array"], strict=True):
        test = stats.ttest_rel(profits[name], profits["copula"])
        assert (mean - half, mean + half) == pytest.approx(test.confidence_interval())
    assert trace["x"] == ["persistence", "perfect"]
    widest = max(trace["error_y"]["array"])
    assert 10 * widest < stats.t.ppf(0.975, 4) * profits.sem().min()
