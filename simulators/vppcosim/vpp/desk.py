"""The optimising VPP's problems at day-ahead and session gates."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from vppcosim.messages import DAY_AHEAD, PRICE, Case, Forecast
from vppcosim.units import State, Window
from vppcosim.units.dispatchable import Hydro
from vppcosim.vpp.pooling import Pooling
from vppcosim.vpp.trading import Scenario, Trades, TradingModel
from vppcosim.vpp.uncontrolled import starting_states
from vppcosim.vpp.weights import TRADING_EUR_MWH, rules_for

if TYPE_CHECKING:
    from vppcosim.vpp.optimising import OptimisingVpp

_MODELS_KEPT = 12  # a day's gates; those of a day with a clock change push out the oldest


class TradingDesk:
    """Keeps a model alive for each shape of gate, and solves it for its VPP."""

    def __init__(self, vpp: "OptimisingVpp") -> None:
        self._vpp = vpp
        self._models: dict[Hashable, TradingModel] = {}

    def day_ahead(
        self, forecast: Forecast, stochastic: bool = True, penalty_eur_mwh: float | None = None
    ) -> Trades:
        """The sale that earns most, over the forecast's scenarios or for its point forecast."""
        cases = list(forecast.scenarios()) if stochastic else _point(forecast)
        states = self.day_start(forecast)
        return self._solve(DAY_AHEAD, forecast, cases, states, penalty_eur_mwh=penalty_eur_mwh)

    def delivery(self, forecast: Forecast) -> Trades:
        """The plan that delivers what the day-ahead auction has cleared."""
        no_trade = 2 * self._vpp.settings.penalty_eur_mwh
        states = self.day_start(forecast)
        return self._solve("delivery plan", forecast, _point(forecast), states, no_trade)

    def session(self, forecast: Forecast, states: Mapping[str, State]) -> Trades:
        """The trades on top of the position: (2) and (5) of Oladimeji et al., or the fewest."""
        settings = self._vpp.settings
        seeks_profit = settings.intraday == "profit"
        fee = TRADING_EUR_MWH if seeks_profit else settings.penalty_eur_mwh
        price = settings.intraday_price if seeks_profit else None
        return self._solve(forecast.gate.market, forecast, _point(forecast), states, fee, price)

    def day_start(self, forecast: Forecast) -> dict[str, State]:
        """The initial states, to which stores return; but a plant left running is running."""
        initial, step = self._midnight(forecast, 0), forecast.gate.first_step
        committed = {u.name: initial[u.name] for u in self._vpp.units if isinstance(u, Hydro)}
        return initial | self._vpp.levels.after(step - 1, committed)

    def _midnight(self, forecast: Forecast, days_later: int) -> dict[str, State]:
        clock = self._vpp.clock
        day = clock.day_of(forecast.gate.first_step) + days_later
        return starting_states(self._vpp.units, clock, day)

    def _solve(
        self,
        problem: str,
        forecast: Forecast,
        cases: list[Case],
        states: Mapping[str, State],
        fee_eur_mwh: float = 0.0,
        price: str | None = PRICE,
        penalty_eur_mwh: float | None = None,
    ) -> Trades:
        """Without a `price`, the aim is balance."""
        vpp, settings, gate = self._vpp, self._vpp.settings, forecast.gate
        steps = gate.planned[: gate.steps]
        pooling = Pooling(vpp.units, states, self._apart(gate.market))
        rules = rules_for(
            settings, "day_ahead" if gate.market == DAY_AHEAD else "intraday", price is None
        )
        shape = len(steps), rules, gate.product_steps, len(cases)
        key = *shape, tuple(unit.model_dump_json() for unit in pooling.units)
        model = self._models.pop(key, None) or TradingModel(
            pooling.units, *shape, settings.network, settings.solver
        )
        if settings.solver.keep_alive:
            self._models[key] = model
            if len(self._models) > _MODELS_KEPT:
                del self._models[next(iter(self._models))]
        scenarios = []
        for case in cases:
            profiles = {n: np.array(values[: len(steps)]) for n, values in case.profiles.items()}
            prices = profiles[price] if price else np.zeros(len(steps))
            scenarios.append(Scenario(case.probability, Window(vpp.clock, steps, profiles), prices))
        trades = model.solve(
            scenarios,
            pooling.states(states),
            pooling.states(self._midnight(forecast, 1)),
            # When balancing, what a product cannot follow is worse than what it can.
            (penalty_eur_mwh or settings.penalty_eur_mwh) * (1.0 if price else 1.1),
            vpp.position_mw(steps),
            fee_eur_mwh,
            vpp.levels,
        )
        vpp.log(gate.first_step, problem, trades.solution)
        return replace(trades, levels=pooling.shared_out(trades.levels))

    def _apart(self, market: str) -> set[str]:
        """The units that are not pooled."""
        settings, units = self._vpp.settings, self._vpp.units
        if not (settings.pooling and settings.solver.keep_alive):
            return {unit.name for unit in units}
        apart = set(settings.network.units if settings.network else ())
        if market != DAY_AHEAD:  # by then their levels have drifted apart
            apart.update(name for name, state in self._vpp.metered_states.items() if state)
        return apart


def _point(forecast: Forecast) -> list[Case]:
    return [Case(probability=1.0, profiles=forecast.profiles)]
