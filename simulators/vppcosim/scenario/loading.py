"""From a file, an example's name or a mapping to a validated scenario, and back to YAML."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from vppcosim.errors import InputError
from vppcosim.scenario.document import Document, Keys, suggestion
from vppcosim.scenario.examples import examples
from vppcosim.scenario.explaining import explain, written_keys
from vppcosim.scenario.inputs import find_path, missing_files, resolve_paths
from vppcosim.scenario.merging import Merger
from vppcosim.scenario.overrides import override_layers, parse_overrides, plain
from vppcosim.scenario.schema import Scenario
from vppcosim.scenario.yaml_files import read_document, read_yaml, to_yaml
from vppcosim.series.text import quote

__all__ = ["dump_scenario", "load_scenario", "parse_overrides", "read_yaml"]

MAX_EXTENDS = 32
FILE_IN_FOLDER = "scenario.yaml"

type Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


class ScenarioError(InputError):
    """Keeps what was read, so that `check` can go on with the parts that are sound."""

    document: Document
    faulty: tuple[Keys, ...]


def load_scenario(
    source: Source,
    *,
    start: date | str | None = None,
    days: int | None = None,
    seed: int | None = None,
    data: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """The scenario with all defaults filled in and all paths absolute. Raises InputError.

    `source` is a file, a folder that holds scenario.yaml, an example's name, a mapping or a
    Scenario. `data` is searched for files after the scenario's own folder. `overrides` maps
    dotted keys to values. Code that the scenario names is imported.
    """
    data_folder = None if data is None else Path(data).expanduser().absolute()
    if data_folder is not None and not os.path.isdir(data_folder):
        raise InputError(f"--data: there is no folder {quote(data, 300)}; check the path")
    merger, folders = Merger(), [Path.cwd()]
    if isinstance(source, Scenario):
        _add(merger, Document(plain(source), source._written.places), folders, data_folder)
        merger.document.notes += source._written.notes
    elif isinstance(source, Mapping):
        _add(merger, Document(plain(source), {(): ""}), folders, data_folder)
    else:
        path = find_scenario(os.fspath(source), Path())
        add_file(merger, path, data_folder, ())
        folders.append(path.parent)
    for layer in override_layers(overrides or {}):
        resolve_paths(layer.data, folders, data_folder)
        merger.add(layer)
    for key, value in {"start": start, "days": days, "seed": seed}.items():
        if value is not None:
            merger.add(Document(plain({key: value}), {(key,): f"--{key}"}))
    return validated(merger, data_folder)


def dump_scenario(scenario: Scenario) -> str:
    """YAML with every default filled in, which repeats the run from any folder."""
    return to_yaml(scenario.model_dump(mode="json"))


def find_scenario(written: str, folder: Path) -> Path:
    """The file that a path, a folder or an example's name stands for."""
    path, shipped = folder / os.path.expanduser(written), examples()
    if not os.path.exists(path):
        path = Path(os.path.relpath(find_path(written, [folder]))) if "\\" in written else path
    holds_one = os.path.isfile(path / FILE_IN_FOLDER)
    if written in shipped and not os.path.isfile(path):
        if holds_one and not os.path.exists(path / "run.json"):
            raise InputError(
                f"{written} is both an example and a folder with a scenario; "
                f"write {written}/{FILE_IN_FOLDER} for yours, or rename the folder"
            )
        return shipped[written]
    if holds_one:
        return path / FILE_IN_FOLDER
    if os.path.exists(path):
        return path
    beside = (
        [file.name for file in path.parent.glob("*.y*ml")] if os.path.isdir(path.parent) else []
    )
    hint = suggestion(path.name, [*shipped, *beside], "")
    if not hint.endswith("?"):
        hint = f"the examples are {', '.join(shipped)}"
    raise InputError(f"there is no file or example {quote(written, 300)}; {hint}")


def add_file(merger: Merger, path: Path, data: Path | None, chain: tuple[Path, ...]) -> None:
    is_example = path in examples().values()
    layer = read_document(path, f"example {path.stem}" if is_example else None)
    if not isinstance(layer.data, dict):
        found = "nothing" if layer.data is None else quote(layer.data)
        raise InputError(
            f"{path}: a scenario is YAML with lines such as `days: 1`, but this file holds "
            f"{found}; `vppcosim init cigre_mv FOLDER` writes one to start from"
        )
    path = path.resolve()
    name = path.parent.name if path.name == FILE_IN_FOLDER else path.stem
    layer.data.setdefault("name", name or path.stem)
    _add(merger, layer, [path.parent], data, (*chain, path))
    if is_example:
        merger.document.notes.clear()  # they would be about lines that the user did not write


def _add(
    merger: Merger,
    layer: Document,
    folders: list[Path],
    data: Path | None,
    chain: tuple[Path, ...] = (),
) -> None:
    if (base := layer.data.pop("extends", None)) is not None:
        try:
            if not isinstance(base, str):
                raise InputError(f"found {quote(base)}: give one file or example")
            path = find_scenario(base, folders[0])
            if path.resolve() in chain or len(chain) >= MAX_EXTENDS:
                raise InputError(
                    f"{quote(base)} leads back to this file, or through more than {MAX_EXTENDS} "
                    "others; break the chain"
                )
        except InputError as error:
            raise InputError(layer.problem(("extends",), str(error))) from None
        add_file(merger, path, data, chain)
    resolve_paths(layer.data, folders, data)
    merger.add(layer)


def validated(merger: Merger, data: Path | None) -> Scenario:
    document = merger.document
    faults = missing_files(document, data)
    try:
        scenario = _without_refused_nulls(document.data, merger.nulls)
    except ValidationError as error:
        faults = explain(error, document, Scenario) | faults
    if faults or merger.problems:
        refusal = ScenarioError(*merger.problems, *faults.values())
        refusal.document, refusal.faulty = document, tuple(faults)
        raise refusal
    scenario._written = Document(None, document.places, notes=document.notes)
    return scenario


def _without_refused_nulls(data: dict[str, Any], nulls: set[Keys]) -> Scenario:
    """Null brings back the default, unless null is itself a value."""
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        faulty = {
            written_keys(each, data)
            for each in error.errors()
            if each["input"] is None and each["type"] != "extra_forbidden"
        }
        if not faulty & nulls:
            raise
    for *parents, last in faulty & nulls:
        section: Any = data
        for key in parents:
            section = section[key]
        del section[last]
    return Scenario.model_validate(data)
