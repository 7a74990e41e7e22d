"""What a study hands back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class StudyTable:
    caption: str
    frame: "pd.DataFrame"
    """Its index is not written: put labels in columns."""


@dataclass(frozen=True)
class StudyResult:
    title: str
    finding: str
    """What the study found, in a sentence or two."""
    summary: dict[str, Any]
    """The headline numbers. They become `summary.json`."""
    tables: dict[str, StudyTable]
    """Each becomes `NAME.csv`."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Plotly figures by caption."""
    notes: tuple[str, ...] = ()
    """Which inputs are synthetic or assumed, and whatever else a reader must know."""
