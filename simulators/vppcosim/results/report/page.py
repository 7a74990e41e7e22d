"""What a page is made of, and writing it as one file."""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

from vppcosim import __version__
from vppcosim.results import layout
from vppcosim.results.files import write_atomically
from vppcosim.results.report.style import TEMPLATE, Spec


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False
    command: str = ""


@dataclass(frozen=True)
class Bullets:
    caption: str
    items: Sequence[str]


@dataclass(frozen=True)
class Figure:
    caption: str
    spec: Spec
    note: str = ""


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    """Which columns are aligned to the right."""
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Widget:
    """A part that the page's script draws from `data`."""

    kind: str
    data: Any
    caption: str
    note: str = ""


type Block = Text | Bullets | Figure | Table | Widget


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Tile:
    value: str
    label: str
    warning: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    finding: str
    subtitle: str = ""
    tiles: Sequence[Tile] = ()
    opening: Sequence[Block] = ()
    sections: Sequence[Section] = field(default_factory=list)
    days: dict[str, str] = field(default_factory=dict)
    """The dates that widgets can show, each with the reason why it was chosen."""
    first_day: str = ""

    def write(self, folder: Path) -> Path:
        path = folder / layout.REPORT
        write_atomically(path, self._html().encode(errors="replace"))
        return path

    def _html(self) -> str:
        import jinja2
        from markupsafe import Markup

        data: list[Any] = []

        def keep(content: Any) -> int:
            data.append(content)
            return len(data) - 1

        assets = resources.files(__package__) / "assets"
        plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        return environment.from_string((assets / "page.html").read_text("utf-8")).render(
            page=self,
            sections=[section for section in self.sections if section.blocks],
            version=__version__,
            kind=lambda block: type(block).__name__,
            keep=keep,
            packed=lambda: _packed({"template": TEMPLATE, "items": data}),
            asset=lambda name: Markup((assets / name).read_text("utf-8")),
            plotly=lambda: Markup(plotly.read_text("utf-8")),
        )


def _packed(content: Any) -> str:
    """Compressed JSON in base64, in which no name can end the script block that holds it."""
    text = json.dumps(_finite(content), separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    packed = gzip.compress(text.encode(errors="replace"), compresslevel=5, mtime=0)
    return base64.b64encode(packed).decode()


def _finite(value: Any) -> Any:
    """JSON data, with null for what is not a number."""
    if isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return _finite(value.tolist()) if hasattr(value, "tolist") else value
