"""The study's charts."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from vppcosim.studies.wind_pv.trading import Bidder


def figures(
    bids: pd.DataFrame,
    frontier: pd.DataFrame,
    daily: pd.DataFrame,
    baseline: str,
    compared: Sequence[Bidder],
) -> dict[str, Any]:
    hourly = [
        go.Scatter(x=bids["hour"], y=bids[name], name=name, mode="lines", line_shape="hvh")
        for name in bids.columns.drop("hour")
    ]
    frontiers = [
        go.Scatter(
            x=rows["cvar_eur"],
            y=rows["profit_eur"],
            name=f"{kind} bid",
            mode="lines+markers",
            text=[f"risk aversion {weight:g}" for weight in rows["risk_aversion"]],
        )
        for kind, rows in frontier.groupby("bid", sort=False)
    ]
    profits = daily.pivot(index="day", columns="case", values="realised_profit_eur")
    gains = [
        go.Scatter(x=profits.index, y=(profits[b.name] - profits[baseline]).cumsum(), name=b.name)
        for b in compared
    ]
    return {
        "The day-ahead bids": _figure(hourly, "hour", "MW"),
        "Profit against risk": _figure(frontiers, "CVaR, EUR", "expected profit, EUR"),
        "Realised gain over separate bids, accumulated": _figure(gains, "", "EUR"),
    }


def _figure(traces: list[Any], x_title: str, y_title: str) -> Any:
    return go.Figure(traces).update_layout(xaxis_title=x_title, yaxis_title=y_title)
