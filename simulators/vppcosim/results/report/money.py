"""Who paid whom."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from vppcosim.messages import THIRD_PARTY
from vppcosim.results import layout
from vppcosim.results.report.market_views import market_name
from vppcosim.results.report.style import BLUE, GREY, ORANGE, Spec, plain
from vppcosim.results.report.tables import amount

MOST_BARS = 16
_LONGEST_NAME = 28


class Flow(NamedTuple):
    payer: str
    payee: str
    reason: str
    eur: float


def net_flows(payments: Mapping[tuple[str, str, str], float]) -> list[Flow]:
    """What is left between two parties for each reason, the largest first."""
    net: dict[tuple[str, str, str], float] = defaultdict(float)
    for (payer, payee, reason), eur in payments.items():
        first, second = sorted((payer, payee))
        net[first, second, reason] += eur if payer == first else -eur
    flows = [
        Flow(*((first, second) if eur > 0 else (second, first)), market_name(reason), abs(eur))
        for (first, second, reason), eur in net.items()
        if abs(eur) >= 0.005
    ]
    return sorted(flows, key=lambda flow: (-flow.eur, flow))


def payments(flows: list[Flow], vpps: tuple[str, ...]) -> Spec | None:
    """Leaves out the market's other participants, whose trades only mirror those of the VPPs."""
    own = {*vpps, "dso", THIRD_PARTY}
    shown = [f for f in flows if {f.payer, f.payee} & own or layout.MARKET not in f[:2]]
    shown.sort(key=lambda flow: "dso" not in flow[:2])  # small sums, but the point of a run
    shown = sorted(shown[:MOST_BARS], key=lambda flow: -flow.eur)
    if not shown:
        return None
    traces = []
    for name, colour in (("to a VPP", BLUE), ("by a VPP", ORANGE), ("between others", GREY)):
        rows = {row: flow for row, flow in enumerate(shown) if _side(flow, vpps) == name}
        if rows:
            bar: Spec = {"type": "bar", "orientation": "h", "name": f"paid {name}", "y": list(rows)}
            bar["width"] = 0.7
            traces.append(
                bar
                | {"x": [flow.eur for flow in rows.values()], "marker": {"color": colour}}
                | {"text": [amount(flow.eur, "EUR") for flow in rows.values()]}
                | {"textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"}
            )
    labels = [f"{_name(f.payer)} → {_name(f.payee)}: {_name(f.reason)} " for f in shown]
    rows_axis = {
        "tickvals": list(range(len(shown))),
        "ticktext": labels,
        "range": [len(shown) - 0.5, -0.5],
    }
    layout_ = {
        "height": 90 + 30 * len(shown),
        "barmode": "overlay",
        "showlegend": True,
        "margin": {"r": 130},
        "xaxis": {"title": {"text": "EUR"}},
        "yaxis": rows_axis | {"showgrid": False, "zeroline": False},
    }
    return {"data": traces, "layout": layout_}


def _side(flow: Flow, vpps: tuple[str, ...]) -> str:
    return (
        "to a VPP" if flow.payee in vpps else "by a VPP" if flow.payer in vpps else "between others"
    )


def _name(name: str) -> str:
    return plain(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")
