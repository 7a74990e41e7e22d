"""The linear programmes of one real day, as plain numbers that any tool can model."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from vppcosim.clock import Array
from vppcosim.messages import DAY_AHEAD, PRICE, Bid, Forecast, Setpoint
from vppcosim.optimisation.program import Solution
from vppcosim.units import ENERGY, Window
from vppcosim.units.ev import EvFleet
from vppcosim.units.heat import Chp, HeatBackup, HeatLoad
from vppcosim.units.passive import Generator, Load
from vppcosim.units.storage import HeatStore, Store
from vppcosim.vpp import weights
from vppcosim.vpp.blocks.storage import HEAT_WEIGHT
from vppcosim.vpp.optimising import OptimisingVpp
from vppcosim.vpp.settings import DEAREST_EUR_MWH

POWER = "power"  # the network of all that is not heat


@dataclass(frozen=True)
class Storage:
    name: str
    network: str
    charge_max_mw: Array
    discharge_max_mw: float
    efficiency: float
    charge_eur_mwh: float
    discharge_eur_mwh: float
    initial_mwh: float
    driven_mwh: Array
    floor_mwh: Array
    ceiling_mwh: Array
    target_mwh: Array
    miss_eur_mwh: Array


@dataclass(frozen=True)
class Case:
    """The pool under one weather."""

    probability: float
    given_mw: dict[str, Array]
    """By network: generation less demand that nobody controls."""
    stores: list[Storage]
    chps: list[Chp]
    backup_eur_mwh: dict[str, float]
    surplus_eur_mwh: Array
    deficit_eur_mwh: Array


@dataclass(frozen=True)
class Problem:
    cases: list[Case]
    position_mw: Array | None
    """None day-ahead, where the position is the decision and is sold at `price_eur_mwh`."""
    price_eur_mwh: Array
    optimum_eur: float
    """What vppcosim found, before it settles the direction of any store."""
    peak_eur_mw: float = 0.0
    """The weight on the largest imbalance."""


class RecordingVpp(OptimisingVpp):
    """The built-in VPP, noting each problem that it solves."""

    stateless = True

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.day_ahead: list[Problem] = []
        self.intraday: list[Problem] = []

    def log(self, step: int, problem: str, solution: Solution) -> None:
        super().log(step, problem, solution)
        self._solution = solution

    def bid(self, forecast: Forecast) -> Bid:
        bid, penalty = super().bid(forecast), self.settings.penalty_eur_mwh
        assert forecast.gate.market == DAY_AHEAD
        states, price = self.desk.day_start(forecast), np.array(forecast.profiles[PRICE])
        at_midnight = np.zeros(len(price))
        at_midnight[-1] = weights.DAY_END * (max(penalty, DEAREST_EUR_MWH) + np.abs(price).max())
        steering = {
            unit.name: (
                np.full(len(price), states[unit.name][ENERGY]),
                at_midnight * _weight(unit),
            )
            for unit in self.units
            if ENERGY in states[unit.name]
        }
        cases = []
        for scenario in forecast.scenarios():
            window = Window(self.clock, forecast.gate.planned, scenario.profiles)
            imbalance = price - penalty, price + penalty
            cases.append(self._case(scenario.probability, window, states, steering, imbalance, 0))
        self.day_ahead.append(Problem(cases, None, price, self._lp_optimum()))
        return bid

    def plan(self, forecast: Forecast) -> dict[str, Setpoint]:
        setpoints, window = super().plan(forecast), self.window(forecast)
        model, solution = self._model.pool.block, self._solution
        names = [name for name, _ in self._model.pool.steered]
        targets, prices = (
            solution[data].reshape(len(names), -1)
            for data in (model.steering.target, model.steering.price)
        )
        steering = dict(zip(names, zip(targets, prices, strict=True), strict=True))
        imbalance = solution[model.earns], solution[model.charged]
        case = self._case(
            1, window, self.states, steering, imbalance, self.settings.penalty_eur_mwh
        )
        position_mw = self.position_mw(window.steps)
        peak = weights.PEAK_HOURS * self.settings.penalty_eur_mwh
        self.intraday.append(
            Problem([case], position_mw, 0 * position_mw, self._lp_optimum(), peak)
        )
        return setpoints

    def _lp_optimum(self) -> float:
        solution = self._solution
        return solution.objective - solution.gap * max(abs(solution.objective), 1.0)

    def _case(
        self,
        probability: float,
        window: Window,
        states: dict[str, Any],
        steering: dict[str, tuple[Array, Array]],
        imbalance: tuple[Array, Array],
        loss_eur_mwh: float,
    ) -> Case:
        ones = np.ones(len(window.steps))
        given: dict[str, Array] = defaultdict(lambda: 0 * ones)
        stores, chps, backup = [], [], {}
        for unit in self.units:
            network = getattr(unit, "heat_network", POWER)
            if isinstance(unit, Generator):
                given[network] += unit.available_mw(window)
            elif isinstance(unit, Load | HeatLoad):
                given[network] -= unit.demand_mw(window)
            elif isinstance(unit, Chp):
                chps.append(unit)
            elif isinstance(unit, HeatBackup):
                last_resort = weights.LAST_RESORT * self.settings.dearest_eur_mwh
                backup[network] = unit.cost_eur_mwh + last_resort
            elif isinstance(unit, EvFleet):
                most, driven, floor, ceiling = unit.envelope(self.clock, window.steps)
                power = most, 0.0, unit.efficiency, 0.0, 0.0
                energy = states[unit.name][ENERGY], driven, floor, ceiling
                stores.append(Storage(unit.name, network, *power, *energy, *steering[unit.name]))
            else:
                assert isinstance(unit, Store), f"no peer models a {unit.kind}"
                one_way, lost = unit.one_way_efficiency, loss_eur_mwh * _weight(unit)
                costs = (unit.cost_eur_mwh + lost * x for x in (1 - one_way, 1 / one_way - 1))
                power = (unit.p_max_mw * ones, unit.p_max_mw, one_way, *costs)
                limits = unit.energy_min_mwh * ones, unit.energy_max_mwh * ones
                energy = (states[unit.name][ENERGY], 0 * ones, *limits)
                stores.append(Storage(unit.name, network, *power, *energy, *steering[unit.name]))
        return Case(probability, dict(given), stores, chps, backup, *imbalance)


def _weight(unit: Any) -> float:
    return HEAT_WEIGHT if isinstance(unit, HeatStore) else 1.0
