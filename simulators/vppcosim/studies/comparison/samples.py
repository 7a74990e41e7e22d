"""The key figures of finished runs, by variant and seed."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder, damaged
from vppcosim.results.wording import counted, listed
from vppcosim.scenario.document import dotted, leaves
from vppcosim.scenario.yaml_files import read_yaml
from vppcosim.studies.sweep.design import VARIANT, label_text
from vppcosim.studies.sweep.files import hashed, portable
from vppcosim.studies.sweep.jobs import MANIFEST, RUNS, STAMP, kpis_of, read_manifest

type Labels = tuple[Any, ...]

_TROUBLES = {
    "violated_steps_accepted": "the DSO accepted a step that violates a limit",
    "failed_solves": "a solve failed or stopped early",
    "diverged_steps_delivered": "a power flow at delivery has no solution",
}


@dataclass(frozen=True)
class Sample:
    name: str
    axes: dict[str, list[Any]]
    values: dict[Labels, dict[int, dict[str, float]]]
    """Key figures by variant and seed. A variant is its level on each axis."""
    notes: list[str]
    preferred: Sequence[str] = ()
    """The key figures that a sweep file asks to see."""
    left_out: int = 0

    @cached_property
    def kpis(self) -> list[str]:
        runs = (run for by_seed in self.values.values() for run in by_seed.values())
        return list(dict.fromkeys(kpi for run in runs for kpi in run))

    def level(self, axis: str, row: dict[str, Any]) -> Any:
        """A row's level as the sweep file has it, though a column makes 1 into 1.0."""
        levels = self.axes[axis]
        return levels[levels.index(row[axis])]

    def by_seed(self, labels: Labels, kpi: str) -> dict[int, float]:
        found = {seed: run.get(kpi) for seed, run in self.values.get(labels, {}).items()}
        return {s: v for s, v in found.items() if isinstance(v, int | float) and math.isfinite(v)}


def sample_of(paths: Sequence[Path]) -> Sample:
    sweeps = [path for path in paths if (path / MANIFEST).is_file()]
    if sweeps and len(paths) > 1:
        raise InputError(
            f"{sweeps[0]} is a sweep; name it alone, or name the folders in {sweeps[0] / RUNS}"
        )
    return sweep_sample(sweeps[0]) if sweeps else _runs_sample(paths)


def sweep_sample(folder: Path) -> Sample:
    manifest = read_manifest(folder)
    axes = manifest["axes"] or {VARIANT: ["base"]}
    values: dict[Labels, dict[int, dict[str, float]]] = {}
    used, missing = [], []
    for run in manifest["runs"]:
        labels = tuple(run["parameters"].get(axis, "base") for axis in axes)
        by_seed = values.setdefault(labels, {})
        if kpis := kpis_of(folder / RUNS / run["name"], run["key"]):
            by_seed[run["seed"]] = kpis
            used.append((RunFolder(folder / RUNS / run["name"]), kpis))
        else:
            missing.append(run["name"])
    if not used:
        raise InputError(f"{folder} has no finished run; call the sweep again")
    notes = [*_cautions(used), *manifest.get("notes", ())]
    if missing:
        notes.insert(0, f"Not finished, and left out: {listed(missing, 4)}.")
    return Sample(manifest["name"], axes, values, notes, manifest["kpis"], len(missing))


@dataclass
class _Group:
    """Runs of one scenario."""

    name: str
    first: Path
    settings: dict[str, Any]
    by_seed: dict[int, dict[str, float]]


def _runs_sample(paths: Sequence[Path]) -> Sample:
    folders = [RunFolder(path) for path in {path.resolve(): path for path in paths}.values()]
    _check_runs(folders)
    groups: dict[tuple[str, int], _Group] = {}
    repeats: Counter[tuple[str, int]] = Counter()
    used = []
    for folder in folders:
        info, kpis = folder.info, folder.read_json(layout.KPIS)
        scenario, hashes = read_yaml(folder.path / layout.SCENARIO), info.get("input_hashes", {})
        if not isinstance(scenario, dict) or not isinstance(seed := info.get("seed"), int):
            raise damaged(folder.path / layout.SCENARIO, "it is not this run's scenario")
        settings = {dotted(keys): value for keys, _, value in leaves(portable(scenario, hashes))}
        identity = hashed([sorted(settings.items()), sorted(hashes.values())])
        # The same scenario and seed once more is no further sample, but a variant of its own.
        key = identity, repeats[identity, seed]
        repeats[identity, seed] += 1
        group = groups.setdefault(key, _Group(str(info.get("name")), folder.path, settings, {}))
        group.by_seed[seed] = kpis
        used.append((folder, kpis))
    labels = _labels(list(groups.values()))
    values: dict[Labels, Any] = {
        (label,): group.by_seed for label, group in zip(labels, groups.values(), strict=True)
    }
    name = " and ".join(labels) if len(labels) <= 2 else counted(len(labels), "variant")
    return Sample(name, {VARIANT: labels}, values, list(_cautions(used)))


def _check_runs(folders: Sequence[RunFolder]) -> None:
    problems: list[str] = []
    for folder in folders:
        try:
            if folder.info["status"] != "finished":
                is_swept = (folder.path / STAMP).exists()
                way_out = "call its sweep again" if is_swept else "go on with vppcosim run --resume"
                problems.append(f"{folder.path} has not finished; {way_out}, or leave it out")
        except InputError as error:
            problems += error.problems
    if len(folders) < 2 and not problems:
        problems.append("name at least two run folders, or one sweep's folder")
    if problems:
        raise InputError(*problems)


def _labels(groups: list[_Group]) -> list[str]:
    """The scenarios' names or, failing that, what differs between them, or their folders."""
    keys = dict.fromkeys(key for group in groups for key in group.settings)
    differing = [k for k in keys if len({label_text(g.settings.get(k)) for g in groups}) > 1]
    choices = [key for key in differing if key.endswith(".use")][:1]
    candidates = [
        [group.name.partition(": ")[2] or group.name for group in groups],  # as a sweep names them
        [group.name for group in groups],
        *(
            [", ".join(f"{key}={label_text(g.settings.get(key))}" for key in some) for g in groups]
            for some in (differing, choices)
            if 0 < len(some) <= 2
        ),
        [group.first.resolve().name for group in groups],
        [str(group.first) for group in groups],
    ]
    return next(labels for labels in candidates if len(set(labels)) == len(groups))


def _cautions(used: Sequence[tuple[RunFolder, dict[str, float]]]) -> Iterator[str]:
    infos = [folder.info for folder, _ in used]
    periods = dict.fromkeys(f"{counted(i['days'], 'day')} from {i['start']}" for i in infos)
    if len(periods) > 1:
        yield f"The runs cover different periods, and totals are not scaled: {listed(periods, 4)}."
    else:
        yield f"Each run covers {next(iter(periods))}."
    if synthetic := sorted({name for info in infos for name in info.get("synthetic_series", ())}):
        yield f"Synthetic, not measured: {listed(synthetic, 12)}."
    if len({hashed(info.get("versions")) for info in infos}) > 1:
        yield "The runs were made with different versions of the software; see their run.json."
    for kpi, trouble in _TROUBLES.items():
        if names := [folder.path.name for folder, kpis in used if kpis.get(kpi)]:
            yield f"In {counted(len(names), 'run')}, {trouble}: {listed(names, 3)}."
