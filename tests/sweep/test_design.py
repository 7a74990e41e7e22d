import pytest

from pages import DOCS
from vppcosim import InputError
from vppcosim.studies.sweep.design import read_design
from vppcosim.studies.sweep.planning import plan_of
from vppcosim.studies.sweep.variants import Findings


def planned(source):
    problems = Findings()
    plan = plan_of(read_design(source), None, problems)
    if problems.told():
        raise InputError(*problems.told())
    return plan


def test_the_shipped_sweep_changes_relief_and_wind_and_nothing_else(tmp_path, status, capsys):
    assert status("list", "--sweeps") == 0 and "relief_and_wind" in capsys.readouterr().out
    assert status("init", "relief_and_wind", tmp_path) == 0
    plan = planned(tmp_path / "sweep.yaml")
    scenarios = [job.scenario for jobs in plan.jobs for job in jobs]
    assert [(s["dso"]["use"], s["units"]["wind_3"]["p_max_mw"], s["seed"]) for s in scenarios] == [
        (dso, mw, seed)
        for dso in ("curtail_only", "relief")
        for mw in (4, 5, 6)
        for seed in range(1, 6)
    ]
    off, on = scenarios[0]["dso"], scenarios[15]["dso"]
    assert {key for key in off if off[key] != on[key]} == {"use"}
    assert not plan.manifest["notes"]


def test_all_problems_of_a_file_are_told_at_once(tmp_path):
    file = tmp_path / "sweep.yaml"
    file.write_text(
        "base: cigre\nseed: 3\nseeds: 5\nset: {seed: 1}\n"
        "grid:\n  days: 3\n  dso.margin: [0, 0.0]\n  dso: {margin: [0, 1]}\n  status: {a: {}}\n"
    )
    with pytest.raises(InputError) as refusal:
        read_design(file)
    expected = [
        (2, "did you mean 'seeds'"), (1, "no file or example"), (4, "under `seeds`"),
        (6, "a list of values"), (7, "there twice"), (8, "dso.margin"), (9, "rename the axis"),
        (3, "[1, 2, 3]"),
    ]  # fmt: skip
    for problem, (line, words) in zip(refusal.value.problems, expected, strict=True):
        assert problem.startswith(f"{file}, line {line}: ") and words in problem


@pytest.mark.parametrize(
    "size",
    [
        {"seeds": {"from": 0, "to": 10**15}},
        {"seeds": {"from": 0, "to": 10_000}},
        {"grid": {f"key{n}": [1, 2, 3] for n in range(99)}},
    ],
)
def test_too_many_runs_are_refused(size):
    with pytest.raises(InputError, match="the limit is 10,000"):
        read_design({"base": "cigre_mv", **size})


def test_set_holds_for_every_actor_unless_an_axis_says_otherwise():
    plan = planned(
        {
            "base": "cigre_mv",
            "set": {"dso": {"margin": 0.07}},
            "variants": [{"name": "wide", "dso.margin": 0.1}, {}],
            "grid": {"dso": ["relief", "curtail_only"]},
        }
    )
    assert [(v.title, v.scenario.dso.options["margin"]) for v in plan.variants] == [
        ("wide, dso=relief", 0.1), ("wide, dso=curtail_only", 0.1),
        ("base, dso=relief", 0.07), ("base, dso=curtail_only", 0.07),
    ]  # fmt: skip
    lenient = planned({"base": "cigre_mv", "grid": {"dso": ["relief", "accept_all"]}})
    assert "does not inherit margin" in lenient.manifest["notes"][0]


def test_two_axes_cannot_set_one_key():
    grid = {"dso": ["relief"], "other": {"a": {"dso.use": "curtail_only"}}}
    with pytest.raises(InputError, match="set twice"):
        planned({"base": "cigre_mv", "grid": grid})


def test_paths_start_at_the_sweep_file(case, tmp_path):
    (tmp_path / "dear.csv").write_text((case / "prices.csv").read_text().replace(",4", ",14"))
    file = tmp_path / "sweep.yaml"
    file.write_text("base: case/scenario.yaml\ngrid: {series.price.file: [dear.csv, prices.csv]}")
    files = [variant.scenario.series["price"].file for variant in planned(file).variants]
    assert files == [tmp_path / "dear.csv", case / "prices.csv"]


def test_any_label_gets_a_folder_of_its_own_and_twins_are_pointed_out(case):
    labels = ["a", "A", "../a", "a/", "ä", "", "x" * 300, "x" * 301]
    plan = planned({"base": case / "scenario.yaml", "variants": dict.fromkeys(labels)})
    names = {run["name"] for run in plan.manifest["runs"]}
    assert len({name.casefold() for name in names}) == len(labels)
    assert all(name.isascii() and "/" not in name and len(name) < 110 for name in names)
    assert "the same as that of a" in plan.manifest["notes"][0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(case, encoding):
    file = case / "sweep.yaml"
    expected = planned(file).manifest
    file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    assert planned(file).manifest == expected


def test_the_sweep_file_of_the_manual_is_valid(tmp_path):
    manual = (DOCS / "experiments.md").read_text()
    (tmp_path / "sweep.yaml").write_text(manual.partition("```yaml\n")[2].partition("```")[0])
    assert len(planned(tmp_path / "sweep.yaml").manifest["runs"]) == 40
