"""Means and paired differences with error bars."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import plotly.graph_objects as go

from vppcosim.results.report import COLOURS, plain, styled
from vppcosim.results.report.style import INK
from vppcosim.studies.comparison.wording import name_and_unit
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
        levels = (comparison.sample.level(axis, row) for axis in along)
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
        yaxis={
            "title": _quantity(kpi, differences),
            "range": _span(rows, with_zero=differences),
            "exponentformat": "none",
            "separatethousands": True,
            "zerolinecolor": INK if differences else None,
        },
    )
    return styled(drawn)


def _quantity(kpi: str, differences: bool) -> str:
    name, unit = name_and_unit(kpi)
    text = f"Change in {name}" if differences else name[:1].upper() + name[1:]
    return "<br>".join(map(plain, textwrap.wrap(f"{text} ({unit})" if unit else text, 26)))


def _span(rows: list[dict[str, Any]], with_zero: bool) -> tuple[float, float]:
    """Left to itself, plotly starts grouped points at zero, which hides small differences."""
    ends = [row[end] for row in rows for end in ("low", "mean", "high") if math.isfinite(row[end])]
    ends += [0.0] if with_zero or not ends else []
    margin = max(0.08 * (max(ends) - min(ends)), 1e-6 * abs(ends[0]))
    margin = margin if margin > 1e-9 else 1.0
    return min(ends) - margin, max(ends) + margin
