"""The files that a scenario names: data, grids and code."""

import hashlib
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vppcosim.code_files import neighbours
from vppcosim.errors import InputError
from vppcosim.scenario.document import Document, Keys, leaves, suggestion

if TYPE_CHECKING:
    from vppcosim.scenario.schema import Scenario

_CODE = re.compile(r"(.+\.py)(:\w+)")


@dataclass(frozen=True)
class Mention:
    """A value that names a file or a folder."""

    keys: Keys
    holder: Any
    path: str
    suffix: str
    """`:Class` where the file is code."""

    def point_to(self, path: Path | str) -> None:
        self.holder[self.keys[-1]] = f"{path}{self.suffix}"

    @property
    def is_required(self) -> bool:
        """An implementation's own `file` may be one that it writes."""
        return bool(self.suffix) or self.keys[-1] == "cwd" or self.keys[0] in ("network", "series")


def mentions(data: dict[str, Any]) -> Iterator[Mention]:
    for keys, holder, value in leaves(data):
        if not isinstance(value, str) or not value or keys[-1] == "cmd" or "where" in keys[2:]:
            continue
        if keys[-1] == "file" or (keys[-1] == "cwd" and is_actor(keys[:-1])):
            yield Mention(keys, holder, value, "")
        elif code := _CODE.fullmatch(value):
            yield Mention(keys, holder, code[1], code[2])


def is_actor(keys: Keys) -> bool:
    return keys in (("forecaster",), ("market",), ("dso",)) or (len(keys), *keys[:1]) == (2, "vpps")


def find_path(written: str, folders: Sequence[Path], data: Path | None = None) -> Path:
    """Where a path leads from the first folder that has it, or else from the first of all."""
    spellings = [os.path.expanduser(written), written.replace("\\", "/")]
    candidates = [folder / spelling for folder in folders for spelling in spellings]
    if data is not None:
        # By its bare name too, for a scenario that was written on another machine.
        candidates += [data / name for name in (*spellings, Path(spellings[1]).name)]
    found = next((path for path in candidates if os.path.exists(path)), None)
    if found is None:
        return Path(os.path.abspath(candidates[0]))
    # A link keeps its own name, whose suffix may tell the format.
    return found.resolve() if found.is_dir() else found.parent.resolve() / found.name


def resolve_paths(layer: dict[str, Any], folders: Sequence[Path], data: Path | None) -> None:
    for keys, holder, value in leaves(layer):
        if keys[-1] == "cmd" and is_actor(keys[:-1]) and value and holder.get("cwd") is None:
            holder["cwd"] = "."
    for mention in mentions(layer):
        mention.point_to(find_path(mention.path, folders, data))


def missing_files(document: Document, data: Path | None) -> dict[Keys, str]:
    problems = {}
    for mention in mentions(document.data):
        if mention.is_required and not os.path.exists(mention.path):
            path = Path(mention.path)
            folders = [path.parent, *([data] if data else [])]
            names = [
                name
                for f in folders
                if os.access(f, os.R_OK) and f.is_dir()
                for name in os.listdir(f)
            ]
            hint = suggestion(path.name, names, "files")
            if not hint.endswith("?"):
                hint = "correct the path, or name the folder that holds it with --data"
            places = " or ".join(str(folder) for folder in folders)
            cause = f"there is no {path.name!r} in {places}; {hint}"
            problems[mention.keys] = document.problem(mention.keys, cause)
    return problems


def input_files(scenario: "Scenario") -> list[Path]:
    """Every file that a run reads: series, the grid, named code and its neighbouring modules."""
    data = scenario.model_dump(mode="json")
    paths = [Path(mention.path) for mention in mentions(data) if mention.keys[-1] != "cwd"]
    for actor in (scenario.forecaster, scenario.market, scenario.dso, *scenario.vpps.values()):
        if actor.cmd:
            paths += files_in_command(actor.cmd, Path(actor.cwd or "."))
    files = [
        file
        for path in paths
        for file in (sorted(path.iterdir()) if os.path.isdir(path) else [path])
        if os.path.isfile(file) and (file == path or not file.name.startswith("."))
    ]
    files += [module for file in files if file.suffix == ".py" for module in neighbours(file)]
    return list(dict.fromkeys(files))


def files_in_command(command: str, folder: Path) -> list[Path]:
    try:
        words = shlex.split(command)
    except ValueError:
        return []
    paths = (folder / (code[1] if (code := _CODE.fullmatch(word)) else word) for word in words)
    return [Path(os.path.abspath(path)) for path in paths if os.path.isfile(path)]


def input_hashes(scenario: "Scenario") -> dict[str, str]:
    return {str(path): digest(path) for path in input_files(scenario)}


def digest(path: Path | str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}; restore it") from None
