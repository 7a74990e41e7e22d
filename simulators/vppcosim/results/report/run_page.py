"""The page of a run."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vppcosim.clock import STEP_HOURS
from vppcosim.results import reading
from vppcosim.results.report import grid_views, market_views, money, opening
from vppcosim.results.report.avoided import WithoutRelief
from vppcosim.results.report.conversation import Conversations
from vppcosim.results.report.days import PROPOSED, Day, Run, highest
from vppcosim.results.report.grid_map import GridMap
from vppcosim.results.report.network import Network
from vppcosim.results.report.overview import MOST_DAYS_BY_STEP, Overview
from vppcosim.results.report.page import Block, Figure, Page, Section, Table, Text, Widget
from vppcosim.results.report.style import Spec
from vppcosim.results.report.tables import amount, fixed, table_of
from vppcosim.results.wording import counted

MOST_DAYS = MOST_DAYS_BY_STEP
# These two keep a page under 15 MB, of which plotly.js takes five.
_MOST_MAP_VALUES = 3_000_000
_MOST_CONVERSATION_BYTES = 12_000_000
_MOST_VPPS = 6
_CROSSES = (
    " A cross marks the flow in the best other switch state that the DSO tried, where it was above "
    "the limit less the DSO's margin."
)
_NO_TABLE = "No VPP was asked for relief on this day."


def run_page(results: reading.Results, days: Sequence[reading.Day] = ()) -> Page:
    scenario = opening.scenario_of(results)
    last = Section("Inputs", list(opening.inputs(results, scenario)))
    cautions: list[Block] = list(opening.cautions(results))
    name, subtitle = results.facts.name, opening.subtitle(results)
    wanted = [Run(results).day(day).number for day in days]
    if not results.days_done:
        return Page(name, "No day was finished.", subtitle, opening=cautions, sections=[last])
    views = _Views(Run(results), wanted, scenario.get("dso") or {})
    congested_at = [f"{e} {i}" for (e, i), _ in views.overview.congested_at.most_common()]
    sections = [
        Section("Grid", list(views.grid())),
        Section("Congested steps", list(views.conversations())),
        Section("Forecasts", list(views.forecasts())),
        Section("Trades and dispatch", list(views.trading())),
        Section("Money", list(views.money())),
        last,
    ]
    return Page(
        title=name,
        finding=opening.finding(results, congested_at),
        subtitle=subtitle,
        tiles=list(opening.tiles(results)),
        opening=[*cautions, *views.whole_run(), *views.choice()],
        sections=sections,
        days={str(day.date): views.reasons[day.number] for day in views.days},
        first_day=str(results.facts.clock.date_of(next(iter(views.reasons)))),
    )


class _Views:
    def __init__(self, run: Run, wanted: list[int], dso: dict[str, Any]) -> None:
        self._run, self._facts, self._dso = run, run.facts, dso
        self.overview = Overview(run)
        per_day = 300 * (len(run.branches) + len(run.buses)) if run.grid else 1
        most = min(max(_MOST_MAP_VALUES // per_day, 1), MOST_DAYS)
        self.reasons = dict.fromkeys(wanted, "") or self.overview.telling_days(most)
        self.days = [Day(run, number) for number in sorted(self.reasons)]

    @cached_property
    def _network(self) -> Network:
        return Network(self._run.results.path)

    def whole_run(self) -> Iterator[Block]:
        stages = (
            "Proposed: the VPPs' first schedules. Accepted: after switching, relief and "
            "curtailment. Delivered: as metered."
        )
        yield Figure("The whole run", self.overview.figure(), stages if self._run.grid else "")

    def choice(self) -> Iterator[Block]:
        done = self._run.results.days_done
        if len(self.days) < done:
            why = {number: f" ({reason})" * bool(reason) for number, reason in self.reasons.items()}
            named = "; ".join(f"{day.date}{why[day.number]}" for day in self.days)
            yield Text(
                f"The figures below show {len(self.days)} of the {done:,} days: {named}. "
                "Choose one in the bar at the top. For any other day, run",
                command="vppcosim report RUN --day DATE",
            )
        elif done > 1:
            yield Text("The figures below show one day at a time. Choose it in the bar at the top.")

    def grid(self) -> Iterator[Block]:
        if not self._run.grid:
            return
        may_switch = self._run.grid.switches or self._run.grid.lines
        crosses = _CROSSES if may_switch and any(day.eventful for day in self.days) else ""
        yield from self._daily(
            "Branch flows against their limits",
            f"Up to {grid_views.MOST_BRANCHES} branches, the most loaded first.{crosses}",
            lambda day: {"": grid_views.branch_flows(day, self._network)},
        )
        yield from self._daily("Voltages", "", lambda day: {"": grid_views.voltages(day)})
        drawn = GridMap(self._run, self._network)
        frames = {str(day.date): drawn.frames(day) for day in self.days}
        note = (
            "Larger dots are buses with units. Point at a bus or the middle of a branch for more."
        )
        if not self._network.is_geographic:
            note += " The net has too few coordinates, so this is a schematic."
        data = drawn.geometry(self.days[0]) | {"days": frames}
        yield Widget("map", data, "The grid, coloured by loading", note)
        yield from self._avoided()

    def _avoided(self) -> Iterator[Block]:
        if not self._run.results.kpis["relief_rounds"]:
            return
        without = WithoutRelief(self._run, self._dso)
        days = {str(day.date): _avoided_table(without.table(day)) for day in self.days}
        note = (
            "Renewable power that the DSO would have curtailed had no VPP answered, computed for "
            "each step from its first schedules. Relief also changes what later steps propose, so "
            "for the effect on a whole run, compare it with one whose DSO is curtail_only."
        )
        yield Widget("tables", {"days": days, "none": _NO_TABLE}, "Avoided curtailment", note)

    def conversations(self) -> Iterator[Block]:
        totals = self.overview.days
        if not self._run.grid:
            return
        if not (eventful := sum(day.eventful for day in totals)):
            yield Text("No limit was violated, and the DSO accepted every schedule as it came.")
            return
        ranked = sorted(range(len(totals)), key=lambda number: -totals[number].congested)
        days: dict[str, Any] = {}
        room = _MOST_CONVERSATION_BYTES
        for number in dict.fromkeys([*self.reasons, *ranked]):
            if room > 0 and totals[number].eventful:
                day = Day(self._run, number)
                talks, steps = Conversations(day, self._network), {}
                peaks = np.nan_to_num(highest(day.loading[:, PROPOSED], axis=1))
                for at in sorted(day.eventful, key=lambda at: -peaks[at]):
                    if room > 0:
                        steps[at] = json.dumps(list(talks.turns(at)), separators=(",", ":"))
                        room -= len(steps[at])
                days[str(day.date)] = {
                    "steps": [(talks.label(at), steps[at]) for at in sorted(steps)],
                    "start": sorted(steps).index(next(iter(steps))),
                }
        held = sum(len(day["steps"]) for day in days.values())
        note = (
            f"{counted(eventful, 'step')} had a violation or a measure of the DSO, whose security "
            "margin can make it act below a limit."
        )
        if held < eventful:
            note += (
                f" The page holds {held:,} of them, from the days shown above and the most "
                "congested others. “vppcosim report RUN --day DATE” adds a day's."
            )
        data = {"days": dict(sorted(days.items())), "first": next(iter(days))}
        yield Widget("conversations", data, "What was said in each step", note)

    def forecasts(self) -> Iterator[Block]:
        note = "What the VPPs knew when they bid, what was last expected, and what came."
        if (count := len(self._facts.series)) > market_views.MOST_SERIES:
            note += f" These are {market_views.MOST_SERIES} of {count:,} series."
        caption = "Scenarios and forecasts against what happened"
        yield from self._daily(caption, note, lambda day: {"": market_views.forecasts(day)})

    def trading(self) -> Iterator[Block]:
        vpps = self._facts.vpps
        groups = {"": vpps}
        if len(vpps) > 1:
            groups = {"all VPPs": vpps} | {f"only {vpp}": (vpp,) for vpp in vpps[:_MOST_VPPS]}
        note = f"The first {_MOST_VPPS} VPPs can be shown alone." * (len(vpps) > _MOST_VPPS)
        yield from self._daily(
            "Trades and prices",
            f"Imbalance is what was metered less what was traded. {note}" if vpps else "",
            lambda day: {name: market_views.trades(day, who) for name, who in groups.items()},
        )
        pooled = [unit for unit in self._facts.units if unit.owner in vpps]
        units = {
            name or "the VPP": [unit for unit in pooled if unit.owner in who]
            for name, who in groups.items()
        }
        if len(on_grid := [unit for unit in pooled if unit.bus is not None]) < len(pooled):
            units["VPP units on the grid"] = on_grid
        units["units in no VPP"] = [unit for unit in self._facts.units if unit.owner not in vpps]
        yield from self._daily(
            "Dispatch as metered",
            "",
            lambda day: {name: market_views.dispatch(day, some) for name, some in units.items()},
        )

    def money(self) -> Iterator[Block]:
        flows, vpps = money.net_flows(self.overview.payments), self._facts.vpps
        if not (figure := money.payments(flows, vpps)):
            return
        yield Figure("Who paid whom", figure, "Net sums over the whole run.")
        if len(vpps) > 1:
            profits = [(v, fixed(self._run.results.kpis[f"profit_eur.{v}"], 2)) for v in vpps]
            header, folded = ("VPP", "profit (EUR)"), len(vpps) > 20
            yield Table("Profit of each VPP", header, profits, (False, True), folded=folded)
        frame = pd.DataFrame([(*flow[:3], fixed(flow.eur, 2)) for flow in flows])
        frame.columns = pd.Index(["payer", "payee", "for", "EUR"])
        table = table_of("All net payments", frame, whole="the ledger table", folded=True)
        yield replace(table, numeric=(False, False, False, True))

    def _daily(
        self, caption: str, note: str, draw: Callable[[Day], dict[str, Spec | None]]
    ) -> Iterator[Block]:
        """A figure for each day on the page, with variants that the reader chooses from."""
        days = {
            str(day.date): [(name, spec) for name, spec in draw(day).items() if spec]
            for day in self.days
        }
        if any(days.values()):
            yield Widget("figures", {"days": days}, caption, note)


def _avoided_table(frame: pd.DataFrame) -> dict[str, Any] | None:
    if frame.empty:
        return None
    names = {
        "rescheduled_mw": "rescheduled (MW)",
        "curtailed_without_relief_mw": "curtailed without relief (MW)",
        "curtailed_with_relief_mw": "curtailed with relief (MW)",
        "avoided_mw": "avoided (MW)",
    }
    if frame["other_cuts_without_relief_mw"].max() >= 5e-4:
        names["other_cuts_without_relief_mw"] = "other units cut without relief (MW)"
    rows = [
        [time + " *" * (not cleared), *(fixed(mw, 3) for mw in values)]
        for time, cleared, *values in frame[["time", "cleared_without_relief", *names]].values
    ]
    avoided = frame["avoided_mw"].sum() * STEP_HOURS
    note = f"Avoided on this day: {amount(avoided, 'MWh')}."
    if avoided < -1e-6:
        note = f"On this day, {amount(-avoided, 'MWh')} more was curtailed than without relief."
    if "other_cuts_without_relief_mw" in names:
        others = amount(frame["other_cuts_without_relief_mw"].sum() * STEP_HOURS, "MWh")
        note += f" Without relief, the DSO would also have cut {others} of demand and other units."
    if not frame["cleared_without_relief"].all():
        note += " * Curtailment alone would not have cleared the grid."
    table = {"header": ["step", *names.values()], "rows": rows, "texts": 1}
    return {"total": note, "table": table | {"folded": f"{len(rows)} steps" * (len(rows) > 12)}}
