"""Flexible demand: equations (7) and (8) of Oladimeji et al."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.units.demand import DRAWN, OWED, PROFILE, FlexibleDemand
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Conditions, Context

_RAMP_OUTRANKS_ENERGY = 10.0


class _Periods(NamedTuple):
    profile: Array
    nominal_mw: Array
    falls_due_mwh: Array
    """The day's minimum in its first period, and nothing in the others."""
    can_wait_mwh: Array
    ends_day: Array
    fall_mw: Array
    rise_mw: Array


@block_for(FlexibleDemand)
def flexible_demand(unit: FlexibleDemand, block: Any, ctx: Context) -> None:
    ctx.handles_outages = True
    (_choice if ctx.rules.stage == "day_ahead" else _band)(unit, block, ctx)
    block.power = ctx.each(lambda t: -block.drawn[t])
    ctx.record(DRAWN, block.drawn)
    ctx.record(PROFILE, block.profile)
    ctx.control(PROFILE, block.profile)


def _choice(unit: FlexibleDemand, block: Any, ctx: Context) -> None:
    """Day-ahead: one of the profiles, at its price. The window is one day."""
    options = range(len(unit.profiles))
    chosen = ctx.first_stage("chosen", pyo.Var(options, domain=pyo.Binary))

    def left_mwh(option: int, known: Conditions) -> Array:
        periods = _periods(unit, known, option)
        consumed = periods.nominal_mw * known.period_hours
        return np.cumsum(periods.falls_due_mwh - consumed) * (1 - periods.ends_day)

    def nominal_mw(option: int, known: Conditions) -> Array:
        return _periods(unit, known, option).nominal_mw

    nominal = [ctx.given(f"nominal_{p}", partial(nominal_mw, p)) for p in options]
    left = [ctx.given(f"left_{p}", partial(left_mwh, p)) for p in options]
    block.drawn = ctx.each(lambda t: sum(nominal[p][t] * chosen[p] for p in options))  # (7a)
    block.one_profile = pyo.Constraint(expr=sum(chosen.values()) == 1)  # (7b)
    block.cost = pyo.Expression(expr=sum(unit.profiles[p].cost_eur * chosen[p] for p in options))
    block.profile = ctx.each(lambda t: sum(p * chosen[p] for p in options))
    block.owed = ctx.each(lambda t: sum(left[p][t] * chosen[p] for p in options))
    ctx.record(OWED, block.owed)


def _band(unit: FlexibleDemand, block: Any, ctx: Context) -> None:
    """Intraday: any path within the band and the ramps that meets the day's minimum."""
    given = ctx.given_together(_Periods, partial(_periods, unit))
    below, above = unit.tolerance
    drawn = block.drawn = pyo.Var(ctx.steps)
    block.at_least = ctx.require(lambda t: drawn[t] >= (1 - below) * given.nominal_mw[t])  # (8a)
    block.at_most = ctx.require(lambda t: drawn[t] <= (1 + above) * given.nominal_mw[t])

    # (8d) as a running balance, so that a horizon may end before midnight or cross it.
    left = block.left = pyo.Var(ctx.steps)
    owed = block.owed = ctx.each(lambda t: left[t] - given.ends_day[t] * left[t])
    owed_before = ctx.before(OWED, owed)
    block.balance = ctx.require(
        lambda t: left[t] == owed_before[t] + given.falls_due_mwh[t] - drawn[t] * ctx.hours
    )
    short = block.short = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    block.minimum = ctx.require(lambda t: left[t] <= given.can_wait_mwh[t] + short[t])
    block.cost = ctx.each(lambda t: unit.missed_eur_mwh * given.ends_day[t] * short[t])
    ctx.steer(OWED, owed)

    # After a cap or an outage, the band may lie further off than the ramps reach.
    jump = block.jump = pyo.Var(ctx.steps, bounds=(0, None if unit.ramp_mw_per_hour else 0))
    if unit.ramp_mw_per_hour:
        before = ctx.before(DRAWN, drawn)
        block.ramp_up = ctx.require(  # (8b)
            lambda t: drawn[t] - before[t] <= given.rise_mw[t] + jump[t]
        )
        block.ramp_down = ctx.require(  # (8c)
            lambda t: before[t] - drawn[t] <= given.fall_mw[t] + jump[t]
        )
    block.penalty = ctx.each(
        lambda t: ctx.rules.last_resort_eur_mwh * (short[t] + _RAMP_OUTRANKS_ENERGY * jump[t])
    )


def _periods(unit: FlexibleDemand, known: Conditions, option: int | None = None) -> _Periods:
    """For the profile `option`, or else for each day's chosen one."""
    clock, first, stride = known.clock, known.steps.start, known.steps.step
    stop = first + len(known.steps) * stride
    anything_mw = (1 + unit.tolerance[1]) * max(max(each.mw) for each in unit.profiles)
    days = []
    for day in range(clock.day_of(first), clock.day_of(stop - 1) + 1):
        span, profile = clock.day_steps(day), option
        if profile is None:
            planned = known.plan.get(PROFILE, {}).get(span.start, 0.0)
            profile = round(known.state[PROFILE] if first > span.start else planned)
        band = unit.band(clock, day, profile)
        nominal = band.nominal_mw.reshape(-1, stride).mean(axis=1)
        rows = np.zeros((len(_Periods._fields), len(nominal)))
        whole_day = _Periods(*rows)
        whole_day.profile[:], whole_day.nominal_mw[:] = profile, nominal
        whole_day.falls_due_mwh[0], whole_day.ends_day[-1] = band.due_mwh, 1.0
        whole_day.can_wait_mwh[:] = band.can_wait_mwh[stride - 1 :: stride]
        ramps = unit.ramps_mw(np.diff(nominal, prepend=np.inf), known.period_hours)
        whole_day.fall_mw[:], whole_day.rise_mw[:] = np.minimum(ramps, anything_mw)
        whole_day.fall_mw[0] = whole_day.rise_mw[0] = anything_mw  # each day starts afresh
        days.append(rows[:, max(first - span.start, 0) // stride : (stop - span.start) // stride])
    return _Periods(*np.hstack(days))
