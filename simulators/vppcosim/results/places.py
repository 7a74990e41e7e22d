"""Where results go by default, and keeping two processes out of one folder."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from vppcosim.errors import InputError


def default_folder(name: str, latest: bool = False) -> Path:
    """The next of runs/NAME, runs/NAME-2, ..., or the latest that is there."""
    name = re.sub(r"[^\w.-]+", "_", name).strip(".") or "run"
    found = (re.fullmatch(rf"{re.escape(name)}(?:-(\d+))?", p.name) for p in Path().glob("runs/*"))
    taken = max((int(match[1] or 1) for match in found if match), default=0)
    number = taken if latest and taken else taken + 1
    return Path("runs", name if number == 1 else f"{name}-{number}")


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    lock = FileLock(path / ".lock", timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another process is writing to {path}; wait for it, or choose another --out"
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write to {path}: {cause}; choose another --out") from None
    try:
        yield
    finally:
        lock.release()
