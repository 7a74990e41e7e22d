"""From a sweep's design to one scenario for each combination of levels."""

import hashlib
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vppcosim.errors import InputError
from vppcosim.scenario import loading
from vppcosim.scenario.document import leaves
from vppcosim.scenario.inputs import is_actor, resolve_paths
from vppcosim.scenario.merging import Merger
from vppcosim.scenario.overrides import override_layers
from vppcosim.scenario.schema import Scenario
from vppcosim.studies.sweep.design import VARIANT, Design, Level, label_text

_MOST_PROBLEMS = 30
_LONGEST_FOLDER = 80


@dataclass(frozen=True)
class Variant:
    labels: dict[str, Any]
    """Its level on each axis."""
    scenario: Scenario

    @property
    def title(self) -> str:
        return title_of(self.labels)


class Findings:
    """Problems or notes. One that many variants share is told once."""

    def __init__(self) -> None:
        self._titles: dict[str, list[str]] = defaultdict(list)
        self._seen: set[str] = set()

    def add(self, title: str, texts: Iterable[str]) -> None:
        self._seen.add(title)
        for text in dict.fromkeys(texts):
            self._titles[text].append(title)

    def told(self) -> list[str]:
        told = [text + self._scope(titles) for text, titles in self._titles.items()]
        rest = len(told) - _MOST_PROBLEMS
        return told[:_MOST_PROBLEMS] + ([f"and {rest:,} more"] if rest > 0 else [])

    def _scope(self, titles: list[str]) -> str:
        if len(titles) == len(self._seen):
            return ""
        return f" [in {titles[0]}{f' and {len(titles) - 1:,} more' if titles[1:] else ''}]"


def title_of(labels: Mapping[str, Any]) -> str:
    parts = (
        label_text(label) if axis == VARIANT else f"{axis}={label_text(label)}"
        for axis, label in labels.items()
    )
    return ", ".join(parts) or "base"


def variants_of(design: Design, data: Path | None, problems: Findings) -> list[Variant]:
    """Those whose scenario is valid. What is wrong with the others is added to `problems`."""
    variants = []
    for levels in itertools.product(*design.axes.values()):
        labels = {axis: level.label for axis, level in zip(design.axes, levels, strict=True)}
        try:
            scenario = _scenario(design, _joined(design.common, levels), data)
        except InputError as error:
            problems.add(title_of(labels), error.problems)
            continue
        unfit = list(_unfit_actors(scenario))
        problems.add(title_of(labels), unfit)
        if not unfit:
            variants.append(Variant(labels, scenario))
    return variants


def folder_names(variants: list[Variant]) -> list[str]:
    """Safe and distinct on any file system. They stay the same when levels or seeds are added."""
    spelt = [
        "_".join(f"{axis}-{label_text(label)}" for axis, label in each.labels.items()) or "base"
        for each in variants
    ]
    names, counts = [], Counter(spelt)
    for variant, text in zip(variants, spelt, strict=True):
        name = re.sub(r"[^a-z0-9_.-]+", "-", text.lower())[:_LONGEST_FOLDER].strip(".-")
        if name != text or counts[text] > 1:
            name += f"_{hashlib.sha256(ascii(variant.labels).encode()).hexdigest()[:8]}"
        names.append(name)
    return names


def _joined(common: Level, levels: Iterable[Level]) -> Level:
    """An axis takes precedence over `set`, but not over another axis."""
    chosen: dict[str, tuple[str, Level]] = {}
    for level in (common, *levels):
        for key in level.changes:
            meant = key.removesuffix(".use").replace(".synthetic.model", ".synthetic")
            earlier_key, earlier = chosen.get(meant, (key, None))
            if earlier is level or (earlier and earlier is not common):
                other = earlier.places[earlier_key]
                cause = f"{key}: it is set twice{f', also in {other}' if other else ''}; keep one"
                raise InputError(": ".join(filter(None, [level.places[key], cause])))
            chosen[meant] = key, level
    return Level(
        "",
        {key: level.changes[key] for key, level in chosen.values()},
        {key: level.places[key] for key, level in chosen.values()},
    )


def _scenario(design: Design, level: Level, data: Path | None) -> Scenario:
    """As `load_scenario` with overrides, but their paths and places are the sweep file's."""
    merger = Merger()
    loading.add_file(merger, design.base, data, ())
    places = {
        ".".join(key.split(".")[:depth]): place
        for key, place in level.places.items()
        for depth in range(1, key.count(".") + 2)
    }
    for layer in override_layers(level.changes):
        layer.places = {keys: places[".".join(map(str, keys))] for keys in layer.places}
        resolve_paths(layer.data, [design.folder, design.base.parent], data)
        merger.add(layer)
    return loading.validated(merger, data)


def _unfit_actors(scenario: Scenario) -> Iterable[str]:
    for keys, _, value in leaves(scenario.model_dump(mode="json")):
        if keys[-1] == "connect" and value and is_actor(keys[:-1]):
            cause = "the runs of a sweep cannot share one listening actor; start it with `cmd`"
            yield scenario._written.problem(keys, cause)
        elif keys[-1] in ("use", "kind") and str(value).startswith("__main__:"):
            cause = "other processes cannot see this class; save it in a file, as file.py:Class"
            yield scenario._written.problem(keys, cause)
