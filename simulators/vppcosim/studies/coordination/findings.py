"""What a week's runs say, with confidence intervals over the seeds."""

import math
from typing import Any

import pandas as pd

from vppcosim.studies.comparison.intervals import Estimate, estimate
from vppcosim.studies.coordination import cases
from vppcosim.studies.coordination.measuring import BOUND, COST, DISTANCE, PLANNER

CONFIDENCE = 0.95

type BySeed = pd.Series[float]

_SMALLEST_GAP_EUR = 0.01


def mean_of(values: BySeed) -> Estimate:
    return estimate(values.dropna(), CONFIDENCE)


def share_of(part: BySeed, whole: BySeed) -> Estimate:
    """The ratio of the means, so that a week counts by its gap, with the delta method."""
    if abs(whole.mean()) < _SMALLEST_GAP_EUR:
        return estimate([], CONFIDENCE)
    ratio = part.mean() / whole.mean()
    return mean_of(ratio + (part - ratio * whole) / whole.mean())


def shown(found: Estimate, decimals: int = 0, factor: float = 1.0) -> str:
    """The mean, plus or minus half of its interval."""
    numbers = [factor * n for n in (found.mean, found.high - found.mean) if not math.isnan(n)]
    return " ± ".join(f"{round(number, decimals) + 0.0:,.{decimals}f}" for number in numbers)


class Findings:
    """`runs` is by scheme and seed. Differences are taken seed by seed."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self.runs = runs
        cost = runs[COST].unstack("scheme")
        self.gap = cost[cases.PAPER] - cost[PLANNER]
        own_planning = cost[cases.UNLIMITED] - cost[BOUND]
        self.causes = {
            "forecast_error": cost[cases.PAPER] - cost[cases.FORESEEN],
            "own_planning": own_planning,
            "coordination": cost[cases.FORESEEN] - cost[PLANNER] - own_planning,
        }
        """They add up to the gap."""
        self.saved = cost[cases.PAPER] - cost[cases.LOOK_AHEAD]
        self.closed = share_of(self.saved, self.gap)

    def summary(self) -> dict[str, Any]:
        return {
            "gap_closed_by_look_ahead": _number(self.closed.mean),
            "gap_closed_interval": [_number(self.closed.low), _number(self.closed.high)],
            "gap_eur": self.gap.mean(),
            "saved_by_look_ahead_eur": self.saved.mean(),
            "gap_shares": {
                cause: _number(share_of(eur, self.gap).mean) for cause, eur in self.causes.items()
            },
            "system_cost_eur": self.runs[COST].groupby("scheme", sort=False).mean().to_dict(),
            "strategic_gain_eur": {rule: self.gain(rule).mean() for rule in cases.GAMES},
            "failed_audits": self.failed_audits(),
        }

    def failed_audits(self) -> list[str]:
        passed = self.runs["passed_audit"].dropna()
        return [f"{scheme}, seed {seed}" for (scheme, seed), ok in passed.items() if not ok]

    def gain(self, rule: str, figure: str = f"profit_eur.{cases.GAMER}") -> BySeed:
        honest, strategic = cases.GAMES[rule]
        return self.runs[figure][strategic] - self.runs[figure][honest]

    def system_table(self) -> pd.DataFrame:
        columns = {COST: 0, DISTANCE: 0, "curtailed_mwh": 1}
        columns |= {"violated_steps_delivered": 0, "overload_mwh": 1}
        return self._table((*cases.SCHEMES, PLANNER, BOUND), columns)

    def money_table(self) -> pd.DataFrame:
        profits = [name for name in self.runs if name.startswith("profit_eur.")]
        table = self._table(cases.SCHEMES, dict.fromkeys(["dso_cost_eur", *profits], 0))
        for name in profits:
            changes = (self.runs[name][s] - self.runs[name][cases.PAPER] for s in cases.SCHEMES)
            table[name.replace("profit", "more_than_relief")] = [shown(mean_of(c)) for c in changes]
        return table

    def gaming_table(self) -> pd.DataFrame:
        figures = {
            "gain_eur": f"profit_eur.{cases.GAMER}",
            "dso_pays_more_eur": "dso_cost_eur",
            "system_costs_more_eur": COST,
        }
        return pd.DataFrame(
            {"baseline": rule}
            | {name: shown(mean_of(self.gain(rule, figure))) for name, figure in figures.items()}
            for rule in cases.GAMES
        )

    def gap_table(self) -> pd.DataFrame:
        parts = {"whole_gap": self.gap, **self.causes, "saved_by_look_ahead": self.saved}
        return pd.DataFrame(
            {
                "part": part,
                "eur": shown(mean_of(eur)),
                "percent_of_gap": shown(share_of(eur, self.gap), factor=100),
            }
            for part, eur in parts.items()
        )

    def estimates(self) -> pd.DataFrame:
        """Every figure of every scheme, as numbers."""
        figures = self.runs.drop(columns="passed_audit")
        return pd.DataFrame(
            {"scheme": scheme, "figure": figure} | mean_of(values)._asdict()
            for scheme, rows in figures.groupby("scheme", sort=False)
            for figure, values in rows.dropna(axis="columns").items()
        )

    def _table(self, schemes: tuple[str, ...], decimals: dict[str, int]) -> pd.DataFrame:
        return pd.DataFrame(
            {"scheme": scheme}
            | {name: shown(mean_of(self.runs[name][scheme]), n) for name, n in decimals.items()}
            for scheme in schemes
        )


def _number(value: float) -> float | None:
    """JSON has no NaN."""
    return None if math.isnan(value) else value
