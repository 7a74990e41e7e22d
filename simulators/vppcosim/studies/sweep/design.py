"""The sweep file: what is varied, and over which seeds."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vppcosim.errors import InputError
from vppcosim.scenario.document import Document, Keys, suggestion
from vppcosim.scenario.examples import sweeps
from vppcosim.scenario.loading import find_scenario
from vppcosim.scenario.overrides import plain
from vppcosim.scenario.yaml_files import read_document
from vppcosim.series.text import quote

MAX_RUNS = 10_000
VARIANT = "variant"
"""The axis that the list `variants` makes."""

_KEYS = ("version", "name", "base", "set", "grid", "variants", "seeds", "kpis")
_OWN_COLUMNS = (
    "run", "status", "error", VARIANT, "baseline", "kpi", "seeds", "mean", "sd", "low", "high",
)  # fmt: skip

type Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Level:
    """One choice on an axis."""

    label: Any
    changes: dict[str, Any]
    """By dotted key."""
    places: dict[str, str]


@dataclass(frozen=True)
class Design:
    name: str
    base: Path
    folder: Path
    """Where the paths in its changes start."""
    common: Level
    axes: dict[str, list[Level]]
    seeds: list[int]
    """Empty for the scenario's own."""
    kpis: list[str]


def read_design(source: Source) -> Design:
    """From a file, a shipped sweep's name or a mapping. Raises InputError with all problems."""
    if isinstance(source, Mapping):
        return _Reader(Document(plain(source), {(): ""}), Path.cwd(), "sweep").design()
    written, shipped = os.fspath(source), sweeps()
    path = Path(os.path.expanduser(written))
    if written in shipped and not os.path.isfile(path):
        path = shipped[written]
    elif not os.path.exists(path):
        hint = suggestion(path.stem, shipped, "shipped sweeps")
        raise InputError(f"there is no sweep file {quote(written, 300)}; {hint}")
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise InputError(
            f"{path}: a sweep is YAML with lines such as `base: cigre_mv`; "
            "`vppcosim init relief_and_wind FOLDER` writes one to start from"
        )
    return _Reader(document, path.resolve().parent, path.stem).design()


def label_text(label: Any) -> str:
    return label if isinstance(label, str) else json.dumps(label, ensure_ascii=False)


class _Reader:
    def __init__(self, document: Document, folder: Path, name: str) -> None:
        self._document, self._folder, self._name = document, folder, name
        self._data: dict[str, Any] = document.data
        self._problems: list[str] = []

    def design(self) -> Design:
        data = self._data
        for key in data:
            if key not in _KEYS:
                hint = suggestion(key, _KEYS, "keys")
                self._report((key,), f"unknown key; {hint}")
        if data.get("version", 1) != 1:
            self._report(("version",), f"found {quote(data['version'])}: write the number 1")
        base, common = self._base(), self._level("", data.get("set"), ("set",))
        axes, seeds, kpis = self._axes(), self._seeds(), self._kpis()
        runs = math.prod(map(len, axes.values())) * max(len(seeds), 1)
        if runs > MAX_RUNS:
            many = f"{runs:,}" if runs < 10**15 else "far too many"
            self._report((), f"these are {many} runs, and the limit is {MAX_RUNS:,}; split it")
        if self._problems:
            raise InputError(*dict.fromkeys(self._problems))
        name = label_text(data.get("name") or self._name)
        return Design(name, base, self._folder, common, axes, list(seeds), kpis)

    def _report(self, keys: Keys, cause: str) -> None:
        self._problems.append(self._document.problem(keys, cause))

    def _base(self) -> Path:
        base = self._data.get("base")
        try:
            if not isinstance(base, str) or not base:
                raise InputError("name the scenario to start from, a file or an example")
            return find_scenario(base, self._folder).absolute()
        except InputError as error:
            self._report(("base",), str(error))
            return Path()

    def _axes(self) -> dict[str, list[Level]]:
        axes, grid = {}, self._data.get("grid", {})
        if "variants" in self._data:
            axes[VARIANT] = self._distinct(list(self._variants()), ("variants",))
        if not isinstance(grid, dict):
            self._report(("grid",), "must be lines such as `dso.margin: [0, 0.02]`")
            return axes
        for name, levels in grid.items():
            keys = ("grid", name)
            if name in _OWN_COLUMNS or (name == "seed" and isinstance(levels, dict)):
                self._report(keys, "the tables have a column of this name already; rename the axis")
            elif isinstance(levels, list):
                axes[name] = self._distinct(list(self._values(name, levels)), keys)
            elif isinstance(levels, dict):
                axes[name] = self._distinct(list(self._named(levels, keys)), keys)
            else:
                self._report(keys, "give a list of values, or move a single one to `set`")
        return axes

    def _values(self, key: str, values: list[Any]) -> Iterator[Level]:
        for number, value in enumerate(values):
            label = label_text(value) if isinstance(value, dict | list | None) else value
            place = ("grid", key, number)
            changes = dict(_flattened(key, value))
            yield self._checked(label, changes, dict.fromkeys(changes, place))

    def _named(self, levels: dict[str, Any], keys: Keys) -> Iterator[Level]:
        for label, changes in levels.items():
            if keys[0] == "grid" and isinstance(changes, list):
                self._report((*keys, label), f"write the whole key on one line: {keys[1]}.{label}")
                changes = {}
            yield self._level(label, changes, (*keys, label))

    def _variants(self) -> Iterator[Level]:
        variants = self._data["variants"]
        if isinstance(variants, dict):
            yield from self._named(variants, ("variants",))
            return
        for number, changes in enumerate(variants if isinstance(variants, list) else ()):
            name = changes.pop("name", None) if isinstance(changes, dict) else None
            level = self._level("", changes, ("variants", number))
            described = ", ".join(f"{k}={label_text(v)}" for k, v in level.changes.items())
            label = (described or "base") if name is None else label_text(name)
            yield Level(label, level.changes, level.places)

    def _level(self, label: str, written: Any, keys: Keys) -> Level:
        if not isinstance(written, dict | None):
            cause = "must hold changes to the scenario, such as {dso.margin: 0.05}, or {} for none"
            self._report(keys, f"found {quote(written)}: {cause}")
            written = {}
        changes, places = {}, {}
        for key, value in (written or {}).items():
            for leaf, item in _flattened(key, value):
                here = (*keys, key, *leaf.removeprefix(key).split(".")[1:])
                if here in self._document.blanks:
                    self._report(here, "this is empty; give a value, or null to remove the key")
                elif leaf in changes:
                    self._report(here, f"{leaf} is set twice here; keep one")
                changes[leaf], places[leaf] = item, here
        return self._checked(label, changes, places)

    def _checked(self, label: Any, changes: dict[str, Any], places: Mapping[str, Keys]) -> Level:
        for key, cause in (
            ("seed", "list the seeds under `seeds`, so that all variants share them"),
            ("extends", "all variants start from `base`; set the keys that differ"),
        ):
            if key in changes:
                self._report(tuple(k for k in places[key] if isinstance(k, str)), cause)
        return Level(label, changes, {key: self._document.place(at) for key, at in places.items()})

    def _distinct(self, levels: list[Level], keys: Keys) -> list[Level]:
        if not levels:
            self._report(keys, "give a list with at least one entry, or remove this key")
        texts = Counter(label_text(level.label) for level in levels)
        values = Counter(level.label for level in levels)  # 1 and 1.0 are the same
        if twice := [label for label, count in (texts | values).items() if count > 1]:
            self._report(keys, f"{quote(twice[0])} is there twice; keep one")
        return levels

    def _seeds(self) -> list[int] | range:
        if "seeds" not in self._data:
            return []
        seeds = self._data["seeds"]
        if isinstance(seeds, dict) and seeds.keys() == {"from", "to"}:
            if all(map(_is_seed, seeds.values())) and seeds["from"] <= seeds["to"]:
                return range(seeds["from"], seeds["to"] + 1)
        elif isinstance(seeds, list) and seeds and all(map(_is_seed, seeds)):
            if twice := [seed for seed, count in Counter(seeds).items() if count > 1]:
                self._report(("seeds",), f"{twice[0]} is there twice; keep one")
            return seeds
        cause = "give whole numbers from 0, as [1, 2, 3] or as {from: 1, to: 20}"
        self._report(("seeds",), f"found {quote(seeds)}: {cause}")
        return []

    def _kpis(self) -> list[str]:
        kpis = self._data.get("kpis", [])
        if isinstance(kpis, list) and all(isinstance(kpi, str) for kpi in kpis):
            return kpis
        self._report(("kpis",), "give a list of key figures, such as [profit_eur, curtailed_mwh]")
        return []


def _is_seed(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**53


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value and not any("." in name for name in value):
        for name, item in value.items():
            yield from _flattened(f"{key}.{name}", item)
    else:
        yield key, value
