"""The look that all figures share."""

import html
from typing import Any

# After Okabe and Ito: told apart with any common colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PINK, SKY, YELLOW, BROWN = "#cc79a7", "#56b4e9", "#c9b800", "#8c613c"
GREY, INK = "#8a939c", "#1d2733"
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW, BROWN, GREY)

type Spec = dict[str, Any]
"""A plotly figure as plain data, which is far quicker to build than plotly's objects."""

_AXIS = {
    "gridcolor": "#e8ebee",
    "linecolor": "#b9c0c7",
    "zerolinecolor": "#b9c0c7",
    "automargin": True,
    "ticklabelstandoff": 3,
    "title": {"standoff": 8},
}
TEMPLATE: Spec = {
    "layout": {
        "colorway": list(COLOURS),
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 20, "t": 40, "b": 40},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def styled(figure: Any) -> Any:
    """Gives a plotly figure the look of the reports, and returns it."""
    figure.layout.template = TEMPLATE
    return figure


def plain(text: object) -> str:
    """A name for a plotly label. Plotly reads tags and `%{...}` in labels; this keeps them text."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
