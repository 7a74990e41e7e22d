"""A run's key figures, summed from its tables one day at a time."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np

from vppcosim.clock import STEP_HOURS
from vppcosim.messages import DAY_AHEAD, IMBALANCE, INTRADAY, Outcome
from vppcosim.results import layout
from vppcosim.results.facts import Facts
from vppcosim.results.parquet import DayFiles

OUTCOMES: tuple[str, ...] = get_args(Outcome.__value__)
# Statuses are free text, and some only say what a forecast rests on.
FAILED_STATUS = re.compile(
    r"diverg|infeasib|unbound|fail|error|limit|overload|fallback|not.?conv", re.I
)

type Kpis = dict[str, float]
type Amounts = Iterator[tuple[str, float]]

_STEPS_BEYOND_LIMITS = {
    "proposed": "congested_steps",
    "accepted": "violated_steps_accepted",
    "delivered": "violated_steps_delivered",
}
_DSO_COSTS = {"relief": "relief_cost_eur", "curtailment": "curtailment_cost_eur"}
_COUNTS = (
    "days", "steps", *_STEPS_BEYOND_LIMITS.values(),
    *(f"diverged_steps_{stage}" for stage in layout.STAGES),
    *(f"steps_{outcome}" for outcome in OUTCOMES), "relief_rounds", "failed_solves",
)  # fmt: skip
_AMOUNTS = (
    "profit_eur", "day_ahead_eur", "intraday_eur", "imbalance_eur", "other_income_eur",
    "operating_cost_eur", "third_party_operating_cost_eur", "dso_cost_eur", *_DSO_COSTS.values(),
    "available_mwh", "curtailed_mwh", *(f"curtailed_{cause}_mwh" for cause in layout.CAUSES),
    "shed_mwh", "postponed_mwh", "relief_mwh", "rescheduled_mwh", "rescheduled_mvarh",
    "metered_mwh", "day_ahead_mwh", "intraday_mwh", "imbalance_mwh",
    "stored_start_mwh", "stored_end_mwh", "heat_backup_mwh", "ev_missed_mwh",
)  # fmt: skip


def compute_kpis(files: DayFiles, facts: Facts, days: int) -> Kpis:
    """The figures of the first so many days. docs/results.md defines each."""
    kpis: Kpis = dict.fromkeys(_AMOUNTS, 0.0) | dict.fromkeys(_COUNTS, 0)
    kpis |= {f"profit_eur.{vpp}": 0.0 for vpp in facts.vpps}
    stored = sum((unit.initial_state.get("energy_mwh", 0.0) for unit in facts.units), 0.0)
    kpis |= {"days": days, "stored_start_mwh": stored, "stored_end_mwh": stored}
    for index in range(days):
        day = _Day(files, facts, index)
        for part in (day.money, day.energy, day.trading, day.relief, day.counts):
            for key, amount in part():
                kpis[key] = kpis.get(key, 0.0) + amount
        for key, pick, value in day.extremes():
            kpis[key] = pick(kpis.get(key, value), value)
        kpis["stored_end_mwh"] = day.stored_at_end()
    return kpis


def family(market: str) -> str:
    """`day_ahead`, `imbalance`, or `intraday` for the 15-minute market and every session."""
    return market if market in (DAY_AHEAD, IMBALANCE) else INTRADAY


class _Day:
    def __init__(self, files: DayFiles, facts: Facts, day: int) -> None:
        self._files, self._facts, self._day = files, facts, day
        self._vpps = frozenset(facts.vpps)
        self._units = self._arrays("units", files.schema("units").names[2:])

    def _rows(self, table: str, columns: str) -> Iterator[tuple[Any, ...]]:
        found = self._files.read(table, self._day, columns.split())
        return zip(*(column.to_pylist() for column in found.columns), strict=True)

    def _arrays(self, table: str, columns: Sequence[str]) -> dict[str, Any]:
        found = self._files.read(table, self._day, columns)
        return {name: found[name].to_numpy() for name in columns}

    def money(self) -> Amounts:
        for payer, payee, reason, eur, mwh in self._rows("ledger", "payer payee reason eur mwh"):
            if reason in _DSO_COSTS:
                sign = -1 if payee == "dso" else 1
                yield _DSO_COSTS[reason], sign * eur
                yield "relief_mwh", sign * mwh * (reason == "relief")
            for party, other, income in ((payee, payer, eur), (payer, payee, -eur)):
                if party in self._vpps:
                    yield "profit_eur", income
                    yield f"profit_eur.{party}", income
                    if reason == layout.OPERATION:
                        yield "operating_cost_eur", -income
                    elif other == layout.MARKET and reason.startswith(
                        (DAY_AHEAD, INTRADAY, IMBALANCE)
                    ):
                        yield f"{family(reason)}_eur", income
                    else:
                        yield "other_income_eur", income
                elif party == "dso":
                    yield "dso_cost_eur", -income
                elif reason == layout.OPERATION and other == layout.SUPPLIERS:
                    yield "third_party_operating_cost_eur", -income

    def energy(self) -> Amounts:
        units, kind = self._units, self._units["kind"]

        def mwh(mw: Any) -> float:
            return float(np.nansum(mw)) * STEP_HOURS

        yield "available_mwh", mwh(units["available_mw"])
        yield "curtailed_mwh", mwh(units["curtailed_mw"])
        kept = np.tile([u.stores_its_input or u.postpones for u in self._facts.units], self._steps)
        held_back = np.maximum(units["ordered_mw"] - units["curtailed_mw"], 0.0)
        yield "shed_mwh", mwh(held_back[~kept])
        yield "postponed_mwh", mwh(held_back[kept])
        yield "metered_mwh", mwh(units["p_mw"][[owner in self._vpps for owner in units["owner"]]])
        yield "heat_backup_mwh", mwh(np.abs(units["heat_mw"][kind == "heat_backup"]))
        for cause, amount in self._rows("curtailment", "cause mwh"):
            yield f"curtailed_{cause}_mwh", amount
        if "missed_mwh" in units:
            yield "ev_missed_mwh", float(units["missed_mwh"][kind == "ev_fleet"].sum())
        if (flexible := kind == "flexible_demand").any():
            yield "demand_missed_mwh", float(units["missed_mwh"][flexible].sum())
        if (pumps := kind == "pumping_station").any():
            missed = float(units["missed_mwh"][pumps].sum())
            yield "water_ordered_mwh", float(units["order_mwh"][pumps].sum()) / self._steps
            yield "water_missed_mwh", missed

    def trading(self) -> Amounts:
        net: dict[tuple[Any, ...], float] = defaultdict(float)
        trades = self._arrays("trades", ["time", "market", "participant", "mwh"])
        trades["time"] = trades["time"].astype(np.int64)
        for time, market, participant, mwh in zip(
            *(c.tolist() for c in trades.values()), strict=True
        ):
            if participant in self._vpps:
                net[market, time, participant] += mwh
        for (market, *_), mwh in net.items():
            yield f"{family(market)}_mwh", abs(mwh)

    def relief(self) -> Amounts:
        at_bus: dict[tuple[Any, ...], complex] = defaultdict(complex)
        for *place, mw, mvar in self._rows("relief", "time vpp bus change_mw change_mvar"):
            at_bus[tuple(place)] += complex(mw, mvar) * STEP_HOURS
        yield "rescheduled_mwh", sum(abs(change.real) for change in at_bus.values())
        yield "rescheduled_mvarh", sum(abs(change.imag) for change in at_bus.values())

    def counts(self) -> Amounts:
        yield "steps", self._steps
        for outcome, rounds in self._rows("decisions", "outcome rounds"):
            yield f"steps_{outcome}", 1
            yield "relief_rounds", rounds
        for stage, converged, violations in self._rows("flows", "stage converged violations"):
            # A point that cannot be solved must never pass for one within its limits.
            yield _STEPS_BEYOND_LIMITS[stage], violations > 0 or not converged
            yield f"diverged_steps_{stage}", not converged
        yield (
            "failed_solves",
            sum(bool(FAILED_STATUS.search(s)) for (s,) in self._rows("solves", "status")),
        )

    def extremes(self) -> Iterator[tuple[str, Any, float]]:
        branches = self._arrays("branches", ["stage", "loading_percent"])
        buses = self._arrays("buses", ["stage", "vm_pu"])
        for stage in layout.STAGES:
            loading = branches["loading_percent"][branches["stage"] == stage]
            vm_pu = buses["vm_pu"][buses["stage"] == stage]
            if np.isfinite(loading).any():
                yield f"max_loading_percent_{stage}", max, float(np.nanmax(loading))
            if np.isfinite(vm_pu).any():
                yield f"min_vm_pu_{stage}", min, float(np.nanmin(vm_pu))
                yield f"max_vm_pu_{stage}", max, float(np.nanmax(vm_pu))

    def stored_at_end(self) -> float:
        levels = self._units["energy_mwh"]
        return float(np.nansum(levels[len(levels) - len(self._facts.units) :]))

    @property
    def _steps(self) -> int:
        return len(self._facts.clock.day_steps(self._day))
