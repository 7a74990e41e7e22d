"""Oladimeji et al.: what a VPP would pay for flexible demand, day-ahead and intraday."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from vppcosim.messages import PRICE
from vppcosim.scenario.schema import Scenario
from vppcosim.studies.base import StudyResult, StudyTable
from vppcosim.studies.demand_flexibility.case import cases
from vppcosim.studies.demand_flexibility.day import Day, Outcome
from vppcosim.studies.demand_flexibility.values import by_tolerance, cut_offs

PERCENTS = (0, 10, 20, 30, 40, 50)
# The paper's Tables I and II, in EUR a day. It finds the other profiles not worth choosing.
PUBLISHED = {
    ("clear", "industrial", "early peak"): 320,
    ("clear", "residential", "late peak"): 180,
    ("clear", "airport", "early peak"): 500,
    ("clear", "airport", "late peak"): 305,
    ("cloudy", "industrial", "early peak"): 90,
    ("cloudy", "airport", "early peak"): 260,
}


def study(data: Path | None, out: Path, percents: Sequence[int] = PERCENTS) -> StudyResult:
    scenarios = cases(data)
    days = {weather: Day(scenario) for weather, scenario in scenarios.items()}
    profiles = _joined({weather: cut_offs(day) for weather, day in days.items()})
    keys = profiles[["day", "demand", "profile"]].itertuples(index=False, name=None)
    profiles["published_eur"] = [PUBLISHED.get(key) for key in keys]
    outcomes = {weather: by_tolerance(day, percents) for weather, day in days.items()}
    profits = _joined({weather: _profits(*each) for weather, each in outcomes.items()})
    traded = _joined({weather: _traded(*each) for weather, each in outcomes.items()})
    widest = profits[profits["tolerance_percent"] == max(percents)].set_index("day")
    best = profiles.groupby(["day", "demand"], sort=False)["cut_off_eur"].max().clip(lower=0)
    summary: dict[str, Any] = {
        weather: {
            "day_ahead_profit_eur": outcomes[weather][0].profit_eur,
            "cut_off_eur": best[weather].to_dict(),
            "profit_eur_by_tolerance_percent": {
                str(percent): outcome.profit_eur
                for percent, outcome in outcomes[weather][1].items()
            },
        }
        for weather in days
    }
    return StudyResult(
        title="Demand flexibility in a renewable VPP (Oladimeji et al.)",
        finding=(
            f"The VPP would pay one demand up to {best['clear'].max():,.0f} EUR for another profile"
            f" on the clear day, and {best['cloudy'].max():,.0f} EUR on the cloudy one. Widening"
            f" the intraday tolerance from {min(percents)} to {max(percents)} % adds"
            f" {widest.loc['clear', 'gain_eur']:,.0f} and {widest.loc['cloudy', 'gain_eur']:,.0f}"
            " EUR to its profit."
        ),
        summary=summary,
        tables={
            "cut_offs": StudyTable(
                "The most that the VPP would pay for each profile, beside the paper's Tables I and"
                " II for other inputs",
                profiles,
            ),
            "tolerance": StudyTable(
                "Profit after the last session, with the profiles free of charge", profits
            ),
            "traded": StudyTable("Net sale by the hour, in MW", traded),
        },
        figures={
            "Profit against tolerance (the paper's Fig. 3)": _profit_figure(profits),
            "Net sale on the clear day (the paper's Fig. 4)": _sale_figure(traded),
        },
        notes=_notes(scenarios["clear"]),
    )


def _joined(by_weather: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_weather, names=["day"]).reset_index("day").reset_index(drop=True)


def _profits(before: Outcome, after: dict[int, Outcome]) -> pd.DataFrame:
    profit = pd.Series({percent: outcome.profit_eur for percent, outcome in after.items()})
    gain = profit - profit[min(after)]
    columns = {"day_ahead_eur": before.profit_eur, "profit_eur": profit, "gain_eur": gain}
    return pd.DataFrame(columns).reset_index(names="tolerance_percent")


def _traded(before: Outcome, after: dict[int, Outcome]) -> pd.DataFrame:
    final = {f"after sessions, {percent} %": each.sold_mw for percent, each in after.items()}
    hours = range(1, len(before.sold_mw) + 1)
    return pd.DataFrame({"hour": hours, "day-ahead": before.sold_mw, **final})


def _profit_figure(profits: pd.DataFrame) -> Any:
    lines = [
        go.Scatter(x=rows["tolerance_percent"], y=rows["profit_eur"], name=f"{weather} day")
        for weather, rows in profits.groupby("day")
    ]
    return go.Figure(lines, {"xaxis_title": "Tolerance, %", "yaxis_title": "Profit, EUR"})


def _sale_figure(traded: pd.DataFrame) -> Any:
    clear = traded[traded["day"] == "clear"]
    shown = dict.fromkeys(clear.columns[[2, 3, -1]])
    lines = [
        go.Scatter(x=clear["hour"], y=clear[name], name=name, line_shape="hvh") for name in shown
    ]
    return go.Figure(lines, {"xaxis_title": "Hour", "yaxis_title": "Net sale, MW"})


def _notes(scenario: Scenario) -> tuple[str, ...]:
    file = scenario.series[PRICE].file
    return (
        f"Both days have the prices of {scenario.start} from {file.name}, in the sessions too."
        " Wind and sun are synthetic."
        if file
        else "Wind, sun and prices are synthetic; --data takes real prices.",
        "Capacities, nodes and daily energies are the paper's. Profiles, costs and lines are"
        " assumed, as the paper does not publish them, so its figures are not reproduced.",
        "As in the paper, periods are hours, prices are foreseen, and each hour is delivered as"
        " its last session planned it. Run the example iberian_sessions for metered profits.",
    )
