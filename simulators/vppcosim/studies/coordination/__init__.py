"""Ways to coordinate DSO and VPPs, against a central planner."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from vppcosim.studies.base import StudyResult, StudyTable
from vppcosim.studies.coordination import cases
from vppcosim.studies.coordination.costs import cost_of_run
from vppcosim.studies.coordination.findings import CONFIDENCE, Findings, mean_of, share_of, shown
from vppcosim.studies.coordination.hindsight import Hindsight
from vppcosim.studies.coordination.measuring import BOUND, DISTANCE, measure
from vppcosim.studies.coordination.planner import grid_free_bound_eur, plan_centrally

__all__ = ["Hindsight", "cost_of_run", "grid_free_bound_eur", "plan_centrally", "study"]

SEEDS = (1, 2, 3, 4, 5)


def study(
    data: Path | None,
    out: Path,
    days: int = 7,
    seeds: Sequence[int] = SEEDS,
    workers: int | None = None,
) -> StudyResult:
    weeks = cases.weeks(data, days)
    for week in weeks:  # so that bad input is found before an hour of runs
        Hindsight.of(week.scenario())
    found = {week.name: Findings(measure(week, seeds, out / week.name, workers)) for week in weeks}
    return result_of(weeks, found, seeds)


def result_of(
    weeks: Sequence[cases.Week], found: dict[str, Findings], seeds: Sequence[int]
) -> StudyResult:
    others = {name: each.summary() for name, each in found.items() if name != cases.BASE}
    return StudyResult(
        title="Ways to coordinate DSO and VPPs",
        finding=" ".join(_finding(week, found[week.name]) for week in weeks),
        summary=found[cases.BASE].summary() | others | {"seeds": list(seeds)},
        tables={k: table for week in weeks for k, table in _tables(week, found[week.name]).items()},
        figures={
            f"System cost above the planner's on {week.title}": _figure(found[week.name])
            for week in weeks
        },
        notes=_notes(weeks, seeds),
    )


def _finding(week: cases.Week, found: Findings) -> str:
    text = f"On {week.title}, the paper's relief costs {shown(mean_of(found.gap))} EUR more than"
    text += " the planner."
    if found.closed.seeds:
        by_forecasts = share_of(found.causes["forecast_error"], found.gap)
        text += (
            f" Look-ahead closes {shown(found.closed, factor=100)} % of that gap, and perfect"
            f" forecasts would close {shown(by_forecasts, factor=100)} %."
        )
    if failed := found.failed_audits():
        text += f" These runs FAIL the audit: {'; '.join(failed)}."
    return text


def _tables(week: cases.Week, found: Findings) -> dict[str, StudyTable]:
    tables = {
        "system": ("The system", found.system_table()),
        "money": ("Who pays and who earns", found.money_table()),
        "gap": ("The gap between the paper's relief and the planner", found.gap_table()),
        "gaming": (f"What changes if the VPP {cases.GAMER} games relief", found.gaming_table()),
        "estimates": ("All means and intervals", found.estimates()),
        "runs": ("Each run", found.runs.reset_index()),
    }
    return {
        f"{week.name}_{name}": StudyTable(f"{caption}, on {week.title}", frame)
        for name, (caption, frame) in tables.items()
    }


def _figure(found: Findings) -> Any:
    schemes = [*cases.SCHEMES, BOUND]
    distances = [mean_of(found.runs[DISTANCE][scheme]) for scheme in schemes]
    errors = {"type": "data", "array": [each.high - each.mean for each in distances]}
    bars = go.Bar(x=schemes, y=[each.mean for each in distances], error_y=errors)
    return go.Figure(bars).update_layout(yaxis_title="EUR")


def _notes(weeks: Sequence[cases.Week], seeds: Sequence[int]) -> tuple[str, ...]:
    real = (
        "The real week has the same feeder and VPPs, with measured German wind and prices and"
        " forecast sun. Its seeds change only the synthetic demand, the forecaster's draws and the"
        " imbalance prices, so its intervals say nothing of other weather."
    )
    return (
        f"Figures are means over {len(seeds)} seeds, ± half of Student's {100 * CONFIDENCE:g} %"
        " interval. Differences are taken seed by seed.",
        "The stressed week is synthetic, and each seed has other weather. The units' sizes and"
        " costs, the DSO's prices and the imbalance prices are assumed.",
        real if len(weeks) > 1 else "--data adds the real week from 2024-01-22.",
        "The planner is a reference and no proven bound. It knows the future, needs no margin,"
        " and also curtails at negative prices. The grid-free optimum is the bound.",
        "System cost leaves out grid losses and puts no price on overloads at delivery.",
    )
