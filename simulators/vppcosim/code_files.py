"""Users' Python files: importing one, and finding the modules beside it that it imports."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from types import ModuleType

_folders: list[str] = []  # those that we have put on the search path, the latest first
_versions: dict[str, str] = {}  # of each neighbour, by the name under which it is imported


def import_file(path: Path) -> ModuleType:
    """Imports it anew if it or a neighbour was edited, as happens under a running notebook."""
    script = path.resolve()
    source, beside = path.read_bytes(), neighbours(script)
    _search_first(script.parent)
    _forget_other_versions(beside, script.parent)
    name = f"{path.stem}_{_version([script, *beside])}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def neighbours(script: Path) -> list[Path]:
    """The modules and packages in a script's folder that it imports, directly or not."""
    found = [script]
    for file in found:
        found += [new for new in _imported(file, script.parent) if new not in found]
    return found[1:]


def _search_first(folder: Path) -> None:
    """After the installed packages, but before the folders of earlier scenarios."""
    if str(folder) in _folders or str(folder) not in sys.path:
        _folders[:] = dict.fromkeys([str(folder), *_folders])
        sys.path[:] = [*(entry for entry in sys.path if entry not in _folders), *_folders]


def _forget_other_versions(files: list[Path], folder: Path) -> None:
    by_name: dict[str, list[Path]] = {}
    for file in files:
        by_name.setdefault(file.relative_to(folder).parts[0].removesuffix(".py"), []).append(file)
    for name, own in by_name.items():
        version = _version(own)
        if _versions.get(name, version) != version:
            for module in [each for each in sys.modules if each.partition(".")[0] == name]:
                if _is_a_neighbour(sys.modules[module], name, folder):
                    del sys.modules[module]
            importlib.invalidate_caches()
        _versions[name] = version


def _is_a_neighbour(module: ModuleType, name: str, folder: Path) -> bool:
    """An installed package of the same name wins over the neighbour, and must stay."""
    folders = list(getattr(module, "__path__", ["?"]))  # a package need not have a file
    place = Path(getattr(module, "__file__", None) or folders[0])
    homes = (Path(each, name) for each in (str(folder), *_folders))
    return any(place.is_relative_to(home) or place == home.with_suffix(".py") for home in homes)


def _version(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(bytes(f) + f.read_bytes() for f in files)).hexdigest()[:12]


def _imported(script: Path, folder: Path) -> Iterator[Path]:
    try:
        names = _imports(script.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # running it tells what is wrong
    for name in names:
        if (module := folder / f"{name}.py").is_file():
            yield module
        elif (package := folder / name).is_dir() and any(package.glob("*.py")):
            yield from sorted(file for file in package.rglob("*.py") if file.is_file())


@lru_cache(maxsize=256)
def _imports(source: bytes) -> list[str]:
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return sorted({name.partition(".")[0] for name in names} - {"vppcosim"})
