"""Hydro with unit commitment, and solar thermal with storage, as in Oladimeji et al."""

from typing import Any

import pyomo.environ as pyo

from vppcosim.units import ENERGY
from vppcosim.units.dispatchable import RUNNING, Hydro, SolarThermal
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.blocks.context import Context

_DEFOCUS_EUR_MWH = 0.001  # the plant stores heat while it can, so plans should too
_DEFOCUS_SHARE_OF_PENALTY = 0.95  # dearer than storing a surplus, cheaper than an imbalance


@block_for(Hydro)
def hydro(unit: Hydro, block: Any, ctx: Context) -> None:
    running = ctx.first_stage(RUNNING, pyo.Var(ctx.steps, domain=pyo.Binary))
    power = block.power = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    starts = block.starts = pyo.Var(ctx.steps, bounds=(0, 1))
    stops = block.stops = pyo.Var(ctx.steps, bounds=(0, 1))
    before, in_service = ctx.before(RUNNING, running), ctx.in_service
    block.available = ctx.require(lambda t: running[t] <= in_service[t])
    block.at_least = ctx.require(lambda t: power[t] >= unit.p_min_mw * running[t])
    block.at_most = ctx.require(lambda t: power[t] <= unit.p_max_mw * running[t])
    block.switching = ctx.require(lambda t: starts[t] - stops[t] == running[t] - before[t])
    block.cost = ctx.each(  # (1), (2)
        lambda t: (
            unit.cost_eur_mwh * power[t] * ctx.hours
            + unit.start_up_eur * starts[t]
            + unit.shut_down_eur * stops[t]
        )
    )
    ctx.record(RUNNING, running)
    ctx.control(RUNNING, running)


@block_for(SolarThermal)
def solar_thermal(unit: SolarThermal, block: Any, ctx: Context) -> None:
    field, in_service = ctx.given("field", unit.field_mw), ctx.in_service
    power = block.power = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    defocused = block.defocused = pyo.Var(ctx.steps, domain=pyo.NonNegativeReals)
    level = block.level = pyo.Var(ctx.steps, bounds=(0, unit.energy_max_mwh))
    before = ctx.before(ENERGY, level)
    block.rating = ctx.require(lambda t: power[t] <= unit.p_max_mw * in_service[t])
    block.within_field = ctx.require(lambda t: defocused[t] <= field[t])
    block.continuity = ctx.require(
        lambda t: level[t] == before[t] + (field[t] - defocused[t] - power[t]) * ctx.hours
    )
    block.cost = ctx.each(lambda t: unit.cost_eur_mwh * power[t] * ctx.hours)
    eur_mwh = _DEFOCUS_EUR_MWH + _DEFOCUS_SHARE_OF_PENALTY * (ctx.rules.balancing_eur_mwh or 0.0)
    block.penalty = ctx.each(lambda t: eur_mwh * defocused[t] * ctx.hours)
    ctx.steer(ENERGY, level)
