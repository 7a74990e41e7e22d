"""The example scenarios, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def examples() -> dict[str, Path]:
    return _shipped("*.yaml")


def sweeps() -> dict[str, Path]:
    return _shipped("sweeps/*.yaml")


def _shipped(pattern: str) -> dict[str, Path]:
    folder = _PACKAGE / "shipped" / "scenarios"
    if not folder.is_dir():
        folder = _PACKAGE.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob(pattern), key=lambda path: path.stem)}


def description(example: Path) -> str:
    """An example's first comment line."""
    lines = example.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
