"""Charts that share a time axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vppcosim.results.report.style import BLUE, INK, RED, Spec

_TITLE_PX, _GAP_PX, _MARGIN_PX = 26, 38, 40


@dataclass(frozen=True)
class Panel:
    title: str
    """With the unit. Names in it have been through `plain`."""
    traces: list[Spec]
    limits: Sequence[float] = ()
    height: int = 190


def line(name: str, values: Any, colour: str, width: float = 1.8, dash: str = "solid") -> Spec:
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "name": name, "y": _tidy(values), "line": style}


def stairs(name: str, values: Any, colour: str, width: float = 1.8, dash: str = "solid") -> Spec:
    """A line that lies level over each step, as bars do."""
    trace = line(name, values, colour, width, dash)
    trace["line"]["shape"] = "hvh"
    return trace


def bars(name: str, values: Any, colour: str) -> Spec:
    marker = {"color": colour, "line": {"width": 0}}
    return {"type": "bar", "name": name, "y": _tidy(values), "marker": marker}


def marks(name: str, values: Any, colour: str, symbol: str) -> Spec:
    marker = {"color": colour, "symbol": symbol, "size": 7, "line": {"width": 1.6, "color": colour}}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "y": _tidy(values),
        "marker": marker,
    }


def by_stage(values: Any) -> list[Spec]:
    """Three lines from an array by step and stage, which stay visible where they coincide."""
    proposed, accepted, delivered = np.asarray(values).T
    is_crowded = len(proposed) > 200
    scale = 0.5 if is_crowded else 1
    return [
        line("proposed", proposed, "#f6c15c", 5 * scale),
        line("accepted", accepted, BLUE, 2.4 * scale),
        line("delivered", delivered, INK, 1.2 * scale, "solid" if is_crowded else "dot"),
    ]


def stacked(panels: Sequence[Panel], times: Sequence[str], columns: int = 1) -> Spec:
    """`times` are labels: unlike a date axis, they can show the hour that comes twice."""
    columns = min(columns, len(panels))
    rows = [panels[first : first + columns] for first in range(0, len(panels), columns)]
    heights = [max(panel.height for panel in row) for row in rows]
    total = sum(heights) + len(rows) * (_TITLE_PX + _GAP_PX) - _GAP_PX
    layout: Spec = {
        "height": total + 2 * _MARGIN_PX,
        "barmode": "relative",
        "bargap": 0.08,
        "hovermode": "x unified",
        "showlegend": True,
        "legend": {"y": 1, "traceorder": "normal"},
        "annotations": [],
        "shapes": [],
    }
    traces, named = [], set()
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        top = 1 - (sum(heights[:row]) + row * (_TITLE_PX + _GAP_PX) + _TITLE_PX) / total
        left = column / columns + 0.025 * (column > 0)
        right = (column + 1) / columns - 0.025 * (column < columns - 1)
        suffix = str(number + 1) if number else ""
        x, y = f"x{suffix}", f"y{suffix}"
        layout[f"xaxis{suffix}"] = {"anchor": y, "domain": [left, right]} | _time_axis(
            times, 12 // columns
        )
        layout[f"xaxis{suffix}"] |= {"matches": "x"} if number else {}
        domain = [max(top - heights[row] / total, 0.0), top]
        layout[f"yaxis{suffix}"] = {"anchor": x, "domain": domain, "separatethousands": True}
        if panel.limits:  # a limit on the axis' very end would look like its frame
            room = [limit * share for limit in panel.limits for share in (0.994, 1.006)]
            layout[f"yaxis{suffix}"]["autorangeoptions"] = {"include": room}
        layout["annotations"].append(_title(panel.title, left, top))
        layout["shapes"] += [_limit(limit, x, y) for limit in panel.limits]
        for trace in panel.traces:
            name = trace["name"]
            shown = {"legendgroup": name, "showlegend": name not in named}
            traces.append({"x": list(times), "xaxis": x, "yaxis": y} | shown | trace)
            named.add(name)
    if layout["shapes"]:
        layout["shapes"][0] |= {"name": "limit", "showlegend": True}
    return {"data": traces, "layout": layout}


def _time_axis(times: Sequence[str], most_ticks: int) -> Spec:
    axis: Spec = {"type": "category", "range": [-0.5, len(times) - 0.5], "tickangle": 0}
    if ":" not in times[0]:  # dates
        return {"type": "date"}
    if len(times[0]) <= len("00:00 CEST"):
        hours = {f"{hour:02}:00" for hour in range(0, 24, 24 // most_ticks)}
        ticks = {time[:5]: time for time in reversed(times) if time[:5] in hours}
    else:
        ticks = {time.split()[0]: time for time in reversed(times)}
    return axis | {"tickvals": list(ticks.values())[::-1], "ticktext": list(ticks)[::-1]}


def _title(text: str, left: float, top: float) -> Spec:
    place = {"x": left, "y": top, "xref": "paper", "yref": "paper"}
    anchors = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
    return {"text": f"<b>{text}</b>", "font": {"size": 12}} | place | anchors


def _limit(value: float, x: str, y: str) -> Spec:
    place = {"xref": f"{x} domain", "x0": 0, "x1": 1, "yref": y, "y0": value, "y1": value}
    return {"type": "line", "line": {"color": RED, "width": 1.4, "dash": "dash"}} | place


def _tidy(values: Any) -> Any:
    return np.round(np.asarray(values, dtype=float), 6)
