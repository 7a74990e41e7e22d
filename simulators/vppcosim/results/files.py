"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vppcosim.errors import RunError

UNFINISHED = ".*.unfinished"  # readers of a Parquet folder skip names that start with a dot


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path, whose file takes the place of `path` once it is complete."""
    temporary = path.with_name(UNFINISHED.replace("*", path.name))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())  # a full disk may show only now
        temporary.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    """After a kill or a full disk, `path` is either as it was or complete. Raises RunError."""
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(content)
