"""Stores: equations (12) to (18) of Koraki and Strunz."""

from typing import Any

import pyomo.environ as pyo

from vppcosim.units import ENERGY
from vppcosim.units.storage import Battery, HeatStore, Store
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Context

HEAT_WEIGHT = 0.5  # a MWh of heat stands for about half a MWh of CHP electricity


def store(unit: Store, block: Any, ctx: Context, weight: float) -> Any:
    """Adds what all stores share, and returns the output."""
    limit, efficiency = unit.power_limit_mw, unit.one_way_efficiency
    charge = block.charge = pyo.Var(ctx.steps, bounds=(0, limit))
    discharge = block.discharge = pyo.Var(ctx.steps, bounds=(0, limit))
    # (14), (15), (17), (18)
    level = block.level = pyo.Var(ctx.steps, bounds=(unit.energy_min_mwh, unit.energy_max_mwh))
    before = ctx.before(ENERGY, level)
    block.continuity = ctx.require(  # (13), (16)
        lambda t: (
            level[t] == before[t] + (charge[t] * efficiency - discharge[t] / efficiency) * ctx.hours
        )
    )
    in_service = ctx.in_service
    if unit.outages:
        block.outage = ctx.require(lambda t: charge[t] + discharge[t] <= limit * in_service[t])
    if unit.cost_eur_mwh:  # (12)
        block.cost = ctx.each(lambda t: unit.cost_eur_mwh * (charge[t] + discharge[t]) * ctx.hours)
    if efficiency < 1:  # without losses, doing both is the same as doing the difference
        ctx.exclusive(charge, discharge)
    interim = 1.0
    if penalty := ctx.rules.balancing_eur_mwh:
        # Losses count as an imbalance would, or stores would be cycled to burn a surplus.
        lost_in, lost_out = 1 - efficiency, 1 / efficiency - 1
        block.penalty = ctx.each(
            lambda t: weight * penalty * (lost_in * charge[t] + lost_out * discharge[t]) * ctx.hours
        )
        if isinstance(unit, Battery):  # what is left of the penalty after wear and losses
            interim = max(efficiency * (1 - unit.cost_eur_mwh / penalty - lost_out), 0.05)
    ctx.steer(ENERGY, level, weight, interim)
    return ctx.each(lambda t: discharge[t] - charge[t])


@block_for(Battery)
def battery(unit: Battery, block: Any, ctx: Context) -> None:
    block.power = store(unit, block, ctx, weight=1.0)


@block_for(HeatStore)
def heat_store(unit: HeatStore, block: Any, ctx: Context) -> None:
    block.heat = store(unit, block, ctx, weight=HEAT_WEIGHT)
