"""The run folder: creating it, keeping its status, and clearing it."""

import json
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.facts import Facts, grid_of
from vppcosim.results.files import UNFINISHED, write_atomically

if TYPE_CHECKING:
    from vppcosim.scenario.prepared import Prepared

__all__ = ["RunFolder", "write_atomically"]

_PACKAGES = (
    "vppcosim", "mosaik", "pyomo", "highspy", "pandapower", "lightsim2grid",
    "numpy", "scipy", "pandas", "pyarrow", "pydantic",
)  # fmt: skip
# run.json comes last: while it is there, the others are known to be a run's.
_FILES = (
    layout.CHECKPOINT, layout.KPIS, layout.REPORT, layout.NETWORK, layout.SCENARIO,
    layout.FACTS, layout.INFO,
)  # fmt: skip
_STATUSES = ("running", "finished", "failed")


class RunFolder:
    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)

    def create(self, prepared: "Prepared") -> None:
        """Writes all that is known before the first step. Never replaces a file of the user's."""
        if not self.holds_results and (foreign := self._foreign_files()):
            raise InputError(
                f"{self.path} is no run folder, and a run would overwrite {', '.join(foreign)} "
                "in it; choose another folder with --out"
            )
        facts, clock = Facts.of(prepared), prepared.clock
        info = {
            "format": layout.FORMAT,
            "status": "running",
            "error": None,
            "days_done": 0,
            "name": prepared.name,
            "start": clock.start.isoformat(),
            "days": clock.days,
            "timezone": clock.timezone,
            "seed": prepared.seed,
            "versions": _versions(),
            "input_hashes": prepared.input_hashes,
            "synthetic_series": facts.synthetic,
        }
        self.write_json(layout.INFO, info)
        write_atomically(self.path / layout.FACTS, facts.model_dump_json(indent=1).encode())
        write_atomically(self.path / layout.SCENARIO, prepared.scenario_yaml.encode())
        if grid := grid_of(prepared):
            write_atomically(self.path / layout.NETWORK, grid.network_json.encode())

    @property
    def info(self) -> dict[str, Any]:
        """The content of run.json. Raises InputError if this is no run that we can read."""
        if not (self.path / layout.INFO).is_file():
            cause = f"it has no {layout.INFO}" if self.path.is_dir() else "there is no such folder"
            raise InputError(f"{self.path} is no run: {cause}. Name the --out folder of a run")
        info, file = self.read_json(layout.INFO), self.path / layout.INFO
        if isinstance(info.get("format"), int) and info["format"] > layout.FORMAT:
            raise InputError(
                f"{file}: format {info['format']} comes from a newer vppcosim, and this one reads "
                f"format {layout.FORMAT}; upgrade vppcosim"
            )
        if (
            info.get("format") != layout.FORMAT
            or info.get("status") not in _STATUSES
            or not isinstance(info.get("days_done"), int)
        ):
            raise InputError(
                f"{file} lacks the format, status or days_done that vppcosim writes; "
                "name the --out folder of a run"
            )
        return info

    @property
    def facts(self) -> Facts:
        try:
            return Facts.model_validate(self.read_json(layout.FACTS))
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise damaged(self.path / layout.FACTS, f"{place}: {first['msg']}") from None

    def update(self, **fields: Any) -> None:
        """Changes entries of run.json, such as `status`, `error` and `days_done`."""
        self.write_json(layout.INFO, self.info | fields)

    @property
    def holds_results(self) -> bool:
        """Whether a run, finished or not, has written here."""
        with suppress(InputError):
            if {"format", "status", "days_done"} <= self.read_json(layout.INFO).keys():
                return True
        return (self.path / layout.FACTS).is_file() and bool(self._day_files())

    def clear(self) -> None:
        """Removes what a run wrote, and nothing else."""
        if not self.holds_results:
            return
        with suppress(InputError):
            self.update(status="running", days_done=0)  # in case this is interrupted
        self._remove([self.path / layout.CHECKPOINT, *self._day_files(), *self._leftovers()])
        self._remove([self.path / name for name in _FILES])
        for table in layout.TABLES:
            with suppress(OSError):
                (self.path / table).rmdir()

    def discard_days_from(self, day: int) -> None:
        """Removes the tables of a day, counted from 0, and of all later ones."""
        first = self.facts.clock.date_of(day).isoformat()
        self._remove([file for file in self._day_files() if file.stem >= first])
        self._remove(self._leftovers())

    def read_json(self, name: str) -> dict[str, Any]:
        file = self.path / name
        try:
            content = json.loads(file.read_bytes())
        except OSError as error:
            raise damaged(file, error.strerror) from None
        except (ValueError, RecursionError) as error:
            raise damaged(file, f"not valid JSON ({error})") from None
        if not isinstance(content, dict):
            raise damaged(file, "not a JSON object")
        return content

    def write_json(self, name: str, content: dict[str, Any]) -> None:
        write_atomically(self.path / name, f"{json.dumps(content, indent=2)}\n".encode())

    def _day_files(self) -> list[Path]:
        return [f for table in layout.TABLES for f in (self.path / table).glob(layout.DAY_FILES)]

    def _leftovers(self) -> list[Path]:
        return [f for table in ("", *layout.TABLES) for f in (self.path / table).glob(UNFINISHED)]

    def _foreign_files(self) -> list[str]:
        names = [name for name in _FILES if (self.path / name).exists()]
        names += [table for table in layout.TABLES if (self.path / table).is_file()]
        return names + [str(file.relative_to(self.path)) for file in self._day_files()[:1]]

    @staticmethod
    def _remove(files: list[Path]) -> None:
        for file in files:
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot remove {file}: {error.strerror}; choose another folder with --out"
                ) from None


def damaged(file: Path, cause: str | None) -> InputError:
    return InputError(f"{file} cannot be read: {cause}. Restore it from a copy, or run again")


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
