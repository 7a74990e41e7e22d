"""kpis.json against the tables, summed without the code that wrote it."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.audit.day import HOURS, Day, agree
from vppcosim.results.audit.findings import Audit
from vppcosim.results.facts import Facts
from vppcosim.results.kpis import FAILED_STATUS, OUTCOMES

if TYPE_CHECKING:
    from vppcosim.results.reading import Results

_MARKETS = ("day_ahead", "intraday", "imbalance")
_UNSAFE = ("congested_steps", "violated_steps_accepted", "violated_steps_delivered")


class Totals:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._sums: dict[str, float] = defaultdict(float)
        levels = (unit.initial_state.get("energy_mwh", 0.0) for unit in facts.units)
        self._sums["stored_start_mwh"] = sum(levels)

    def add(self, day: Day) -> None:
        self._add_units(day)
        self._add_money(day)
        self._add_grid(day)

    def check(self, results: "Results", report: Audit) -> None:
        try:
            stored = results.kpis
        except InputError as error:
            report.fail("kpis", layout.KPIS, str(error))
            return
        sums = self._sums
        traded = sum(sums[f"{market}_eur"] for market in _MARKETS)
        sums["other_income_eur"] = sums["profit_eur"] - traded + sums["operating_cost_eur"]
        report.tally("kpis", len(sums))
        for key, total in sums.items():
            value = stored.get(key)
            if not isinstance(value, int | float) or not agree(value, total):
                text = f"is {value!r}, but the tables give {total:.12g}"
                report.fail("kpis", layout.KPIS, text, element=key)

    def _add_units(self, day: Day) -> None:
        sums, units = self._sums, day.units
        in_vpp = np.array([unit.owner in self._facts.vpps for unit in self._facts.units], bool)
        held_back = np.clip(units["ordered_mw"] - units["curtailed_mw"], 0.0, None).sum(axis=0)
        for unit, mw in zip(self._facts.units, held_back, strict=True):
            is_kept = unit.stores_its_input or unit.postpones
            sums["postponed_mwh" if is_kept else "shed_mwh"] += mw * HOURS
        sums["available_mwh"] += np.nansum(units["available_mw"]) * HOURS
        sums["curtailed_mwh"] += units["curtailed_mw"].sum() * HOURS
        sums["metered_mwh"] += units["p_mw"][:, in_vpp].sum() * HOURS
        sums["operating_cost_eur"] += units["cost_eur"][:, in_vpp].sum()
        sums["third_party_operating_cost_eur"] += units["cost_eur"][:, ~in_vpp].sum()
        sums["stored_end_mwh"] = np.nansum(units["energy_mwh"][-1])
        sums["heat_backup_mwh"] += (
            abs(units["heat_mw"][units["kind"] == "heat_backup"]).sum() * HOURS
        )
        missed = units.get("missed_mwh", np.zeros_like(units["p_mw"]))
        sums["ev_missed_mwh"] += missed[units["kind"] == "ev_fleet"].sum()
        if (flexible := units["kind"] == "flexible_demand").any():
            sums["demand_missed_mwh"] += missed[flexible].sum()
        if (pumps := units["kind"] == "pumping_station").any():
            sums["water_missed_mwh"] += missed[pumps].sum()
            sums["water_ordered_mwh"] += missed[pumps].sum() - units["p_mw"][pumps].sum() * HOURS
        spilled = day.tables["curtailment"]
        for cause in layout.CAUSES:
            sums[f"curtailed_{cause}_mwh"] += spilled["mwh"][spilled["cause"] == cause].sum()

    def _add_money(self, day: Day) -> None:
        sums, ledger, vpps = self._sums, day.tables["ledger"], self._facts.vpps
        income: dict[str, float] = defaultdict(float)
        for payer, payee, eur in day.rows("ledger", "payer payee eur"):
            income[payee] += eur
            income[payer] -= eur
        sums["dso_cost_eur"] -= income["dso"]
        sums["profit_eur"] += sum(income[vpp] for vpp in vpps)
        for vpp in vpps:
            sums[f"profit_eur.{vpp}"] += income[vpp]
        sign = np.where(ledger["payee"] == "dso", -1, 1)
        for reason in ("relief", "curtailment"):
            sums[f"{reason}_cost_eur"] += (sign * ledger["eur"])[ledger["reason"] == reason].sum()
        sums["relief_mwh"] += (sign * ledger["mwh"])[ledger["reason"] == "relief"].sum()
        trades = day.rows("trades", "market participant mwh price_eur_mwh")
        positions = day.sums("trades", "market participant", "mwh")
        for name in _MARKETS:
            sums[f"{name}_eur"] += sum(
                mwh * price for market, who, mwh, price in trades
                if market.startswith(name) and who in vpps
            )  # fmt: skip
            sums[f"{name}_mwh"] += sum(
                abs(mwh) for (_, market, who), mwh in positions.items()
                if market.startswith(name) and who in vpps
            )  # fmt: skip

    def _add_grid(self, day: Day) -> None:
        sums = self._sums
        sums["days"] += 1
        sums["steps"] += len(day.steps)
        sums["relief_rounds"] += day.decisions["rounds"].sum()
        statuses = day.tables["solves"]["status"]
        sums["failed_solves"] += sum(1 for status in statuses if FAILED_STATUS.search(status))
        for outcome in OUTCOMES:
            sums[f"steps_{outcome}"] += (day.decisions["outcome"] == outcome).sum()
        for unit in ("mw", "mvar"):
            changes = day.sums("relief", "vpp bus", f"change_{unit}").values()
            sums[f"rescheduled_{unit}h"] += sum(map(abs, changes)) * HOURS
        flows = day.tables["flows"]
        for at, stage in enumerate(layout.STAGES):
            mine, diverged = flows["stage"] == stage, ~flows["converged"]
            sums[_UNSAFE[at]] += (mine & (diverged | (flows["violations"] > 0))).sum()
            sums[f"diverged_steps_{stage}"] += (mine & diverged).sum()
            for key, pick, values in (
                ("max_loading_percent", np.max, day.branches["loading_percent"]),
                ("max_vm_pu", np.max, day.buses["vm_pu"]),
                ("min_vm_pu", np.min, day.buses["vm_pu"]),
            ):
                values = values[:, at : at + 1]
                if len(known := values[np.isfinite(values)]):
                    before = sums.get(f"{key}_{stage}", known[0])
                    sums[f"{key}_{stage}"] = pick([before, pick(known)])
