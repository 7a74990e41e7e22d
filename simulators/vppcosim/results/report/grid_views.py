"""Flows and voltages of one day against their limits: Figs. 10 and 11 of Koraki and Strunz."""

from collections import defaultdict

import numpy as np

from vppcosim.clock import Array
from vppcosim.results.report.days import Day, highest, lowest
from vppcosim.results.report.network import Network
from vppcosim.results.report.panels import Panel, by_stage, marks, stacked
from vppcosim.results.report.style import GREEN, Spec, plain

MOST_BRANCHES, _FEWEST_BRANCHES = 4, 2

type Branch = tuple[str, int]


def branch_flows(day: Day, network: Network, chosen: list[Branch] | None = None) -> Spec | None:
    limits = day.run.branches
    places: dict[Branch, int] = {(b.element, b.index): at for at, b in enumerate(limits)}
    tried = _tried(day)
    if chosen is None:
        peaks = np.nan_to_num(highest(day.loading, axis=(0, 1)))
        ranked = sorted(places, key=lambda b: (peaks[places[b]] <= 100, -peaks[places[b]]))
        overloaded = [branch for branch in ranked if peaks[places[branch]] > 100]
        in_trials = [branch for branch in ranked if branch in tried]
        candidates = dict.fromkeys([*overloaded, *in_trials, *ranked[:_FEWEST_BRANCHES]])
        chosen = list(candidates)[:MOST_BRANCHES]
    panels = []
    for branch in chosen:
        limit = limits[places[branch]]
        # Loadings are shares of the limit in force, so this is the limited quantity itself.
        traces = by_stage(day.loading[:, :, places[branch]] * limit.limit / 100)
        if branch in tried:
            traces.append(marks("with switching tried", tried[branch], GREEN, "x-thin"))
        unit = "MW" if limit.quantity == "flow_mw" else "% of its rating"
        panels.append(Panel(f"{plain(network.describe(*branch))} ({unit})", traces, [limit.limit]))
    return stacked(panels, day.times, columns=2) if panels else None


def _tried(day: Day) -> dict[Branch, Array]:
    """By branch and step: its flow in the best other switch state, where that was too high."""
    flows: dict[Branch, Array] = defaultdict(lambda: np.full(len(day.steps), np.nan))
    for at, _, _, acceptance in day.messages("Acceptance", ["plant"], day.eventful):
        others = [
            trial["violations"]
            for trial in acceptance["trials"]
            if any(trial["switching"].values()) and not trial["diverged"]
        ]
        for violation in min(others, key=_severity, default=[]):
            if violation["element"] != "bus":
                flows[violation["element"], violation["index"]][at] = violation["value"]
    return flows


def _severity(violations: list[dict[str, float]]) -> float:
    return sum(abs(v["value"] - v["limit"]) / (abs(v["limit"]) or 1.0) for v in violations)


def voltages(day: Day) -> Spec | None:
    low, high = lowest(day.vm_pu, axis=2), highest(day.vm_pu, axis=2)
    if not np.isfinite(low).any():
        return None
    floors, ceilings = day.run.voltage_band
    panels = [
        Panel("Highest bus voltage (pu)", by_stage(high), common(ceilings), height=150),
        Panel("Lowest bus voltage (pu)", by_stage(low), common(floors), height=150),
    ]
    return stacked(panels, day.times, columns=2)


def common(limits: Array) -> list[float]:
    """The limit that all buses have, if there is one."""
    values = np.unique(limits[np.isfinite(limits)]).tolist()
    return values if len(values) == 1 else []
