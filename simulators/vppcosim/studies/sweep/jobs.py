"""One run of a sweep, and what its folder says about it."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vppcosim.cosim.checkpoints import fingerprint
from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder
from vppcosim.scenario.yaml_files import to_yaml

MANIFEST, RUNS = "sweep.json", "runs"
STAMP = "stamp.json"
"""In each run's folder: which job it belongs to."""


@dataclass(frozen=True)
class Job:
    """Plain data, which travels to a worker."""

    name: str
    key: str
    """Changes with the scenario, the seed, any input's content and vppcosim's version."""
    scenario: dict[str, Any]
    files: dict[str, str]
    """The SHA-256 of each file that it needs."""

    @property
    def scenario_yaml(self) -> str:
        return to_yaml(self.scenario)

    @property
    def scenario_hash(self) -> str:
        return fingerprint(self.scenario_yaml, {})

    def stamp(self, folder: RunFolder) -> None:
        folder.write_json(STAMP, {"key": self.key, "scenario_hash": self.scenario_hash})


def belongs(folder: RunFolder, key: str) -> bool:
    """Whether the run in a folder, finished or not, is that of the job with this key."""
    with suppress(InputError):
        stamp = {"key": key, "scenario_hash": folder.info.get("scenario_hash")}
        return folder.read_json(STAMP) == stamp
    return False


def is_finished(folder: RunFolder) -> bool:
    """And nothing has been lost since."""
    with suppress(InputError):
        if folder.info["status"] == "finished" and folder.read_json(layout.KPIS):
            days = (len(list((folder.path / t).glob(layout.DAY_FILES))) for t in layout.TABLES)
            return min(days) == folder.facts.clock.days
    return False


def kpis_of(path: Path, key: str) -> dict[str, float] | None:
    """None unless the folder holds this job's finished run."""
    folder = RunFolder(path)
    return folder.read_json(layout.KPIS) if belongs(folder, key) and is_finished(folder) else None


def read_manifest(folder: Path) -> dict[str, Any]:
    """What the latest call on a sweep's folder asked for."""
    with suppress(OSError, ValueError, AttributeError):
        content: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        if content.get("format") == 1 and {"name", "axes", "kpis", "runs"} <= content.keys():
            return content
    raise InputError(
        f"{folder / MANIFEST} is damaged, or is not what this vppcosim writes; if the folder is "
        "a sweep's, remove that file and call the sweep again"
    )
