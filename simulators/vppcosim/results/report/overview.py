"""The whole run in one pass over its days, in little memory."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.messages import DAY_AHEAD
from vppcosim.results.report import style
from vppcosim.results.report.days import DELIVERED, PROPOSED, Day, Run, highest, lowest
from vppcosim.results.report.grid_views import common
from vppcosim.results.report.market_views import metered_mw, price_title
from vppcosim.results.report.panels import Panel, bars, by_stage, line, stacked, stairs
from vppcosim.results.report.style import Spec

MOST_DAYS_BY_STEP = 7
_OUTCOME_COLOURS = {
    "reconfigured": style.SKY,
    "relieved": style.GREEN,
    "curtailed": style.PINK,
    "unresolved": style.BROWN,
    "diverged": style.INK,
}


@dataclass(frozen=True)
class DayTotals:
    congested: int
    eventful: int
    peak_delivered: float
    curtailed_mwh: float
    profit_eur: float


class Overview:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.by_step = run.results.days_done <= MOST_DAYS_BY_STEP
        self.days: list[DayTotals] = []
        self.payments: dict[tuple[str, str, str], float] = defaultdict(float)
        """By payer, payee and reason."""
        self.congested_at: Counter[tuple[str, int]] = Counter()
        """In how many steps each branch and bus was beyond its limit as proposed."""
        self._voltage_trouble = {"low": False, "high": False}
        self._labels: list[str] = []
        self._curves: dict[str, list[Any]] = defaultdict(list)
        for number in range(run.results.days_done):
            self._add(Day(run, number))

    def _add(self, day: Day) -> None:
        run, vpps = self._run, self._run.facts.vpps
        profit = 0.0
        for (payer, payee, reason), eur in day.payments().items():
            self.payments[payer, payee, reason] += eur
            profit += eur * ((payee in vpps) - (payer in vpps))
        self._keep("relief", day.relief_mw, _energy)
        self._keep("curtailment", day.curtailed_mw, _energy)
        if run.grid:
            self._add_grid(day)
        else:
            prices = day.frame("prices", "market price_eur_mwh")
            cleared = prices[prices["market"] == DAY_AHEAD].set_index("at")["price_eur_mwh"]
            self._keep("price", cleared.reindex(range(len(day.steps))).to_numpy(float), _mean)
            self._keep("metered", metered_mw(day, vpps), _energy)
        if not self.by_step:
            self._labels.append(str(day.date))
        else:
            prefix = f"{day.date} " if run.results.days_done > 1 else ""
            self._labels += [prefix + time for time in day.times]
        totals = DayTotals(
            congested=int(day.violated[:, PROPOSED].sum()),
            eventful=len(day.eventful),
            peak_delivered=np.nan_to_num(highest(day.loading[:, DELIVERED])) if run.grid else 0.0,
            curtailed_mwh=float(_energy(day.curtailed_mw, 0)),
            profit_eur=profit,
        )
        self.days.append(totals)

    def _add_grid(self, day: Day) -> None:
        self._keep("loading", highest(day.loading, axis=2), highest)
        self._keep("high", highest(day.vm_pu, axis=2), highest)
        self._keep("low", lowest(day.vm_pu, axis=2), lowest)
        for outcome in _OUTCOME_COLOURS:
            self._keep(outcome, np.array(day.outcomes) == outcome, np.sum)
        floors, ceilings = self._run.voltage_band
        low, high = day.vm_pu < floors - 1e-7, day.vm_pu > ceilings + 1e-7
        self._voltage_trouble["low"] |= bool(low.any())
        self._voltage_trouble["high"] |= bool(high.any())
        overloaded = (day.loading[:, PROPOSED] > 100.0001).sum(axis=0)
        for at in np.flatnonzero(overloaded):
            branch = self._run.branches[at]
            self.congested_at[branch.element, branch.index] += int(overloaded[at])
        outside = (low | high)[:, PROPOSED].sum(axis=0)
        for at in np.flatnonzero(outside):
            self.congested_at["bus", self._run.buses[at]] += int(outside[at])

    def _keep(self, name: str, by_step: Any, daily: Any) -> None:
        self._curves[name].append(by_step if self.by_step else [daily(by_step, 0)])

    def figure(self) -> Spec:
        run, daily = self._run, not self.by_step
        curves = {name: np.concatenate(parts) for name, parts in self._curves.items()}
        unit, of_day = ("MWh a day", " of each day") if daily else ("MW", "")
        panels = []
        if run.grid:
            title = f"Highest branch loading{of_day} (% of the limit)"
            panels.append(Panel(title, by_stage(curves["loading"]), [100], height=200))
            for side, limits in zip(("low", "high"), run.voltage_band, strict=True):
                if self._voltage_trouble[side]:
                    title = f"{side.title()}est bus voltage{of_day} (pu)"
                    panels.append(Panel(title, by_stage(curves[side]), common(limits), 130))
            verdicts = [
                bars(outcome, curves[outcome], colour)
                for outcome, colour in _OUTCOME_COLOURS.items()
                if curves[outcome].any()
            ]
            if verdicts and daily:
                panels.append(Panel("Steps in which the DSO acted, by verdict", verdicts, (), 110))
        else:
            price = stairs(f"{'mean ' * daily}day-ahead price", curves["price"], style.BLUE)
            panels.append(Panel(price_title(Day(run, 0)), [price], height=130))
            if run.facts.vpps:
                metered = bars("metered", curves["metered"], style.SKY)
                panels.append(Panel(f"Net feed-in of the VPPs ({unit})", [metered], height=130))
        measures = [
            bars(name, curves[name], colour)
            for name, colour in (("relief", style.GREEN), ("curtailment", style.PINK))
            if curves[name].any()
        ]
        if measures:
            title = " and ".join(trace["name"] for trace in measures).capitalize()
            panels.append(Panel(f"{title} ({unit})", measures, height=90))
        if daily and run.facts.vpps:
            profit = line("profit", [day.profit_eur for day in self.days], style.GREY)
            panels.append(Panel("VPP profit (EUR a day)", [profit], height=110))
        return stacked(panels, self._labels)

    def telling_days(self, most: int) -> dict[int, str]:
        """The days to show in detail, each with the reason, the most telling first."""
        days = dict(enumerate(self.days))
        scores: dict[str, dict[int, float]] = {
            "most congested steps": {n: d.congested for n, d in days.items() if d.congested},
            "highest delivered loading": {
                n: d.peak_delivered for n, d in days.items() if d.peak_delivered
            },
            "most curtailment": {n: d.curtailed_mwh for n, d in days.items() if d.curtailed_mwh},
        }
        if self._run.facts.vpps:
            middle = sorted(day.profit_eur for day in self.days)[len(days) // 2]
            scores["median profit"] = {n: -abs(d.profit_eur - middle) for n, d in days.items()}
            scores["highest profit"] = {n: d.profit_eur for n, d in days.items()}
            scores["lowest profit"] = {n: -d.profit_eur for n, d in days.items()}
        reasons = defaultdict(list)
        for reason, score in scores.items():
            if score and len(days) > 1:
                reasons[max(score, key=score.__getitem__)].append(reason)
        chosen = {number: ", ".join(texts) for number, texts in reasons.items()}
        if len(days) <= most or not chosen:
            chosen |= {number: "" for number in days if number not in chosen}
        return dict(list(chosen.items())[:most])


def _energy(mw: Array, axis: int) -> Any:
    return mw.sum(axis) * STEP_HOURS


def _mean(values: Array, _axis: int) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan
