"""Means and paired differences with error bars."""

from typing import TYPE_CHECKING, Any

import plotly.graph_objects as go

from vppcosim.results.report import COLOURS, plain, styled
from vppcosim.results.report.style import INK
from vppcosim.studies.comparison.wording import heading
from vppcosim.studies.sweep.design import VARIANT, label_text
from vppcosim.studies.sweep.variants import title_of

if TYPE_CHECKING:
    from vppcosim.studies.comparison import Comparison


def figure(comparison: "Comparison", kpi: str, differences: bool) -> Any:
    """With other axes, those run along the bottom and the compared levels differ in colour."""
    by, axes = comparison.by, comparison.sample.axes
    frame = comparison.differences if differences else comparison.means
    rows = frame[frame["kpi"] == kpi].to_dict("records")
    others = [axis for axis in axes if axis != by]
    along = others or [by]
    series = (
        [(level, [row for row in rows if row[by] == level]) for level in axes[by]]
        if others
        else [(None, rows)]
    )

    def place(row: dict[str, Any]) -> str:
        # Parameters are shown as the sweep file has them, though a column makes 1 into 1.0.
        levels = (axes[axis][axes[axis].index(row[axis])] for axis in along)
        return plain(", ".join(map(label_text, levels)))

    traces = [
        go.Scatter(
            x=[place(row) for row in points],
            y=[row["mean"] for row in points],
            error_y={"array": [row["high"] - row["mean"] for row in points], "width": 6},
            name=plain(title_of({by: level})) if others else "",
            offsetgroup=str(number),
            mode="markers",
            marker={"size": 9, "color": COLOURS[number % len(COLOURS)]},
            customdata=[row["seeds"] for row in points],
            hovertemplate="%{y:,.6~g}, from %{customdata} seeds",
        )
        for number, (level, points) in enumerate(series)
        if points
    ]
    drawn = go.Figure(traces).update_layout(
        scattermode="group",
        scattergap=0.75,
        showlegend=bool(others),
        height=320,
        xaxis={"type": "category", "title": plain(", ".join(a for a in along if a != VARIANT))},
        yaxis={"title": plain(heading(kpi)), "exponentformat": "none", "separatethousands": True},
    )
    if differences:
        drawn.update_yaxes(
            title=plain(f"Change in {heading(kpi)}"), rangemode="tozero", zerolinecolor=INK
        )
    return styled(drawn)
