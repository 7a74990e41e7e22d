"""Reactive power within the inverters' ratings."""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from vppcosim.units import InverterUnit
from vppcosim.vpp.pool import PoolModel

_CORNERS = 24  # the polygon gives away under 1 % of the rating


def add_reactive(
    block: Any, pool: PoolModel, entries: Iterable[tuple[str, int]], adjustable: bool = True
) -> None:
    """Adds `block.q[unit, period]` in Mvar, and `block.moved_mvarh`, the total moved by request.

    Inverters can move their Q if it is `adjustable`; all other units keep their power factor.
    """
    entries = list(entries)
    inverters = {
        (name, t): unit
        for name, t in entries
        if adjustable and isinstance(unit := pool.units[name], InverterUnit)
    }

    def room(_: Any, name: str, t: int) -> tuple[float, float]:
        return 0, inverters[name, t].q_range_mvar

    def q(_: Any, name: str, t: int) -> Any:
        normal = pool.units[name].q_per_p * pool.power_of(name, t)
        if (name, t) not in inverters:
            return normal
        return normal + block.q_raised[name, t] - block.q_lowered[name, t]

    block.q_raised = pyo.Var(list(inverters), bounds=room)
    block.q_lowered = pyo.Var(list(inverters), bounds=room)
    block.q = pyo.Expression(entries, rule=q)
    block.moved_mvarh = pyo.Expression(
        expr=pool.hours * sum(block.q_raised[i] + block.q_lowered[i] for i in inverters)
    )
    block.rating = pyo.ConstraintList()
    for (name, t), unit in inverters.items():
        if unit.outages:
            moved = block.q_raised[name, t] + block.q_lowered[name, t]
            block.rating.add(moved <= unit.q_range_mvar * pool.contexts[name].in_service[t])
        if unit.s_max_mva is not None:
            # One corner lies on the normal power factor, so full output stays possible.
            half = math.pi / _CORNERS
            for side in range(_CORNERS):
                angle = math.atan(unit.q_per_p) + (2 * side + 1) * half
                reach = (
                    math.cos(angle) * pool.power_of(name, t) + math.sin(angle) * block.q[name, t]
                )
                block.rating.add(reach <= unit.s_max_mva * math.cos(half))
