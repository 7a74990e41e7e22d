"""The page of a study, a sweep or a comparison."""

import json
from typing import TYPE_CHECKING, Any

from vppcosim.results.report.page import Bullets, Figure, Page, Section
from vppcosim.results.report.style import Spec
from vppcosim.results.report.tables import table_of

if TYPE_CHECKING:
    from vppcosim.studies.base import StudyResult


def study_page(result: "StudyResult") -> Page:
    figures = [Figure(caption, _spec(figure)) for caption, figure in result.figures.items()]
    tables = [
        table_of(table.caption, table.frame, whole=f"{name}.csv")
        for name, table in result.tables.items()
    ]
    return Page(
        title=result.title,
        finding=result.finding,
        opening=[Bullets("Inputs and assumptions", result.notes)] if result.notes else [],
        sections=[Section("Figures", figures), Section("Tables", tables)],
    )


def _spec(figure: Any) -> Spec:
    import plotly.io

    spec: Spec = json.loads(plotly.io.to_json(figure, engine="json"))
    layout = spec.setdefault("layout", {})
    layout.pop("template", None)  # the page has its own
    layout.pop("width", None)
    layout.setdefault("height", 420)
    if layout.get("title", {}).get("text") or layout.get("annotations"):
        # The usual place of the legend is taken by titles.
        layout["legend"] = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"} | layout.get(
            "legend", {}
        )
    return spec
