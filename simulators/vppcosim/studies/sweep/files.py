"""The files that a variant depends on, and its identity wherever they lie."""

import copy
import hashlib
import json
import os
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vppcosim.scenario.document import leaves
from vppcosim.scenario.inputs import mentions


def named_modules(data: dict[str, Any]) -> list[Path]:
    """The source of each `package.module:Class`. Validation has imported them."""
    names = (re.fullmatch(r"([\w.]+):\w+", str(value)) for _, _, value in leaves(data))
    files = (getattr(sys.modules.get(name[1]), "__file__", None) for name in names if name)
    return [Path(file) for file in files if file and os.path.isfile(file)]


@contextmanager
def own_code_only(files: Collection[str]) -> Iterator[None]:
    """Imports users' files afresh and forgets them after, so that no run inherits from another.

    Their folders come after the installed packages, but before those of earlier scenarios.
    """
    search_path, known = list(sys.path), set(sys.modules)
    installed = [n for n, entry in enumerate(sys.path, 1) if entry.endswith("-packages")]
    position = installed[-1] if installed else len(sys.path)
    sys.path[position:position] = dict.fromkeys(str(s.parent) for s in _scripts(files))
    try:
        yield
    finally:
        sys.path[:] = search_path
        scripts = _scripts(files)
        for name in sys.modules.keys() - known if scripts else ():
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if file and Path(file).resolve() in scripts:
                del sys.modules[name]


def _scripts(files: Collection[str]) -> list[Path]:
    return [Path(file).resolve() for file in files if file.endswith(".py")]


def portable(data: dict[str, Any], hashes: Mapping[str, str]) -> dict[str, Any]:
    """A scenario without its name and seed, and with each file's content in place of its folder."""
    data = copy.deepcopy({k: v for k, v in data.items() if k not in ("name", "seed")})
    for mention in mentions(data):
        path = Path(mention.path)
        held = [h for file, h in hashes.items() if path in (Path(file), Path(file).parent)]
        mention.point_to("." if mention.keys[-1] == "cwd" else f"{path.name} {hashed(held)[:8]}")
    return data


def hashed(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
