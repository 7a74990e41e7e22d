"""A copy of an example that needs nothing outside its folder."""

import os
import re
from pathlib import Path

from vppcosim.errors import InputError
from vppcosim.scenario.document import leaves, suggestion
from vppcosim.scenario.examples import examples, sweeps
from vppcosim.scenario.inputs import files_in_command, mentions
from vppcosim.scenario.loading import FILE_IN_FOLDER, find_scenario
from vppcosim.scenario.yaml_files import read_yaml
from vppcosim.series.text import quote

SWEEP_IN_FOLDER = "sweep.yaml"
_INPUTS = "inputs"


def copy_example(name: str, folder: Path) -> tuple[list[Path], list[str]]:
    """The files written, the scenario first, and the data files that are not shipped."""
    shipped = examples() | sweeps()
    if name not in shipped:
        raise InputError(
            f"there is no example {quote(name)}; {suggestion(name, shipped, 'examples')}"
        )
    contents: dict[Path, bytes] = {}
    absent: list[str] = []
    target = folder / (SWEEP_IN_FOLDER if name in sweeps() else FILE_IN_FOLDER)
    _gather(shipped[name], target, folder / _INPUTS, contents, absent)
    if taken := [str(path) for path in contents if os.path.lexists(path)]:
        raise InputError(
            f"{', '.join(taken)}: already there, and never overwritten; choose another folder"
        )
    try:
        for path, content in reversed(contents.items()):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; choose another folder") from None
    return list(contents), list(dict.fromkeys(absent))


def _gather(
    source: Path, target: Path, inputs: Path, contents: dict[Path, bytes], absent: list[str]
) -> None:
    contents[target] = b""
    data, text = read_yaml(source), source.read_text(encoding="utf-8")
    moved: dict[str, Path] = {}
    if base := data.get("extends"):
        path = find_scenario(base, source.parent)
        moved[base] = inputs / path.name
        _gather(path, moved[base], inputs, contents, absent)
    for mention in mentions(data):
        if (path := source.parent / mention.path).is_file():
            moved[mention.path] = inputs / path.name
            contents[inputs / path.name] = path.read_bytes()
        elif not path.is_dir():
            absent.append(mention.path)
    for keys, _, command in leaves(data):
        if keys[-1] == "cmd" and command:  # it starts beside the scenario
            for path in files_in_command(command, source.parent):
                contents[target.parent / path.relative_to(source.parent)] = path.read_bytes()
    for written, path in moved.items():
        # In the text itself, which keeps the comments.
        relative = path.relative_to(target.parent).as_posix()
        value = rf"^([^#\n]*?\b(?:extends|file|use|kind): +[\"']?){re.escape(written)}(?![\w./-])"
        count = 1
        while count and relative != written:
            text, count = re.subn(value, rf"\g<1>{relative}", text, flags=re.MULTILINE)
    contents[target] = text.encode()
