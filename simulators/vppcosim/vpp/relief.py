"""Rescheduling under the DSO's flow-change constraints: (7) and (8) of Koraki and Strunz."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.messages import GridConstraint, Setpoint
from vppcosim.optimisation.program import Solution
from vppcosim.units import InverterUnit
from vppcosim.units.demand import OWED
from vppcosim.vpp.intraday import IntradayModel
from vppcosim.vpp.plan import Levels
from vppcosim.vpp.pool import PoolModel
from vppcosim.vpp.reactive import add_reactive
from vppcosim.vpp.weights import UNMET_RELIEF

_LATER_STEP_WEIGHT = 0.5  # a later step can still be mended when its turn comes
_NO_EFFECT = 1e-12


@dataclass(frozen=True)
class Trial:
    """The best plan under some constraints."""

    cost_eur: float
    """The objective (6) over the horizon, without the price of what is unmet. Only differences
    between the trials of one step mean anything."""
    unmet: tuple[float, ...]
    """How far each constraint is missed, in the unit of its quantity."""
    setpoints: dict[str, Setpoint]
    powers_mw: dict[str, Array]
    """Each unit's power in every step of the horizon."""
    levels: Levels
    solution: Solution
    pool: PoolModel

    @property
    def running_cost_eur(self) -> float:
        """Fuel, wear and fees over the horizon, without any planning weight."""
        return self.pool.cost_eur(self.solution)

    @property
    def stored_mwh(self) -> float:
        """What the stores hold at the horizon's end, less what is owed, in MWh of electricity."""
        held = (
            level.weight * self.levels[name][key][-1] * (-1 if key == OWED else 1)
            for (name, key), level in self.pool.steered.items()
        )
        return float(sum(held))

    @classmethod
    def unconstrained(cls, model: IntradayModel) -> "Trial":
        pool, solution = model.pool, model.program.solve()
        setpoints, powers = pool.setpoints(solution), pool.powers_mw(solution)
        return cls(solution.objective, (), setpoints, powers, pool.levels(solution), solution, pool)


def relieve(
    model: IntradayModel,
    step: int,
    constraints: Sequence[GridConstraint],
    setpoints: Mapping[str, Setpoint],
    outlook_mw: Mapping[str, Sequence[float]],
) -> Trial:
    """Solves the loaded model under constraints that count from `setpoints` and `outlook_mw`."""
    pool, settings = model.pool, model.settings
    at_bus = defaultdict(list)
    for unit in pool.units.values():
        at_bus[unit.bus].append(unit.name)
    # For each constraint within the horizon: its period, and the bus of each unit that bears on it.
    reach = {
        row: (
            c.step - step,
            {name: bus for bus in sorted({*c.a_p, *c.a_q}) for name in at_bus[bus]},
        )
        for row, c in enumerate(constraints)
        if c.step - step in pool.steps
    }
    moved = list(dict.fromkeys((name, t) for t, buses in reach.values() for name in buses))

    def change_mw(name: str, t: int) -> Any:
        before = outlook_mw[name][t - 1] if t else setpoints[name].p_mw
        return pool.power_of(name, t) - before

    def change_mvar(name: str, t: int) -> Any:
        if t == 0:
            return block.q[name, 0] - setpoints[name].q_mvar
        return pool.units[name].q_per_p * change_mw(name, t)  # (8)

    block = pyo.Block(concrete=True)
    now = [(name, t) for name, t in moved if t == 0]
    add_reactive(block, pool, now, adjustable=not settings.relief.fixed_power_factor)
    controlled = [(name, t) for name, t in moved if pool.is_controllable(name)]
    block.up = pyo.Var(controlled, domain=pyo.NonNegativeReals)
    block.down = pyo.Var(controlled, domain=pyo.NonNegativeReals)
    block.moves = pyo.Constraint(
        controlled, rule=lambda b, name, t: change_mw(name, t) == b.up[name, t] - b.down[name, t]
    )
    block.unmet = pyo.Var(range(len(constraints)), domain=pyo.NonNegativeReals)
    block.flow_change = pyo.ConstraintList()
    scales, unmet_cost = [0.0] * len(constraints), 0.0
    for row, (t, buses) in reach.items():
        c = constraints[row]
        # In MW at the most telling bus, so that one price of slack fits flows and voltages.
        scale = scales[row] = max(map(abs, [*c.a_p.values(), *c.a_q.values(), _NO_EFFECT]))
        change = sum(  # (7)
            c.a_p.get(bus, 0.0) / scale * change_mw(name, t)
            + c.a_q.get(bus, 0.0) / scale * change_mvar(name, t)
            for name, bus in buses.items()
        )
        if scale == _NO_EFFECT:
            scale = scales[row] = 1.0
        if c.max_change is not None:
            block.flow_change.add(change - block.unmet[row] <= c.max_change / scale)
        if c.min_change is not None:
            block.flow_change.add(change + block.unmet[row] >= c.min_change / scale)
        firm = UNMET_RELIEF * settings.dearest_eur_mwh * (_LATER_STEP_WEIGHT if t else 1.0)
        worth = firm if c.worth_eur_mwh is None else min(c.worth_eur_mwh, firm)
        unmet_cost += block.unmet[row] * worth
    block.unmet_cost = pyo.Expression(expr=STEP_HOURS * unmet_cost)
    moved_mwh = STEP_HOURS * sum(block.up[i] + block.down[i] for i in controlled)
    block.cost = pyo.Expression(
        expr=block.unmet_cost
        + settings.relief.change_eur_mwh * moved_mwh
        + settings.relief.reactive_eur_mvarh * block.moved_mvarh
    )
    with model.program.extended(block):
        solution = model.program.solve()
        q_mvar = {
            name: float(q)
            for (name, _), q in zip(now, solution[block.q], strict=True)
            if isinstance(pool.units[name], InverterUnit)
        }
        return Trial(
            cost_eur=solution.objective - float(solution[block.unmet_cost][0]),
            unmet=tuple((solution[block.unmet] * scales).tolist()),
            setpoints=pool.setpoints(solution, 0, q_mvar),
            powers_mw=pool.powers_mw(solution),
            levels=pool.levels(solution),
            solution=solution,
            pool=pool,
        )
