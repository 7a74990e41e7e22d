"""A pumping station with a pond: equations (10) and (11) of Naval and Yusta."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.units.pumping import OWED, PumpingStation
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Conditions, Context, Rules


class OneDay(Rules):
    """Rules for a window that is one whole day, with no later stage and no DSO to keep room for."""


class _Limits(NamedTuple):
    most_mw: Array
    falls_due_mwh: Array
    """Each day's order in its first period, and what is owed already in the window's first."""
    can_wait_mwh: Array
    """What can still be pumped between the period's end and the end of its day."""
    may_wait_mwh: Array
    """The same without the reserve."""
    missed_mwh: Array
    """What even pumping flat out leaves undone. It is left out of what falls due."""


@block_for(PumpingStation)
def pumping_station(unit: PumpingStation, block: Any, ctx: Context) -> None:
    ctx.handles_outages = True
    latest: list[Any] = [None, None]

    def limit(name: str, known: Conditions) -> Array:
        if latest[0] is not known:
            latest[:] = known, _limits(unit, known)
        return getattr(latest[1], name)

    most, falls_due, can_wait, may_wait, missed = (
        ctx.given(name, partial(limit, name)) for name in _Limits._fields
    )
    pump = block.pump = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    block.rating = ctx.require(lambda t: pump[t] <= most[t])  # (11)
    block.power = ctx.each(lambda t: -pump[t])
    block.cost = ctx.each(lambda t: unit.missed_eur_mwh * missed[t])
    if isinstance(ctx.rules, OneDay):
        pumped = sum(pump[t] * ctx.hours for t in ctx.steps)
        block.daily_order = pyo.Constraint(expr=pumped == falls_due[0])  # (10)
        return

    # (10) as a running balance, so that a horizon may end before midnight or cross it.
    owed = block.owed = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    block.balance = ctx.require(
        lambda t: owed[t] == (owed[t - 1] if t else 0) + falls_due[t] - pump[t] * ctx.hours
    )
    block.done_by_midnight = ctx.require(lambda t: owed[t] <= can_wait[t])
    if unit.reserve_fraction and unit.behind_eur_mwh:
        behind = block.behind = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
        block.reserve = ctx.require(lambda t: owed[t] <= may_wait[t] + behind[t])
        block.penalty = ctx.each(lambda t: unit.behind_eur_mwh * behind[t] * ctx.hours)
    ctx.steer(OWED, owed)


def _limits(unit: PumpingStation, known: Conditions) -> _Limits:
    clock, first, stride = known.clock, known.steps.start, known.steps.step
    stop = first + len(known.steps) * stride
    days = []
    for day in range(clock.day_of(first), clock.day_of(stop - 1) + 1):
        span, order = clock.day_steps(day), unit.order_mwh(clock, day)
        whole_day = unit.can_pump_mwh(clock, day)
        can_pump = whole_day[max(first - span.start, 0) : min(stop, span.stop) - span.start + 1]
        owed = known.state[OWED] if first > span.start else order
        # An order that needs some of the reserve all day long is not behind for that.
        share = max(1 - unit.reserve_fraction, order / whole_day[0] if whole_day[0] else 0.0)
        rows = np.zeros((5, len(can_pump) - 1))
        rows[0] = can_pump[:-1] - can_pump[1:]
        rows[1, 0] = min(owed, can_pump[0])
        rows[2], rows[3] = can_pump[1:], share * can_pump[1:]
        rows[4, 0] = owed - rows[1, 0]
        days.append(rows)
    most, falls_due, can_wait, may_wait, missed = np.hstack(days).reshape(5, -1, stride)
    return _Limits(
        most.sum(axis=1) / known.period_hours,
        falls_due.sum(axis=1),
        can_wait[:, -1],
        may_wait[:, -1],
        missed.sum(axis=1),
    )
