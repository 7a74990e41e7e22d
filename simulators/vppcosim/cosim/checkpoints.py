"""The state of a run at the end of its last finished day."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from vppcosim import __version__
from vppcosim.actor import Actor
from vppcosim.errors import InputError
from vppcosim.messages import SavedState
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder, damaged, write_atomically
from vppcosim.scenario.prepared import Prepared
from vppcosim.settings import Record

_START_AGAIN = "start again with --overwrite or another --out"


class Checkpoint(Record):
    format: int = 1
    version: str = __version__
    days_done: int = 0
    actors: dict[str, SavedState] = {}
    referee: dict[str, Any] = {}
    recorder: Any = None

    def write(self, folder: RunFolder) -> None:
        # Not pydantic's encoder: pending rows of a diverged power flow hold NaN.
        content = json.dumps(dict(self), default=dict)
        write_atomically(folder.path / layout.CHECKPOINT, content.encode())

    @classmethod
    def read(cls, folder: RunFolder) -> "Checkpoint":
        """Where a run goes on. Raises InputError if it could not do so faithfully."""
        file = folder.path / layout.CHECKPOINT
        if not file.exists():
            if folder.info["days_done"]:
                raise InputError(f"{file} is missing, so the run cannot go on; {_START_AGAIN}")
            return cls()
        content = folder.read_json(layout.CHECKPOINT)
        if content.get("format") != 1:
            raise InputError(f"{file} has format {content.get('format')!r}; upgrade vppcosim")
        try:
            checkpoint = cls.model_validate(content)
        except ValueError:
            raise damaged(file, "it is not a checkpoint") from None
        if checkpoint.days_done < folder.info["days"]:
            checkpoint._check_resumable(folder)
        return checkpoint

    def _check_resumable(self, folder: RunFolder) -> None:
        problems = [
            f"{folder.path} cannot be resumed: the actor {name!r}"
            f"{f' ({saved.state})' if saved.state else ''} does not save its state. Give it "
            "save_state() and load_state(), or `stateless = True` if it keeps none, and "
            f"{_START_AGAIN}"
            for name, saved in self.actors.items()
            if not saved.resumable
        ]
        if problems:
            raise InputError(*problems)


def fingerprint(scenario_yaml: str, objects: Mapping[str, Actor]) -> str:
    """Covers the settings of actors that were handed over as objects, too."""
    described = {
        name: [type(actor).__qualname__, repr(getattr(actor, "settings", None))]
        for name, actor in sorted(objects.items())
    }
    return hashlib.sha256((scenario_yaml + json.dumps(described)).encode()).hexdigest()


def check_unchanged(folder: RunFolder, prepared: Prepared) -> None:
    """Refuses to go on with anything but the scenario and the inputs that the run began with."""
    info, problems = folder.info, []
    scenario_hash = fingerprint(prepared.scenario_yaml, prepared.objects)
    if info.get("scenario_hash", scenario_hash) != scenario_hash:
        problems.append(f"the scenario has changed{_first_difference(folder, prepared)}")
    before, now = info.get("input_hashes", {}), prepared.input_hashes
    problems += [
        f"the input {name} has changed" for name in before if before[name] != now.get(name)
    ]
    if problems:
        way_out = f"restore it, or {_START_AGAIN}"
        raise InputError(*(f"{folder.path} cannot be resumed: {p}; {way_out}" for p in problems))


def _first_difference(folder: RunFolder, prepared: Prepared) -> str:
    file = folder.path / layout.SCENARIO
    stored = file.read_text("utf-8", "replace").splitlines() if file.is_file() else []
    for number, (old, new) in enumerate(
        zip(stored, prepared.scenario_yaml.splitlines(), strict=False), start=1
    ):
        if old != new:
            return f" (line {number} of {file} is {old.strip()!r}, and would be {new.strip()!r})"
    return ""
