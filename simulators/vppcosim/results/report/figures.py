"""The report's figures as plotly figures, for papers and notebooks.

A `day` is a local date or a number counted from 0. Where there is nothing to draw, such as branch
flows of a run without a grid, a function raises InputError.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from vppcosim.errors import InputError
from vppcosim.messages import THIRD_PARTY
from vppcosim.results.layout import STAGES
from vppcosim.results.reading import Day, Results
from vppcosim.results.report import grid_views, market_views, money
from vppcosim.results.report.avoided import WithoutRelief
from vppcosim.results.report.days import Run
from vppcosim.results.report.grid_map import GridMap
from vppcosim.results.report.network import Network
from vppcosim.results.report.opening import scenario_of
from vppcosim.results.report.overview import Overview
from vppcosim.results.report.style import Spec, styled
from vppcosim.results.wording import listed

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

__all__ = [
    "avoided_curtailment", "branch_flows", "dispatch", "forecasts", "grid_map", "overview",
    "payments", "trades", "voltages",
]  # fmt: skip


def overview(results: Results) -> "Figure":
    """The whole run: by step up to a week, by day beyond."""
    return _figure(Overview(_run(results)).figure(), "overview")


def forecasts(results: Results, day: Day = 0, series: Sequence[str] = ()) -> "Figure":
    """Day-ahead scenarios and forecasts against the actual values, of six series unless named."""
    names = [series] if isinstance(series, str) else list(series)
    _check("series", names, results.facts.series)
    return _figure(market_views.forecasts(_run(results).day(day), names), "series")


def trades(results: Results, day: Day = 0, vpp: str | None = None) -> "Figure":
    """What one VPP or all of them traded in each market, and the prices."""
    _check("VPP", [] if vpp is None else [vpp], results.facts.vpps)
    vpps = results.facts.vpps if vpp is None else (vpp,)
    return _figure(market_views.trades(_run(results).day(day), vpps), "trades or prices")


def dispatch(results: Results, day: Day = 0, owner: str | None = None) -> "Figure":
    """Metered electricity, heat and storage by kind of unit: of all VPPs, or of one owner."""
    _check("owner", [] if owner is None else [owner], [*results.facts.vpps, THIRD_PARTY])
    owners = results.facts.vpps if owner is None else (owner,)
    units = [unit for unit in results.facts.units if unit.owner in owners]
    return _figure(market_views.dispatch(_run(results).day(day), units), "such units")


def branch_flows(
    results: Results, day: Day = 0, branches: Sequence[tuple[str, int]] = ()
) -> "Figure":
    """Flows against their limits at each stage: of the most loaded, or of `[("line", 1), ...]`."""
    run = _run(results, needs_grid=True)
    _check("branch", branches, [(limit.element, limit.index) for limit in run.branches])
    spec = grid_views.branch_flows(run.day(day), Network(results.path), list(branches) or None)
    return _figure(spec, "branches")


def voltages(results: Results, day: Day = 0) -> "Figure":
    """The highest and the lowest bus voltage at each stage."""
    return _figure(grid_views.voltages(_run(results, needs_grid=True).day(day)), "voltages")


def grid_map(results: Results, time: str, day: Day = 0, stage: str = "proposed") -> "Figure":
    """The grid coloured by loading in the step that starts at a local time, such as `09:15`."""
    run = _run(results, needs_grid=True)
    chosen = run.day(day)
    _check("stage", [stage], STAGES)
    _check("step", [time], sorted(chosen.times, key=lambda label: label[:2] != str(time)[:2]))
    drawn = GridMap(run, Network(results.path))
    return _figure(drawn.figure(chosen, chosen.times.index(time), STAGES.index(stage)), "grid")


def payments(results: Results) -> "Figure":
    """Who paid whom, net over the whole run."""
    flows = money.net_flows(Overview(_run(results)).payments)
    return _figure(money.payments(flows, results.facts.vpps), "payments")


def avoided_curtailment(results: Results, day: Day = 0) -> "pd.DataFrame":
    """For each step with a request: the renewable power curtailed with and without relief."""
    run = _run(results, needs_grid=True)
    return WithoutRelief(run, scenario_of(results).get("dso") or {}).table(run.day(day))


def _run(results: Results, needs_grid: bool = False) -> Run:
    if not results.days_done:
        raise InputError(f"{results.path} has no finished day to draw")
    if needs_grid and results.facts.grid is None:
        raise InputError(f"{results.path} is a run without a network, so it has no grid to draw")
    return Run(results)


def _check(noun: str, given: Iterable[Any], known: Iterable[Any]) -> None:
    known = list(known)
    for each in given:
        if each not in known:
            choices = listed(map(repr, known), 12) or "none"
            raise InputError(f"the run has no {noun} {each!r}; it has {choices}")


def _figure(spec: Spec | None, what: str) -> "Figure":
    from plotly.graph_objects import Figure

    if spec is None:
        raise InputError(f"the run has no {what} to draw")
    return styled(Figure(spec))
