"""Taking a job's files to a machine that does not have them, and its run folder back."""

import copy
import hashlib
import io
import os
import shlex
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePath

from vppcosim.errors import RunError
from vppcosim.results import layout
from vppcosim.results.files import write_atomically
from vppcosim.results.folder import RunFolder
from vppcosim.scenario.document import leaves
from vppcosim.scenario.inputs import is_actor, mentions
from vppcosim.studies.sweep.jobs import STAMP, Job

type Parcel = tuple[bytes, bool]
"""A file's content, and whether it may be executed."""


def parcel(path: str, expected_hash: str) -> Parcel:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise RunError(f"{path} cannot be read: {error.strerror}; restore it") from None
    if hashlib.sha256(content).hexdigest() != expected_hash:
        raise RunError(f"{path} changed while the sweep ran; call the sweep again")
    return content, os.access(path, os.X_OK)


def settled(job: Job, parcels: Mapping[str, Parcel], root: Path) -> Job:
    """Writes the files under `root`, laid out as at home, and points the job to them."""

    def moved(path: str) -> Path:
        return root.joinpath(*PurePath(path).parts[1:])

    for path, (content, is_executable) in parcels.items():
        moved(path).parent.mkdir(parents=True, exist_ok=True)
        moved(path).write_bytes(content)
        moved(path).chmod(0o700 if is_executable else 0o600)
    scenario = copy.deepcopy(job.scenario)
    for keys, actor, command in leaves(scenario):
        if keys[-1] == "cmd" and command and is_actor(keys[:-1]):
            words = shlex.split(command)
            for number, word in enumerate(words):
                # A program from elsewhere, such as an interpreter, is the worker's own.
                is_installed = number == 0 and not Path(word).is_relative_to(actor["cwd"])
                if word.partition(":")[0] in parcels and not is_installed:
                    words[number] = str(moved(word))
            actor["cmd"] = shlex.join(words)
    for mention in mentions(scenario):
        target = moved(mention.path)
        folder = target if mention.keys[-1] == "cwd" else target.parent
        folder.mkdir(parents=True, exist_ok=True)
        mention.point_to(target)
    files = {str(moved(path)): digest for path, digest in job.files.items()}
    return replace(job, scenario=scenario, files=files)


def packed(folder: RunFolder, job: Job, root: Path) -> bytes:
    """The run folder as if it had been written at home. Empty if the run never began."""
    if not folder.holds_results:
        return b""
    for name in (layout.INFO, layout.FACTS):
        file = folder.path / name
        file.write_bytes(file.read_bytes().replace(bytes(root), b""))
    (folder.path / layout.SCENARIO).write_bytes(job.scenario_yaml.encode())
    folder.update(scenario_hash=job.scenario_hash)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file in sorted(folder.path.rglob("[!.]*")):
            if file.is_file() and file.name != STAMP:
                archive.write(file, file.relative_to(folder.path))
    return buffer.getvalue()


def unpack(content: bytes, job: Job, folder: RunFolder) -> None:
    folder.clear()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # run.json tells that the run has finished, so it comes last.
        archive.extractall(folder.path, [n for n in archive.namelist() if n != layout.INFO])
        job.stamp(folder)
        write_atomically(folder.path / layout.INFO, archive.read(layout.INFO))
