"""Heat demand and its supply: equations (9) to (11) of Koraki and Strunz."""

from typing import Any

import pyomo.environ as pyo

from vppcosim.units.heat import Chp, HeatBackup, HeatLoad
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Context


@block_for(Chp)
def chp(unit: Chp, block: Any, ctx: Context) -> None:
    power, in_service = pyo.Var(ctx.steps), ctx.in_service
    block.power = power
    block.cost = ctx.each(lambda t: unit.cost_eur_mwh * power[t] * ctx.hours)  # (9)
    block.heat = ctx.each(lambda t: unit.heat_per_power * power[t])  # (10)
    block.at_least = ctx.require(lambda t: power[t] >= unit.p_min_mw * in_service[t])  # (11)
    block.at_most = ctx.require(lambda t: power[t] <= unit.p_max_mw * in_service[t])


@block_for(HeatLoad)
def heat_load(unit: HeatLoad, block: Any, ctx: Context) -> None:
    ctx.handles_outages = True
    ctx.given("heat", lambda window: -unit.demand_mw(window))


@block_for(HeatBackup)
def heat_backup(unit: HeatBackup, block: Any, ctx: Context) -> None:
    ctx.handles_outages = True  # it is what keeps every heat balance solvable
    supplied = block.supplied = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    dumped = block.dumped = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    block.heat = ctx.each(lambda t: supplied[t] - dumped[t])
    block.cost = ctx.each(lambda t: unit.cost_eur_mwh * (supplied[t] + dumped[t]) * ctx.hours)
    block.penalty = ctx.each(
        lambda t: ctx.rules.last_resort_eur_mwh * (supplied[t] + dumped[t]) * ctx.hours
    )
