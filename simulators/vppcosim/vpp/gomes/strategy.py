"""The stochastic bid as a VPP's strategy."""

import time
from collections.abc import Sequence
from typing import Any, TypeGuard

import numpy as np
from pydantic import Field

from vppcosim.clock import Array, Clock
from vppcosim.messages import DEFICIT_PREMIUM, PRICE, SURPLUS_DISCOUNT, Forecast, Order, Solve
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.units import Unit
from vppcosim.units.passive import Generator
from vppcosim.vpp.gomes.curves import curve_orders
from vppcosim.vpp.gomes.scenarios import scenarios_of
from vppcosim.vpp.orders import price_taking
from vppcosim.vpp.strategy import Offer, Strategy


def _follows_weather(unit: Unit) -> TypeGuard[Generator]:
    from vppcosim.vpp.blocks import block_function, passive

    return isinstance(unit, Generator) and block_function(unit) is passive.generator


class GomesBidding(Strategy):
    """Bids wind and PV for the best expected profit under dual imbalance prices.

    What the plan for the point forecast expects of the other units is offered at any price.
    """

    class Settings(Strategy.Settings):
        """The stochastic bid of Gomes et al. The forecaster sets the numbers of cases."""

        risk_aversion: float = Field(default=0.0, ge=0, le=1)
        """The weight of the CVaR of the day's profit; the expected profit gets the rest."""
        confidence: float = Field(default=0.95, ge=0, le=0.999)
        """CVaR is the mean profit of the scenarios that are worse than this share."""
        curves: bool = False
        """Whether the volume offered may rise with the price."""

    @classmethod
    def subscriptions(cls, settings: Any) -> set[str]:
        return {SURPLUS_DISCOUNT, DEFICIT_PREMIUM}

    @classmethod
    def problems(cls, settings: Any, units: list[Unit]) -> list[str]:
        if any(isinstance(unit, Generator) for unit in units):
            return []
        return ["`gomes` bids wind and PV, and this VPP has neither; use `stochastic`"]

    def offer(self, forecast: Forecast) -> Offer:
        vpp, gate = self.vpp, forecast.gate
        generators = [unit for unit in vpp.units if _follows_weather(unit)]
        started = time.perf_counter()
        orders = self.orders(forecast, generators, vpp.clock, vpp.settings.solver)
        seconds = time.perf_counter() - started
        vpp.solves.append(
            Solve(step=gate.first_step, problem="gomes bid", status="optimal", seconds=seconds)
        )
        if len(generators) == len(vpp.units) and not vpp.settings.network:
            return Offer(orders)
        pool = vpp.desk.day_ahead(forecast, stochastic=False)
        point = Forecast(
            gate=gate.model_copy(update={"product_steps": 1}), profiles=forecast.profiles
        )
        generated_mw = scenarios_of(point, generators, vpp.clock).output_mw[0]
        orders += price_taking(gate, pool.sold_mw - generated_mw)
        return Offer(orders, planned_mw=_sold_at_forecast(orders, forecast), levels=pool.levels)

    def orders(
        self,
        forecast: Forecast,
        generators: Sequence[Generator],
        clock: Clock,
        solver: SolverSettings | None = None,
    ) -> tuple[Order, ...]:
        """The orders for some wind and PV units."""
        from vppcosim.vpp.gomes.problem import optimal_bid  # Pyomo is slow to import

        gate, own = forecast.gate, self.settings
        scenarios = scenarios_of(forecast, generators, clock)
        sold_mw = optimal_bid(scenarios, own.risk_aversion, own.confidence, own.curves, solver)
        stops = {u.cost_eur_mwh for u in generators if u.spill_below_cost and own.curves}
        left_mw = {
            stop: scenarios_of(forecast, _running_below(stop, generators), clock).output_mw.max(0)
            for stop in stops
        }
        return tuple(
            order
            for product, step in enumerate(gate.planned[: gate.steps : gate.product_steps])
            for order in curve_orders(
                step,
                scenarios.price[:, product],
                sold_mw[:, product],
                {stop: mw[product] for stop, mw in left_mw.items()},
            )
        )


def _running_below(price: float, generators: Sequence[Generator]) -> list[Generator]:
    """The units that still run just below a price."""
    return [
        unit.model_copy(update={"spill_below_cost": False})
        for unit in generators
        if not unit.spill_below_cost or unit.cost_eur_mwh < price
    ]


def _sold_at_forecast(orders: Sequence[Order], forecast: Forecast) -> Array:
    """The sale in each step if the price turns out as forecast."""
    gate = forecast.gate
    sold_mw = np.zeros(gate.steps)
    for order in orders:
        first = order.step - gate.first_step
        product = slice(first, first + gate.product_steps)
        limit = order.limit_eur_mwh
        if limit is None or limit <= np.mean(forecast.profiles[PRICE][product]):
            sold_mw[product] += order.mw
    return sold_mw
