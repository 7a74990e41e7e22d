"""An EV fleet, as a store that only charges and has a floor that rises before departures."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.units import ENERGY
from vppcosim.units.ev import EvFleet
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Conditions, Context


class _Limits(NamedTuple):
    most_mw: Array
    change_mwh: Array
    """What the level gains besides charging: trips come off, and what is missed is written off."""
    floor_mwh: Array
    ceiling_mwh: Array
    missed_mwh: Array


@block_for(EvFleet)
def ev_fleet(unit: EvFleet, block: Any, ctx: Context) -> None:
    ctx.handles_outages = True
    most, change, floor, ceiling, missed = ctx.given_together(_Limits, partial(_limits, unit))
    charge = block.charge = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    level = block.level = pyo.Var(ctx.steps)
    before = ctx.before(ENERGY, level)
    block.continuity = ctx.require(
        lambda t: level[t] == before[t] + change[t] + unit.efficiency * charge[t] * ctx.hours
    )
    block.plugged_in = ctx.require(lambda t: charge[t] <= most[t])
    block.departures_reachable = ctx.require(lambda t: level[t] >= floor[t])
    block.not_overfull = ctx.require(lambda t: level[t] <= ceiling[t])
    block.power = ctx.each(lambda t: -charge[t])
    block.cost = ctx.each(lambda t: unit.missed_eur_mwh * missed[t])
    ctx.steer(ENERGY, level)


def _limits(unit: EvFleet, known: Conditions) -> _Limits:
    """The envelope by period, widened by what even charging flat out would miss."""
    steps, stride = known.steps, known.steps.step
    envelope = unit.envelope(known.clock, range(steps.start, steps.start + len(steps) * stride))
    most = envelope.charge_max_mw.reshape(-1, stride).mean(axis=1) * unit.availability(known)
    driven = envelope.driven_mwh.reshape(-1, stride).sum(axis=1)
    floor = envelope.floor_mwh[stride - 1 :: stride]
    ceiling = envelope.ceiling_mwh[stride - 1 :: stride]
    gains = most * unit.efficiency * known.period_hours - driven
    highest = lowest = known.state[ENERGY]
    missed, tops = [], []
    for gain, used, least, top in np.array([gains, driven, floor, ceiling]).T.tolist():
        lowest = max(lowest - used, least)
        tops.append(max(top, lowest))
        highest = min(highest + gain, tops[-1])
        missed.append(max(least - highest, 0.0))
        highest += missed[-1]
    return _Limits(most, np.array(missed) - driven, floor, np.array(tops), np.array(missed))
