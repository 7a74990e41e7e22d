"""Renewable generation and demand, which enter the balance (1) as data."""

from typing import Any

import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.messages import PRICE
from vppcosim.units import Window
from vppcosim.units.passive import Generator, Load
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Context


@block_for(Generator)
def generator(unit: Generator, block: Any, ctx: Context) -> None:
    def worthwhile_mw(window: Window) -> Array:
        return unit.available_mw(window) * (window.profile(PRICE) >= unit.cost_eur_mwh)

    ctx.handles_outages = True
    offered = available = ctx.given("available", unit.available_mw)
    if unit.spill_below_cost:
        offered = ctx.given("worthwhile", worthwhile_mw)
    if (spill_eur_mwh := ctx.rules.spill_eur_mwh) is None:
        block.power = ctx.each(lambda t: offered[t])
    else:
        block.power = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
        block.within_offer = ctx.require(lambda t: block.power[t] <= offered[t])
        block.penalty = ctx.each(
            lambda t: spill_eur_mwh * (offered[t] - block.power[t]) * ctx.hours
        )
    if unit.spill_below_cost or spill_eur_mwh is not None:
        block.spilled = ctx.each(lambda t: available[t] - block.power[t])
    if unit.cost_eur_mwh:
        block.cost = ctx.each(lambda t: unit.cost_eur_mwh * block.power[t] * ctx.hours)


@block_for(Load)
def load(unit: Load, block: Any, ctx: Context) -> None:
    ctx.handles_outages = True
    ctx.given("power", lambda window: -unit.demand_mw(window))
