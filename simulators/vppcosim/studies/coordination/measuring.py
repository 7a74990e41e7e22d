"""One row of figures for each run of a week, and for the planner and the bound."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from vppcosim.clock import STEP_HOURS
from vppcosim.errors import RunError
from vppcosim.results.reading import Results, open_run
from vppcosim.studies.coordination.cases import Week, variants
from vppcosim.studies.coordination.costs import SystemCost, cost_of_run
from vppcosim.studies.coordination.hindsight import Hindsight
from vppcosim.studies.coordination.planner import grid_free_bound_eur, plan_centrally
from vppcosim.studies.sweep.design import VARIANT
from vppcosim.studies.sweep.jobs import RUNS
from vppcosim.studies.sweep.running import sweep

PLANNER, BOUND = "planner", "grid_free_bound"
COST, DISTANCE = "system_cost_eur", "above_planner_eur"

_KPIS = (
    "curtailed_mwh", "relief_mwh", "dso_cost_eur", "congested_steps", "violated_steps_delivered",
)  # fmt: skip


def measure(week: Week, seeds: Sequence[int], folder: Path, workers: int | None) -> pd.DataFrame:
    """By `scheme` and `seed`. Runs that have finished in `folder` are not repeated."""
    design = {
        "name": week.name,
        "base": week.base,
        "set": week.changes,
        "variants": variants(),
        "seeds": list(seeds),
    }
    swept = sweep(design, folder, workers=workers, overwrite=True, progress=True)
    for run, error in swept.errors.items():
        raise RunError(f"{folder / RUNS / run} failed: {error}; the finished runs are kept")
    rows = [
        {"scheme": scheme, "seed": seed} | figures_of(open_run(folder / RUNS / run))
        for run, scheme, seed in swept.table[["run", VARIANT, "seed"]].itertuples(index=False)
    ]
    rows += [row | {"seed": seed} for seed in seeds for row in _yardsticks(week, seed)]
    table = pd.DataFrame(rows).set_index(["scheme", "seed"])
    table.insert(1, DISTANCE, table[COST].sub(table[COST][PLANNER], level="seed"))
    return table


def figures_of(results: Results) -> dict[str, Any]:
    kpis = results.kpis
    return {
        **_costs(cost_of_run(results)),
        **{key: kpis[key] for key in _KPIS},
        **{key: value for key, value in kpis.items() if key.startswith("profit_eur.")},
        "overload_mwh": _overload_mwh(results),
        "passed_audit": bool(results.audit()),
    }


def _yardsticks(week: Week, seed: int) -> Iterator[dict[str, Any]]:
    case = Hindsight.of(week.scenario(seed))
    plan = plan_centrally(case)
    yield {"scheme": PLANNER, "curtailed_mwh": plan.curtailed_mwh} | _costs(plan.cost)
    yield {"scheme": BOUND, COST: grid_free_bound_eur(case)}


def _costs(cost: SystemCost) -> dict[str, float]:
    return {COST: cost.total_eur} | asdict(cost)


def _overload_mwh(results: Results) -> float:
    """The energy beyond the limit at delivery, on each step's worst branch."""
    branches = results.table("branches", columns=["time", "stage", "p_from_mw", "loading_percent"])
    over = branches[(branches["stage"] == "delivered") & (branches["loading_percent"] > 100)]
    beyond_mw = over["p_from_mw"].abs() * (1 - 100 / over["loading_percent"])
    return float(beyond_mw.groupby(over["time"]).max().sum()) * STEP_HOURS
