import sys

from vppcosim.code_files import import_file, neighbours


def project(folder, factor):
    (folder / "kit").mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text("import json\nfrom my_helper import FACTOR")
    (folder / "my_helper.py").write_text("from kit.figures import FACTOR")
    (folder / "kit/figures.py").write_text(f"FACTOR = {factor}")
    (folder / "unused.py").write_text("")
    return folder / "mine.py"


def test_neighbours_are_followed_through_their_own_imports(tmp_path):
    assert neighbours(project(tmp_path, 1)) == [
        tmp_path / "my_helper.py",
        tmp_path / "kit/figures.py",
    ]


def test_each_file_gets_its_own_neighbours_as_they_are_now(tmp_path):
    first, second = project(tmp_path / "a", 1), project(tmp_path / "b", 20)
    assert [import_file(file).FACTOR for file in (first, second, first)] == [1, 20, 1]
    assert import_file(project(tmp_path / "a", 300)).FACTOR == 300


def test_an_installed_module_is_never_unloaded_for_its_namesake(tmp_path):
    installed = sys.modules["json"]
    for text in ("", "# edited"):
        (tmp_path / "json.py").write_text(text)
        assert import_file(project(tmp_path, 1)).json is installed
