"""The runs that a sweep consists of."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from vppcosim import __version__
from vppcosim.scenario.inputs import digest, input_files
from vppcosim.studies.sweep.design import Design
from vppcosim.studies.sweep.files import hashed, named_modules, portable
from vppcosim.studies.sweep.jobs import Job
from vppcosim.studies.sweep.variants import Findings, Variant, folder_names, variants_of


@dataclass(frozen=True)
class Plan:
    variants: list[Variant]
    jobs: list[list[Job]]
    """For each variant, one a seed."""
    manifest: dict[str, Any]


def plan_of(design: Design, data: Path | None, problems: Findings) -> Plan:
    """Of the variants whose scenario is valid."""
    variants = variants_of(design, data, problems)
    changed = [key for axis in design.axes.values() for level in axis for key in level.changes]
    settings = [key for key in dict.fromkeys(changed) if key not in design.axes]
    digest_once, notes = cache(digest), Findings()
    all_jobs, runs, first_with = [], [], dict[str, str]()
    for variant, stem in zip(variants, folder_names(variants), strict=True):
        scenario = variant.scenario.model_dump(mode="json")
        files = {str(path): digest_once(path) for path in input_files(variant.scenario)}
        contents = sorted([*files.values(), *map(digest_once, named_modules(scenario))])
        identity = hashed([__version__, portable(scenario, files), contents])
        notes.add(variant.title, variant.scenario._written.notes)
        if (twin := first_with.setdefault(identity, variant.title)) != variant.title:
            notes.add(variant.title, [f"The scenario is the same as that of {twin}"])
        parameters = variant.labels | {key: _value_at(scenario, key) for key in settings}
        title = f"{design.name}: {variant.title}"[:200]
        jobs = [
            Job(
                f"{stem}_seed-{seed}",
                hashed([identity, seed]),
                scenario | {"name": title, "seed": seed},
                files,
            )
            for seed in design.seeds or [variant.scenario.seed]
        ]
        all_jobs.append(jobs)
        runs += [
            {"name": j.name, "key": j.key, "seed": j.scenario["seed"], "parameters": parameters}
            for j in jobs
        ]
    manifest = {
        "format": 1,
        "name": design.name,
        "axes": {axis: [level.label for level in levels] for axis, levels in design.axes.items()},
        "kpis": design.kpis,
        "notes": notes.told(),
        "runs": runs,
    }
    return Plan(variants, all_jobs, manifest)


def _value_at(scenario: Any, key: str) -> Any:
    """The value in force, whether a variant sets it or not. A choice goes by its name."""
    for part in key.split("."):
        if isinstance(scenario, list):
            scenario = {str(index): item for index, item in enumerate(scenario)}
        scenario = scenario.get(part) if isinstance(scenario, dict) else None
    if isinstance(scenario, dict):
        return scenario.get("use") or scenario.get("model") or scenario.get("kind") or "given"
    return scenario
