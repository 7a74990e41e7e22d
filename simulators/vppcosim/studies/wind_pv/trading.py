"""Bids of the example's parks, in the scenarios that they rest on and in what then happens."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.cosim.agenda import agenda
from vppcosim.forecaster import Forecaster
from vppcosim.market import Market
from vppcosim.messages import (
    DAY_AHEAD,
    DEFICIT_PREMIUM,
    PRICE,
    SURPLUS_DISCOUNT,
    Bid,
    Forecast,
    Gate,
    Order,
)
from vppcosim.scenario.preparation import prepare
from vppcosim.scenario.schema import Scenario
from vppcosim.units import make_unit
from vppcosim.units.passive import Generator
from vppcosim.vpp.gomes import GomesBidding
from vppcosim.vpp.gomes.problem import optimal_bid
from vppcosim.vpp.gomes.scenarios import Scenarios, cvar, scenarios_of
from vppcosim.vpp.orders import price_taking

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Bidder:
    name: str
    parks: tuple[str, ...] = ("wind", "pv")
    risk_aversion: float = 0.0
    point_forecast: bool = False
    """Whether it simply sells its expected output."""


class Trading:
    """The example's forecaster and market. The parks take prices, so bidders never interact."""

    def __init__(self, scenario: Scenario) -> None:
        prepared = prepare(scenario)
        self.clock, self.series = prepared.clock, prepared.setups["plant"].series
        self.forecaster = Forecaster.find(str(scenario.forecaster.use))(
            **scenario.forecaster.options
        )
        self.market = Market.find(str(scenario.market.use))(**scenario.market.options)
        self.forecaster.start(prepared.setups["forecaster"])
        self.market.start(prepared.setups["market"])
        units = map(make_unit, prepared.setups["plant"].units)
        self.parks = {unit.kind: unit for unit in units if isinstance(unit, Generator)}
        self._calendar = prepared.calendar

    def forecasts(self) -> Iterator[Forecast]:
        for event in agenda(self.clock, self._calendar):
            if isinstance(event, Gate) and event.market == DAY_AHEAD:
                yield self.forecaster.forecast(event)

    def scenarios(self, forecast: Forecast, bidder: Bidder) -> Scenarios:
        return scenarios_of(forecast, [self.parks[kind] for kind in bidder.parks], self.clock)

    def in_sample(
        self, forecast: Forecast, bidder: Bidder, curves: bool = False
    ) -> tuple[dict[str, float], Array]:
        """What the bid promises, and its expected volume in each hour."""
        started = time.process_time()
        scenarios = self.scenarios(forecast, bidder)
        sold_mw = optimal_bid(scenarios, bidder.risk_aversion, CONFIDENCE, curves)
        seconds = time.process_time() - started
        profits, probability = scenarios.profits_eur(sold_mw), scenarios.probability
        figures = {
            "traded_mwh": float(probability @ sold_mw @ scenarios.hours),
            "profit_eur": float(probability @ profits),
            "cvar_eur": cvar(profits, probability, CONFIDENCE),
            "cpu_seconds": seconds,
        }
        return figures, probability @ sold_mw

    def out_of_sample(self, forecast: Forecast, bidder: Bidder) -> dict[str, Any]:
        """The day's bid, cleared by the auction and settled against the actual output."""
        gate, expected = forecast.gate, self.scenarios(forecast, bidder)
        bid = Bid(participant=bidder.name, gate=gate, orders=self._orders(forecast, bidder))
        result = self.market.clear(gate, [bid])
        sold_mw = np.zeros(gate.steps)
        for trade in result.trades:
            if trade.participant == bidder.name:
                sold_mw[trade.step - gate.first_step] = trade.mwh / STEP_HOURS
        actual = self.scenarios(self._hindsight(gate, np.array(result.prices_eur_mwh)), bidder)
        (profit,), (best,) = actual.profits_eur(sold_mw), actual.profits_eur(actual.output_mw)
        return {
            "day": self.clock.local_time(gate.first_step).date().isoformat(),
            "case": bidder.name,
            "expected_profit_eur": expected.probability
            @ expected.profits_eur(sold_mw[:: gate.product_steps]),
            "realised_profit_eur": profit,
            "imbalance_cost_eur": best - profit,
            "imbalance_mwh": np.abs(actual.output_mw[0] - sold_mw).sum() * STEP_HOURS,
        }

    def _orders(self, forecast: Forecast, bidder: Bidder) -> tuple[Order, ...]:
        gate = forecast.gate
        if bidder.point_forecast:
            point = self.scenarios(Forecast(gate=gate, profiles=forecast.profiles), bidder)
            return price_taking(gate, point.output_mw[0].repeat(gate.product_steps))
        strategy = GomesBidding(risk_aversion=bidder.risk_aversion, confidence=CONFIDENCE)
        return strategy.orders(forecast, [self.parks[kind] for kind in bidder.parks], self.clock)

    def _hindsight(self, gate: Gate, price: Array) -> Forecast:
        """What happened, step by step."""
        pricing = self.market.imbalance
        surplus, deficit = np.transpose(list(map(pricing.prices, gate.planned, price)))
        values = {name: series.actual_at(gate.planned) for name, series in self.series.items()}
        values |= {
            PRICE: price,
            SURPLUS_DISCOUNT: price - surplus,
            DEFICIT_PREMIUM: deficit - price,
        }
        return Forecast(
            gate=gate.model_copy(update={"product_steps": 1}),
            profiles={name: tuple(each.tolist()) for name, each in values.items()},
        )
