"""The stored operating points against the units, against `runpp`, and against the limits."""

from pathlib import Path
from typing import Any

import numpy as np

from vppcosim.grid.spec import GridSpec
from vppcosim.results.audit.day import Day
from vppcosim.results.audit.power_flow import Points, Solutions, Solver
from vppcosim.results.layout import STAGES

PROPOSED, ACCEPTED, DELIVERED = range(3)
TOLERANCE_PERCENT = 1e-3
TOLERANCE_PU = 1e-6
_ADMITTED = ("unresolved", "diverged")


class GridChecks:
    def __init__(self, spec: GridSpec, network: Path) -> None:
        self._spec, self._solver = spec, Solver(spec, network)
        self._buses = [f"bus {limit.bus}" for limit in spec.voltage_limits]
        self._branches = [f"{limit.element} {limit.index}" for limit in spec.branch_limits]
        self._bus_at = {limit.bus: at for at, limit in enumerate(spec.voltage_limits)}
        self._lowest = np.array([limit.min_pu for limit in spec.voltage_limits])
        self._highest = np.array([limit.max_pu for limit in spec.voltage_limits])
        self._ratings = np.array([limit.limit for limit in spec.branch_limits])
        self._in_mw = np.array([limit.quantity == "flow_mw" for limit in spec.branch_limits], bool)

    def check(self, day: Day) -> None:
        self._check_injections(day)
        self._check_service(day)
        solved = self._solve(day)
        size = np.where(self._in_mw, np.abs(solved.p_from_mw), solved.loading_percent)
        solved = solved._replace(loading_percent=100 * size / self._ratings)
        unsupplied = np.isnan(solved.vm_pu) & solved.converged[..., None]
        stranded = unsupplied & ((day.buses["p_mw"] != 0) | (day.buses["q_mvar"] != 0))
        self._check_results(day, solved)
        self._check_counts(day, solved, stranded)
        self._check_limits(day, solved)
        lost = unsupplied[:, ACCEPTED] & np.isfinite(solved.vm_pu[:, PROPOSED])
        is_cut_off = lost | stranded[:, ACCEPTED] | stranded[:, DELIVERED]
        day.require(
            "supply", "buses", ~is_cut_off, self._buses,
            lambda at: "is cut off by switching" if lost[at] else "has power, but no supply",
        )  # fmt: skip

    def _check_injections(self, day: Day) -> None:
        parts = self._spec.background
        on_grid = [at for at, unit in enumerate(day.facts.units) if unit.bus is not None]
        buses = [part.bus for part in parts] + [day.facts.units[at].bus or 0 for at in on_grid]
        places = np.array([self._bus_at[bus] for bus in buses], dtype=int)
        for stage, name in enumerate(STAGES):
            series, prefix = ("actual", "") if stage == DELIVERED else ("dso_forecast", f"{name}_")
            factors = day.profile([part.profile for part in parts], series)
            for column in ("p_mw", "q_mvar"):
                background = factors * [getattr(part, column) for part in parts]
                powers = np.hstack([background, day.units[prefix + column][:, on_grid]])
                total = np.zeros((len(self._buses), len(day.steps)))
                np.add.at(total, places, powers.T)
                day.compare(
                    "injections", f"buses.{name} {column}", day.buses[column][:, stage], total.T,
                    self._buses, "units and background give",
                )  # fmt: skip

    def _check_service(self, day: Day) -> None:
        """A branch is in service as in the net, but for outages and the lines that may switch."""
        stored = day.branches["in_service"]
        free = [
            b.element == "line" and b.index in self._spec.lines for b in self._spec.branch_limits
        ]
        available = np.ones(stored[:, PROPOSED].shape, bool)
        steps = np.array(day.steps)
        for outage in self._spec.outages:
            during = (outage.first_step <= steps) & (steps < outage.stop_step)
            available[during, self._branches.index(f"{outage.element} {outage.index}")] = False
        normal = self._solver.normally_in_service
        switched = np.where(free, stored[:, ACCEPTED], normal)
        for stage, name in enumerate(STAGES):
            expected = available & (normal if stage == PROPOSED else switched)
            day.compare(
                "power_flow", f"branches.{name} in_service", stored[:, stage] * 1, expected * 1,
                self._branches, "the net, its outages and the switching give",
            )  # fmt: skip

    def _solve(self, day: Day) -> Solutions:
        """By step, stage and element."""
        accepted = day.switches["closed"].astype(bool)
        normal = np.broadcast_to(self._solver.normally_closed, accepted.shape)
        closed = np.stack([normal, accepted, accepted], axis=1)
        arrays = (day.buses["p_mw"], day.buses["q_mvar"], closed, day.branches["in_service"])
        count = len(day.steps) * len(STAGES)
        points = Points(*(array.reshape(count, array.shape[2]) for array in arrays))
        solved = self._solver.solve(points, ~day.flows["converged"].ravel())
        return Solutions(*(a.reshape(len(day.steps), len(STAGES), *a.shape[1:]) for a in solved))

    def _check_results(self, day: Day, solved: Solutions) -> None:
        stored = day.flows["converged"]
        day.compare(
            "power_flow", "flows.converged", stored * 1, solved.converged * 1, STAGES, "runpp gives"
        )
        tolerances = {"p_from_mw": self._solver.tolerance_mw, "loading_percent": TOLERANCE_PERCENT}
        for stage, name in enumerate(STAGES):
            day.compare(
                "power_flow", f"buses.{name} vm_pu", day.buses["vm_pu"][:, stage],
                solved.vm_pu[:, stage], self._buses, "runpp gives", TOLERANCE_PU,
            )  # fmt: skip
            for column, tolerance in tolerances.items():
                # For a branch that is off or cut off, pandapower gives now 0 and now NaN.
                pair = (day.branches[column][:, stage], getattr(solved, column)[:, stage])
                have, want = (np.where(np.isnan(values), 0.0, values) for values in pair)
                day.compare(
                    "power_flow", f"branches.{name} {column}", have, want, self._branches,
                    "runpp gives", tolerance,
                )  # fmt: skip

    def _beyond(self, solved: Solutions, tolerances: int) -> tuple[Any, Any]:
        """The branches and the buses beyond their limits by more than so many tolerances."""
        margin = tolerances * TOLERANCE_PU
        return (
            solved.loading_percent > 100 + tolerances * TOLERANCE_PERCENT,
            (solved.vm_pu < self._lowest - margin) | (solved.vm_pu > self._highest + margin),
        )

    def _check_counts(self, day: Day, solved: Solutions, stranded: Any) -> None:
        fewest, most = (
            np.concatenate([*self._beyond(solved, tolerances), stranded], axis=2).sum(axis=2)
            for tolerances in (1, -1)
        )
        stored = day.flows["violations"]
        day.require(
            "power_flow", "flows", (fewest <= stored) & (stored <= most), STAGES,
            lambda at: f"violations is {stored[at]}, but runpp gives {fewest[at]}",
        )  # fmt: skip
        unsafe = (stored[:, DELIVERED] > 0) | ~solved.converged[:, DELIVERED]
        text = "steps beyond a limit at delivery (the verdict rests on what was accepted)"
        day.report.count(text, int(unsafe.sum()))

    def _check_limits(self, day: Day, solved: Solutions) -> None:
        outcomes = day.decisions["outcome"]
        loading, vm_pu = solved.loading_percent[:, ACCEPTED], solved.vm_pu[:, ACCEPTED]
        overloaded, off_band = (flags[:, ACCEPTED] for flags in self._beyond(solved, 1))

        def verdict(at: tuple[int, int]) -> str:
            said = "admitted" if outcomes[at[0]] in _ADMITTED else "yet the DSO said"
            return f"as accepted ({said}: {outcomes[at[0]]})"

        day.require(
            "limits", "branches", ~overloaded, self._branches,
            lambda at: f"is loaded to {loading[at]:.3f} % {verdict(at)}",
        )  # fmt: skip
        day.require(
            "limits", "buses", ~off_band, self._buses,
            lambda at: f"is at {vm_pu[at]:.6f} pu, outside its band, {verdict(at)}",
        )  # fmt: skip
        day.require(
            "limits", "flows", solved.converged[:, [ACCEPTED]], [""],
            lambda at: f"the power flow has no solution {verdict(at)}",
        )  # fmt: skip
