"""The grid as the DSO sees it: operating points, power flows and linearised limits."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vppcosim.clock import Array
from vppcosim.grid.checks import Checks
from vppcosim.grid.injections import Injections, expected_power
from vppcosim.grid.spec import GridUnit
from vppcosim.grid.state import Complex, Indices, Mask, State
from vppcosim.messages import GridConstraint, Schedule, Setpoint, Solve

if TYPE_CHECKING:
    from vppcosim.actor import Actor
    from vppcosim.grid.model import Flow

# Measures aim this share of a limit's scale inside it, so that linearisation errors end.
AIM = 1e-4


@dataclass(frozen=True)
class OperatingPoint:
    step: int
    background: Complex
    """By bus: MW + j Mvar of what belongs to no unit."""
    power: Complex
    """By unit, in the order of `setup.grid_units`."""

    def with_power(self, power: Complex) -> "OperatingPoint":
        return replace(self, power=power)


@dataclass(frozen=True)
class Limit:
    """One limit, linearised at an operating point."""

    step: int
    row: int
    """Its place among the grid's checks."""
    value: float
    violated: bool
    needed: float
    """How far the quantity must move towards safety. Negative: the room that is left."""
    sign: float
    """1 for an upper limit, -1 for a lower one."""
    derivatives: Complex
    """By bus: the quantity's derivative by MW injected, plus j times that by Mvar."""

    @cached_property
    def strongest(self) -> float:
        """The size of the derivative at the most effective bus."""
        return float(np.abs(self.derivatives).max())


def gain(relief_per_mva: Complex, change: Complex) -> float:
    """The left side of (7): the sum of a_P dP + a_Q dQ."""
    return float(np.vdot(relief_per_mva, change).real)


class GridView:
    def __init__(self, dso: "Actor", margin: float = 0.0, margin_pu: float = 0.0) -> None:
        from vppcosim.grid.model import GridModel

        if (spec := dso.setup.grid) is None:
            raise ValueError("this DSO needs a network; add one, or use the DSO accept_all")
        self._dso = dso
        self.model = GridModel(spec)
        self.checks = Checks(spec, margin, margin_pu)
        """The limits less the security margin. `model.checks` has them as they are."""
        self.units: tuple[GridUnit, ...] = dso.setup.grid_units
        self.injections = Injections(spec, self.units)
        self.positions = self.injections.unit_positions
        """By unit: the place of its bus in arrays by bus."""
        self.q_per_p: Array = np.array([unit.q_per_p for unit in self.units])
        owned: dict[str, list[int]] = {}
        for at, unit in enumerate(self.units):
            owned.setdefault(unit.owner, []).append(at)
        self.units_of: dict[str, Indices] = {
            vpp: np.array(owned[vpp]) for vpp in sorted(dso.setup.vpps) if vpp in owned
        }
        """The VPPs that have units on the grid, and the places of those among `units`."""

    def point(
        self, step: int, profiles: Mapping[str, float], schedules: Sequence[Schedule]
    ) -> OperatingPoint:
        """Units do as their owner's schedule or outlook says, and otherwise follow the profiles."""
        by_vpp = {schedule.vpp: schedule for schedule in schedules}
        power = []
        for unit in self.units:
            planned = _planned(unit, by_vpp.get(unit.owner), step)
            power.append(expected_power(unit, step, profiles) if planned is None else planned)
        return OperatingPoint(step, self.injections.background(profiles), np.array(power, complex))

    def solve(self, point: OperatingPoint, state: State, purpose: str = "power_flow") -> "Flow":
        """An AC power flow, which leaves a row in the `solves` table."""
        started = time.perf_counter()
        flow = self.model.solve(point.background + self.injections.by_bus(point.power), state)
        self.log(point.step, purpose, "converged" if flow.converged else "diverged", started)
        return flow

    def log(self, step: int, problem: str, status: str, started: float) -> None:
        seconds = time.perf_counter() - started
        self._dso.solves.append(Solve(step=step, problem=problem, status=status, seconds=seconds))

    def worst(self, flow: "Flow", within: float, most: int) -> Indices:
        """The checks that are violated or within a share of their scale of it, worst first.

        If there are too many, a feeder's worst bus stands for the rest, so that all feeders fit in.
        """
        excess = self.checks.excess(flow.values)
        rows = np.flatnonzero(excess > -within)
        if len(rows) > most:
            branches = self.checks.branches
            peaks = [_peaks(flow, side) for side in excess[branches:].reshape(2, -1)]
            rows = rows[np.concatenate([np.ones(branches, bool), *peaks])[rows]]
        return rows[np.argsort(-excess[rows], kind="stable")[:most]]

    def limits(self, step: int, flow: "Flow", rows: Indices) -> list[Limit]:
        """These checks, linearised with one factorisation. Any that nothing moves is left out."""
        checks = self.checks
        excess = checks.excess(flow.values)
        violated = set(checks.violated(flow.values).tolist())
        limits = []
        for row, derivatives in zip(
            rows.tolist(), self.model.sensitivities(flow, rows), strict=True
        ):
            aimed = excess[row] + AIM if row in violated else min(excess[row] + AIM, 0.0)
            limit = Limit(
                step=step,
                row=row,
                value=float(flow.values[row]),
                violated=row in violated,
                needed=float(aimed * checks.scales[row]),
                sign=float(checks.signs[row]),
                derivatives=derivatives,
            )
            if limit.strongest > 0:
                limits.append(limit)
        return limits

    def relief_per_mva(self, limit: Limit) -> Complex:
        """By unit: how far one more MW (real part) or Mvar moves the quantity towards safety."""
        return -limit.sign * limit.derivatives[self.positions]

    def constraint(self, limit: Limit, vpp: str, needed: float) -> GridConstraint:
        """The flow-change constraint (7) that asks a VPP to move the quantity by `needed`."""
        positions = np.unique(self.positions[self.units_of[vpp]])
        buses, derivatives = self.model.buses[positions].tolist(), limit.derivatives[positions]
        element, index, quantity = self.checks.labels[limit.row]
        return GridConstraint(
            step=limit.step,
            element=element,
            index=index,
            quantity=quantity,
            value=limit.value,
            limit=float(self.checks.limits[limit.row]),
            a_p=dict(zip(buses, derivatives.real.tolist(), strict=True)),
            a_q=dict(zip(buses, derivatives.imag.tolist(), strict=True)),
            min_change=needed if limit.sign < 0 else None,
            max_change=-needed if limit.sign > 0 else None,
        )


def _peaks(flow: "Flow", by_bus: Array) -> Mask:
    """By bus: whether no bus that it is joined to has a higher value."""
    nodes, ends = flow.matrices.nodes, flow.matrices.ends
    by_node = np.full(len(flow.matrices.fixed_power), -np.inf)
    np.fmax.at(by_node, nodes, by_bus)
    highest = by_node.copy()
    np.maximum.at(highest, ends.own, by_node[ends.other])
    return by_bus >= highest[nodes]


def _planned(unit: GridUnit, schedule: Schedule | None, step: int) -> complex | None:
    if schedule is None:
        return None
    if step == schedule.step:
        setpoint: Setpoint | None = schedule.setpoints.get(unit.name)
        return None if setpoint is None else complex(setpoint.p_mw, setpoint.q_mvar)
    outlook, ahead = schedule.outlook_mw.get(unit.name, ()), step - schedule.step - 1
    return outlook[ahead] * complex(1, unit.q_per_p) if 0 <= ahead < len(outlook) else None
