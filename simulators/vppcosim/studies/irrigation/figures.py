"""The study's charts."""

from datetime import date
from typing import Any

import plotly.graph_objects as go

from vppcosim.studies.irrigation.operation import Operation


def july_week(fixed: Operation, managed: Operation) -> Any:
    case, clock = fixed.case, fixed.case.clock
    first = (date(clock.start.year, 7, 10) - clock.start).days
    hours = slice(case.days[first].start, case.days[first + 6].stop)
    times = [clock.local_time(step).replace(tzinfo=None) for step in case.window.steps[hours]]
    lines = {
        "wind and hydro available": case.available_mw,
        "PV": case.pv_mw,
        "fixed demand": fixed.demand_mw,
        "managed demand": managed.demand_mw,
    }
    figure = go.Figure(
        [
            go.Scatter(x=times, y=mw[:, hours].sum(axis=0).round(3), name=name, line_shape="hv")
            for name, mw in lines.items()
        ]
    )
    return figure.update_layout(yaxis_title="MW", xaxis_title=clock.timezone)


def by_price(operations: dict[int, Operation]) -> Any:
    bars = {
        "income": ("income_eur",),
        "costs": ("generation_cost_eur", "purchase_cost_eur"),
        "profit": ("dispatch_profit_eur",),
    }
    figure = go.Figure(
        [
            go.Bar(
                x=list(operations),
                y=[round(sum(each.accounts[key] for key in keys)) for each in operations.values()],
                name=name,
            )
            for name, keys in bars.items()
        ]
    )
    return figure.update_layout(yaxis_title="EUR a year", xaxis_title="change in market prices, %")
