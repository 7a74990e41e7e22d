"""Gomes et al.: what wind and PV gain by bidding together, and what less risk costs."""

from pathlib import Path
from typing import Any

import pandas as pd

from vppcosim.messages import Forecast
from vppcosim.scenario.schema import Scenario
from vppcosim.studies.base import StudyResult, StudyTable
from vppcosim.studies.wind_pv.case import case
from vppcosim.studies.wind_pv.figures import figures
from vppcosim.studies.wind_pv.trading import CONFIDENCE, Bidder, Trading

DAYS = 60
RISK_AVERSIONS = (0.0, 0.1, 0.25, 0.5, 1.0)
WIND, PV = Bidder("wind", ("wind",)), Bidder("pv", ("pv",))
COORDINATED = Bidder("coordinated")
AVERSE = Bidder("coordinated, risk aversion 0.5", risk_aversion=0.5)
POINT = Bidder("coordinated, point forecast", point_forecast=True)
SEPARATE = "separate"
# The paper's Table 1: energy traded in MWh, and expected profit in EUR.
PUBLISHED = {
    WIND.name: (1312.91, 31827.84),
    PV.name: (419.14, 8500.39),
    SEPARATE: (1732.05, 40328.23),
    COORDINATED.name: (1666.38, 40425.09),
}


def study(
    data: Path | None,
    out: Path,
    days: int = DAYS,
    risk_aversions: tuple[float, ...] = RISK_AVERSIONS,
) -> StudyResult:
    scenario = case(data, days)
    trading = Trading(scenario)
    forecasts = list(trading.forecasts())
    table_1, bids = _table_1(trading, forecasts[0])
    frontier = _frontier(trading, forecasts[0], risk_aversions)
    daily = _daily(trading, forecasts)
    realised = _realised(daily)
    summary = _summary(scenario, table_1, realised)
    first, level = scenario.start, f"{100 * CONFIDENCE:g} %"
    return StudyResult(
        title="Coordinated bidding of wind and PV (Gomes et al.)",
        finding=(
            f"On {first}, one bid for both parks is expected to earn"
            f" {summary['expected_gain_eur']:,.0f} EUR more than two; the paper finds"
            f" {summary['published_gain_eur']:,.0f} EUR on its own day. Over {scenario.days} days"
            f" out of sample, the difference is {summary['realised_gain_eur_per_day']:+,.0f} EUR a"
            f" day (standard error {summary['realised_gain_standard_error_eur']:,.0f})."
        ),
        summary=summary,
        tables={
            "table_1": StudyTable(
                f"Expected results for {first}, beside the paper's Table 1 for other inputs",
                table_1,
            ),
            "frontier": StudyTable(f"Expected profit and CVaR at {level} for {first}", frontier),
            "out_of_sample": StudyTable(
                f"Daily means over {scenario.days} days; the gain is over separate bids", realised
            ),
            "bids": StudyTable(f"The bids for {first}, in MW", bids),
            "daily": StudyTable("Each day out of sample", daily),
        },
        figures=figures(bids, frontier, daily, SEPARATE, (COORDINATED, AVERSE, POINT)),
        notes=_notes(scenario),
    )


def _table_1(trading: Trading, forecast: Forecast) -> tuple[pd.DataFrame, pd.DataFrame]:
    trading.in_sample(forecast, PV)  # so that no row is charged for starting the solver
    found = {b.name: trading.in_sample(forecast, b) for b in (WIND, PV, COORDINATED)}
    table = pd.DataFrame({name: row for name, (row, _) in found.items()}).drop("cvar_eur")
    bids = pd.DataFrame({name: mw for name, (_, mw) in found.items()})
    for frame in (table, bids):
        frame.insert(2, SEPARATE, frame[WIND.name] + frame[PV.name])
    published = pd.DataFrame(PUBLISHED, index=["published_traded_mwh", "published_profit_eur"])
    bids.insert(0, "hour", bids.index + 1)
    return pd.concat([table, published]).T.reset_index(names="case"), bids


def _frontier(trading: Trading, forecast: Forecast, weights: tuple[float, ...]) -> pd.DataFrame:
    rows = [
        {"bid": "curve" if curves else "fixed", "risk_aversion": weight}
        | trading.in_sample(forecast, Bidder("", risk_aversion=weight), curves)[0]
        for curves in (False, True)
        for weight in weights
    ]
    return pd.DataFrame(rows).drop(columns="cpu_seconds")


def _daily(trading: Trading, forecasts: list[Forecast]) -> pd.DataFrame:
    bidders = WIND, PV, COORDINATED, AVERSE, POINT
    rows = pd.DataFrame(trading.out_of_sample(f, b) for f in forecasts for b in bidders)
    apart = rows[rows["case"].isin([WIND.name, PV.name])]
    summed = apart.groupby("day", as_index=False).sum(numeric_only=True).assign(case=SEPARATE)
    together = pd.concat([apart, summed, rows.drop(apart.index)])
    return together.sort_values("day", kind="stable", ignore_index=True)


def _realised(daily: pd.DataFrame) -> pd.DataFrame:
    profits = daily.pivot(index="day", columns="case", values="realised_profit_eur")
    gains = profits.sub(profits[SEPARATE], axis=0).drop(columns=[WIND.name, PV.name])
    means = daily.groupby("case", sort=False).mean(numeric_only=True)
    return means.assign(gain_eur=gains.mean(), gain_standard_error_eur=gains.sem()).reset_index()


def _summary(scenario: Scenario, table_1: pd.DataFrame, realised: pd.DataFrame) -> dict[str, Any]:
    by_case, gain = table_1.set_index("case"), realised.set_index("case").loc[COORDINATED.name]
    more = by_case.loc[COORDINATED.name] - by_case.loc[SEPARATE]
    file = scenario.series["price"].file
    return {
        "first_day": scenario.start.isoformat(),
        "days": scenario.days,
        "prices": file.name if file else "synthetic",
        "separate_profit_eur": by_case.loc[SEPARATE, "profit_eur"],
        "coordinated_profit_eur": by_case.loc[COORDINATED.name, "profit_eur"],
        "expected_gain_eur": more["profit_eur"],
        "published_gain_eur": round(more["published_profit_eur"], 2),
        "realised_gain_eur_per_day": gain["gain_eur"],
        "realised_gain_standard_error_eur": gain["gain_standard_error_eur"],
    }


def _notes(scenario: Scenario) -> tuple[str, ...]:
    file = scenario.series["price"].file
    return (
        "Wind and sun are synthetic. Day-ahead prices are "
        + (f"read from {file.name}." if file else "synthetic too; --data takes real ones."),
        "Imbalance prices are modelled with assumed spreads, independently of the weather. The"
        " gain from coordination is proportional to those spreads.",
        "Capacities, costs and the numbers of scenarios are the paper's. Its series are"
        " unpublished, so its Table 1 is shown for comparison and is not reproduced.",
        "Bids are hourly. Expected profits take hourly means of the output, as in the paper;"
        " realised ones are settled by the quarter-hour.",
    )
