"""One day of the example's VPP by the hour, as in the paper: day-ahead, then each session."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vppcosim.clock import Array
from vppcosim.cosim.agenda import agenda
from vppcosim.forecaster import Forecaster
from vppcosim.messages import DAY_AHEAD, INTRADAY, PRICE, Forecast, Gate
from vppcosim.scenario.preparation import prepare
from vppcosim.scenario.schema import Scenario
from vppcosim.units import State, Unit, Window, make_unit
from vppcosim.units.demand import PROFILE, FlexibleDemand
from vppcosim.vpp import trading
from vppcosim.vpp.plan import Plan
from vppcosim.vpp.pool import Rules
from vppcosim.vpp.settings import OptimisingSettings
from vppcosim.vpp.uncontrolled import starting_states
from vppcosim.vpp.weights import TRADING_EUR_MWH

HOUR = 4  # steps
_RULES = Rules(stride=HOUR, spill_eur_mwh=0.0)  # (6): renewable output may be held back freely
_NO_IMBALANCE_EUR_MWH = 1000.0  # the paper has none, and this keeps it so


@dataclass(frozen=True)
class Outcome:
    """The day as it stands after a gate."""

    revenue_eur: float
    cost_eur: float
    sold_mw: Array
    powers_mw: dict[str, Array]
    plan: Plan

    @property
    def profit_eur(self) -> float:
        return self.revenue_eur - self.cost_eur


class Day:
    def __init__(self, scenario: Scenario) -> None:
        prepared = prepare(scenario)
        (name,) = prepared.vpps
        self.clock = prepared.clock
        self.units = [make_unit(parameters) for parameters in prepared.setups[name].units]
        self.demands = [unit for unit in self.units if isinstance(unit, FlexibleDemand)]
        self._settings = OptimisingSettings.model_validate(prepared.specs[name].options)
        spec = prepared.specs["forecaster"]
        forecaster = Forecaster.find(spec.use or "")(**spec.options)
        forecaster.start(prepared.setups["forecaster"])
        gates = (e for e in agenda(self.clock, prepared.calendar) if isinstance(e, Gate))
        self.windows = {
            gate.market: self._hourly(forecaster.forecast(gate))
            for gate in gates
            if gate.market != INTRADAY
        }

    def day_ahead(self, changed: Sequence[Unit] = ()) -> Outcome:
        """Equation (1), with `changed` in place of the units of their names."""
        window = self.windows[DAY_AHEAD]
        states = starting_states(self.units, self.clock, 0)
        trades = self._trade(changed, replace(_RULES, stage="day_ahead"), window, PRICE, states)
        plan = Plan()
        plan.update(window.steps, trades.levels)
        revenue = float(trades.sold_mw @ window.profile(PRICE))
        return Outcome(revenue, trades.cost_eur, trades.sold_mw, trades.powers_mw, plan)

    def after_sessions(self, changed: Sequence[Unit], before: Outcome) -> Outcome:
        """Equations (2) and (5) for each session in turn."""
        plan, price = Plan.load(before.plan.dump()), self._settings.intraday_price
        revenue, sold = before.revenue_eur, before.sold_mw.copy()
        powers = {name: mw.copy() for name, mw in before.powers_mw.items()}
        initial = starting_states(self.units, self.clock, 0)
        sessions = [window for market, window in self.windows.items() if market != DAY_AHEAD]
        firsts = [window.steps.start // HOUR for window in sessions]
        cost = sum(d.profiles[self.chosen(before, d)].cost_eur for d in self.demands)
        for window, first, stop in zip(sessions, firsts, [*firsts[1:], len(sold)], strict=True):
            states = plan.after(window.steps.start - HOUR, initial)
            trades = self._trade(changed, _RULES, window, price, states, sold[first:], plan)
            plan.update(window.steps, trades.levels)
            revenue += float(trades.sold_mw @ window.profile(price))
            cost += float(trades.costs_eur[: stop - first].sum())  # no later session revises these
            sold[first:] += trades.sold_mw
            for name, mw in trades.powers_mw.items():
                powers[name][first:] = mw
        return Outcome(revenue, cost, sold, powers, plan)

    @staticmethod
    def chosen(outcome: Outcome, demand: FlexibleDemand) -> int:
        return round(outcome.plan.units[demand.name][PROFILE][0])

    def _trade(
        self,
        changed: Sequence[Unit],
        rules: Rules,
        window: Window,
        price: str,
        states: Mapping[str, State],
        position_mw: Array | float = 0.0,
        plan: Plan | None = None,
    ) -> trading.Trades:
        units = list({unit.name: unit for unit in (*self.units, *changed)}.values())
        model = trading.TradingModel(
            units, len(window.steps), rules, network=self._settings.network
        )
        return model.solve(
            [trading.Scenario(1.0, window, window.profile(price))],
            states,
            starting_states(units, self.clock, 1),
            _NO_IMBALANCE_EUR_MWH + float(np.abs(window.profile(price)).max()),
            position_mw,
            TRADING_EUR_MWH if plan else 0.0,
            plan,
        )

    def _hourly(self, forecast: Forecast) -> Window:
        profiles = {
            name: np.reshape(values, (-1, HOUR)).mean(axis=1)
            for name, values in forecast.profiles.items()
        }
        return Window(self.clock, forecast.gate.planned[::HOUR], profiles)
