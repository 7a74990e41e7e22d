"""What holds for units of every kind, and for what the DSO asked of them."""

from collections import defaultdict

import numpy as np

from vppcosim.results import layout
from vppcosim.results.audit.day import HOURS, TOLERANCE, Day
from vppcosim.results.audit.findings import Audit
from vppcosim.results.audit.group import Group
from vppcosim.results.audit.kinds import KINDS
from vppcosim.results.facts import Facts
from vppcosim.results.wording import listed


class UnitChecks:
    def __init__(self, facts: Facts, report: Audit) -> None:
        self._units = facts.units
        self._names = [unit.name for unit in facts.units]
        self._by_kind: dict[str, list[int]] = defaultdict(list)
        self._by_heat_network: dict[str, list[int]] = defaultdict(list)
        for at, unit in enumerate(facts.units):
            self._by_kind[unit.kind].append(at)
            if (network := unit.parameters.get("heat_network")) is not None:
                self._by_heat_network[str(network)].append(at)
        columns = {"energy_mwh": "energy_mwh"} | layout.state_columns(facts)
        self._before = {
            column: np.array([unit.initial_state.get(key, np.nan) for unit in facts.units])
            for key, column in columns.items()
        }
        self._is_tracking = True
        if foreign := [unit.name for unit in facts.units if unit.kind not in KINDS]:
            report.remark(f"the audit does not know the physics of {listed(foreign)}")

    def lose_track(self) -> None:
        """After a day that cannot be read, the states at the next one's start are unknown."""
        self._is_tracking = False

    def check(self, day: Day) -> None:
        self._check_labels(day)
        self._check_caps(day)
        self._check_heat(day)
        self._check_curtailment(day)
        self._check_relief(day)
        for kind, places in self._by_kind.items():
            group = Group(day, places, self._before, self._is_tracking)
            for check in KINDS.get(kind, ()):
                check(group)
        self._before = {column: day.units[column][-1] for column in self._before}
        self._is_tracking = True

    def _check_labels(self, day: Day) -> None:
        same = np.ones(day.units["p_mw"].shape, bool)
        for column in ("owner", "kind"):
            same &= day.units[column] == np.array([getattr(u, column) for u in self._units], object)
        buses = np.array([unit.bus for unit in self._units], float)
        same &= np.isclose(day.units["bus"], buses, rtol=0, equal_nan=True)
        text = "its owner, kind or bus is not the one in facts.json"
        day.require("completeness", "units", same, self._names, lambda _: text)

    def _check_caps(self, day: Day) -> None:
        p_mw, lowest, highest = (day.units[c] for c in ("p_mw", "cap_min_mw", "cap_max_mw"))
        day.require(
            "unit_limits", "units", ~((p_mw < lowest - TOLERANCE) | (p_mw > highest + TOLERANCE)),
            self._names, lambda at: f"p_mw is {p_mw[at]:.10g}, beyond the DSO's cap",
        )  # fmt: skip
        uncapped = np.isnan(lowest) & np.isnan(highest)
        ordered = day.units["ordered_mw"] * uncapped
        day.compare(
            "unit_limits", "units.ordered_mw", ordered, 0.0, self._names, "without a cap it is"
        )

    def _check_heat(self, day: Day) -> None:
        for network, places in self._by_heat_network.items():
            total = day.units["heat_mw"][:, places].sum(axis=1, keepdims=True)
            name = f"heat network {network}"
            day.compare(
                "heat_balance", "units.the sum of heat_mw", total, 0.0, [name], "it must be"
            )

    def _check_curtailment(self, day: Day) -> None:
        spilled = day.rows("units", "step unit curtailed_mw")
        metered = {(step, unit): mw * HOURS for step, unit, mw in spilled if mw}
        by_cause = day.sums("curtailment", "unit", "mwh")
        day.match("energy_balance", "curtailment.mwh", by_cause, metered, "its meter gives")

    def _check_relief(self, day: Day) -> None:
        last_round: dict[int, int] = defaultdict(int)
        for step, number in day.rows("requests", "step round"):
            last_round[step] = max(last_round[step], number)
        rounds = day.decisions["rounds"][:, None]
        asked = np.array([[last_round[step]] for step in day.steps])
        day.require(  # a request without constraints counts as a round and has no rows
            "decisions", "decisions", rounds >= asked, [""],
            lambda at: f"rounds is {rounds[at]}, but requests has a round {asked[at]}",
        )  # fmt: skip
        uncapped = np.isnan(day.units["cap_min_mw"]) & np.isnan(day.units["cap_max_mw"])
        place = {name: at for at, name in enumerate(self._names)}
        for stored, column in (("change_mw", "p_mw"), ("change_mvar", "q_mvar")):
            noted = np.zeros(uncapped.shape)
            for (step, unit), change in day.sums("relief", "unit", stored).items():
                if unit in place:
                    noted[step - day.steps.start, place[unit]] = change
            moved = np.nan_to_num(day.units[f"accepted_{column}"] - day.units[f"proposed_{column}"])
            day.compare(
                "decisions", f"relief.{stored}", noted * uncapped, moved * uncapped, self._names,
                "accepted less proposed is",
            )  # fmt: skip
