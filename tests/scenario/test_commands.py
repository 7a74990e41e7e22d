import re
import runpy
from pathlib import Path

import pytest

from vppcosim.cli.app import main
from vppcosim.scenario import input_files
from vppcosim.scenario.checking import check_scenario
from vppcosim.scenario.copying import copy_example
from vppcosim.scenario.examples import examples
from vppcosim.scenario.loading import dump_scenario, load_scenario

DOCS = Path(__file__).parents[2] / "docs"


def status(*arguments):
    with pytest.raises(SystemExit) as end:
        main(arguments)
    return end.value.code


def test_list_describes_every_example(capsys):
    assert status("list") == 0
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert [name for name, _ in lines] == list(examples()) and "cigre_mv" in examples()


@pytest.mark.parametrize("name", examples())
def test_a_copy_is_the_same_scenario_and_stands_alone(name, write):
    _, downloads = copy_example(name, Path("my study"))
    for download in downloads:
        write(f"my study/{download}", "")
    original = load_scenario(name, data="my study")
    copy = load_scenario("my study", overrides={"name": original.name})
    text = dump_scenario(copy)
    for ours, theirs in zip(input_files(copy), input_files(original), strict=True):
        assert ours != theirs or ours.name in downloads
        assert ours.is_relative_to(Path("my study").resolve())
        assert ours.read_bytes() == theirs.read_bytes()
        text = text.replace(str(ours), str(theirs))
    without_folders = re.compile(r" cwd: .*")
    assert without_folders.sub("", text) == without_folders.sub("", dump_scenario(original))
    assert Path("my study/scenario.yaml").read_text().startswith("# ")


def test_init_says_which_downloads_are_needed(write, capsys):
    assert status("init", "germany_2024", ".") == 0
    assert capsys.readouterr().out.partition("--data")[2].count(".csv") == 4


def test_init_never_overwrites(write, capsys):
    mine = write("here/inputs/cigre_mv.json", "mine")
    assert status("init", "cigre_mv", "here") == 2
    assert "never overwritten" in capsys.readouterr().err
    assert mine.read_text() == "mine" and not Path("here/scenario.yaml").exists()


def test_check_tells_what_it_found(small, capsys):
    assert status("check", "small.yaml", "--days", "2", "--set", "series.wind.constant=0.25") == 0
    out = capsys.readouterr().out
    assert "192 steps" in out and "wind (wind): 0.25 to 0.25" in out
    assert status("check", "small.yaml", "--start", "soon") == 2
    assert "--start: start: found 'soon'" in capsys.readouterr().err


def test_the_reference_is_current():
    page = runpy.run_path(DOCS / "make_scenario_reference.py")["current_page"]()
    written = (DOCS / "scenario.md").read_text(encoding="utf-8")
    assert written == page, "run: python docs/make_scenario_reference.py"


def test_the_guides_scenarios_are_sound(write):
    guide = (DOCS / "scenario.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```yaml\n(.*?)```", guide, re.DOTALL)
    assert [check_scenario(write("s.yaml", block)).notes for block in blocks] == [(), ()]
