"""The service-centric VPP of Koraki and Strunz."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from vppcosim.actor import Setup
from vppcosim.errors import InputError
from vppcosim.messages import (
    DAY_AHEAD,
    Bid,
    Forecast,
    GridConstraint,
    MarketResult,
    ReliefRequest,
    Schedule,
    Setpoint,
    Solve,
)
from vppcosim.units import State, Unit
from vppcosim.vpp.base import Vpp
from vppcosim.vpp.flexibility import Seller
from vppcosim.vpp.orders import price_taking
from vppcosim.vpp.plan import Levels, Plan
from vppcosim.vpp.settings import OptimisingSettings
from vppcosim.vpp.strategy import Offer, Strategy
from vppcosim.vpp.uncontrolled import starting_states

if TYPE_CHECKING:
    from vppcosim.optimisation.program import Solution
    from vppcosim.vpp.desk import TradingDesk
    from vppcosim.vpp.intraday import IntradayModel
    from vppcosim.vpp.relief import Trial

_ROUNDING_MW = 0.1001  # the usual volume increment
_OVERLOAD_MW = 1e-6


class OptimisingVpp(Vpp):
    """Bids day-ahead under uncertainty, plans on a rolling horizon, and gives the DSO relief."""

    class Settings(OptimisingSettings, Vpp.Settings):
        __doc__ = OptimisingSettings.__doc__

    @classmethod
    def subscriptions(cls, settings: Any, units: list[Unit]) -> set[str]:
        strategy = Strategy.create(settings.strategy)
        names = super().subscriptions(settings, units) | strategy.subscriptions(strategy.settings)
        return names | {settings.intraday_price} if settings.intraday == "profit" else names

    @classmethod
    def problems(cls, settings: Any, units: list[Unit]) -> list[str]:
        strategy = Strategy.create(settings.strategy)
        found = [f"strategy: {problem}" for problem in strategy.problems(strategy.settings, units)]
        return found + (settings.network.problems(units) if settings.network else [])

    def start(self, setup: Setup) -> None:
        super().start(setup)
        if problems := self.problems(self.settings, self.units):
            raise InputError(*(f"vpps.{self.name}.{problem}" for problem in problems))
        self.levels = Plan()
        """The levels and commitments of the day-ahead plan, as sessions have revised them."""
        self._ahead: tuple[range, Levels] = range(0), {}
        self._offered: tuple[Forecast, Offer] | None = None
        self._models: dict[tuple[int, bool], IntradayModel] = {}
        self._initial_states = self.metered_states
        self.strategy = Strategy.create(self.settings.strategy)
        self.strategy.start(self)
        self.seller = Seller(self)

    @cached_property
    def desk(self) -> "TradingDesk":
        """The day-ahead and session problems."""
        from vppcosim.vpp.desk import TradingDesk

        return TradingDesk(self)

    def bid(self, forecast: Forecast) -> Bid:
        gate = forecast.gate
        if not gate.steps:
            return Bid(participant=self.name, gate=gate)
        if gate.market == DAY_AHEAD:
            offer = self.strategy.offer(forecast)
        else:
            trades = self.desk.session(forecast, self._states_at(gate.first_step))
            offer = Offer(price_taking(gate, trades.sold_mw), levels=trades.levels)
        self._offered = forecast, offer
        return Bid(participant=self.name, gate=gate, orders=offer.orders, blocks=offer.blocks)

    def traded(self, result: MarketResult) -> None:
        super().traded(result)
        if self._offered is None or self._offered[0].gate != result.gate:
            return
        (forecast, offer), self._offered = self._offered, None
        steps, levels = result.gate.planned[: result.gate.steps], offer.levels
        if result.gate.market == DAY_AHEAD and not self._cleared_as_planned(offer, steps):
            has_levels = any(self.metered_states.values())
            levels = self.desk.delivery(forecast).levels if has_levels else {}
        self.levels.update(steps, levels or {})

    def plan(self, forecast: Forecast) -> dict[str, Setpoint]:
        from vppcosim.vpp.relief import Trial

        self._model = self._loaded_model()
        return self.adopt(Trial.unconstrained(self._model), "intraday")

    def reschedule(self, request: ReliefRequest) -> Schedule:
        if self.settings.relief.enabled and (request.tender or request.awards_mw):
            return self.seller.answer(request)
        return super().reschedule(request)

    def replan(self, request: ReliefRequest) -> dict[str, Setpoint]:
        if not self.settings.relief.enabled:
            return self.setpoints
        return self.adopt(self._relieve(request.constraints), "relief")

    def trial(self, constraints: Sequence[GridConstraint] = ()) -> "Trial":
        """The best plan and its cost under constraints that count from the latest schedule.

        The schedule stays as it is. Call it after `schedule`, for the step under validation.
        """
        trial = self._relieve(constraints)
        self.log(self.forecast.gate.first_step, "trial", trial.solution)
        return trial

    def adopt(self, trial: "Trial", problem: str | None = None) -> dict[str, Setpoint]:
        """Makes a trial's later steps the outlook, and returns its set-points for `replan`."""
        gate = self.forecast.gate
        if problem:
            self.log(gate.first_step, problem, trial.solution)
        if self._model.overload_mw(trial.solution) > _OVERLOAD_MW:
            self.solves.append(
                Solve(step=gate.first_step, problem="own network", status="overloaded", seconds=0.0)
            )
        self.outlook_mw = {n: tuple(trial.powers_mw[n][1:].tolist()) for n in self._on_grid}
        self._ahead = gate.planned, trial.levels
        return trial.setpoints

    def log(self, step: int, problem: str, solution: "Solution") -> None:
        """Adds a solve to the `solves` table."""
        status, seconds, gap = solution.status, solution.seconds, solution.gap
        self.solves.append(
            Solve(step=step, problem=problem, status=status, seconds=seconds, gap=gap)
        )

    def save_state(self) -> dict[str, Any]:
        for model in self._models.values():
            model.program.forget()
        steps, levels = self._ahead
        self.levels.drop_before(steps.start - 1)
        return super().save_state() | {
            "levels": self.levels.dump(),
            "ahead_steps": [steps.start, steps.stop],
            "ahead": {n: {k: v.tolist() for k, v in keys.items()} for n, keys in levels.items()},
            "strategy": self.strategy.save_state(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self.levels = Plan.load(state["levels"])
        ahead = {n: {k: np.array(v) for k, v in keys.items()} for n, keys in state["ahead"].items()}
        self._ahead = range(*state["ahead_steps"]), ahead
        self.strategy.load_state(state["strategy"])

    def _relieve(self, constraints: Sequence[GridConstraint]) -> "Trial":
        from vppcosim.vpp.relief import relieve

        model = self._model if self.settings.solver.keep_alive else self._loaded_model()
        step = self.forecast.gate.first_step
        return relieve(model, step, constraints, self.setpoints, self.outlook_mw)

    def _loaded_model(self) -> "IntradayModel":
        from vppcosim.vpp.intraday import IntradayModel

        window, settings = self.window(self.forecast), self.settings
        periods = len(window.steps)
        key = periods, settings.intraday == "profit" and self.forecast.gate.steps > 0
        model = self._models.get(key) or IntradayModel(self.units, periods, settings, key[1])
        # Shorter horizons come back only if the auction closes late, and then every day.
        if settings.solver.keep_alive and (window.steps.stop < self.clock.steps):
            self._models[key] = model
        position_mw = self.position_mw(window.steps)
        model.load(window, self.states, position_mw, self.levels, self._initial_states)
        return model

    def _cleared_as_planned(self, offer: Offer, steps: range) -> bool:
        if offer.levels is None or offer.planned_mw is None:
            return False
        tolerance = max(_ROUNDING_MW, 0.01 * np.abs(offer.planned_mw).max())
        return bool(np.abs(self.position_mw(steps) - offer.planned_mw).max() <= tolerance)

    def _states_at(self, step: int) -> dict[str, State]:
        """The states expected at a later step's start: by the rolling plan, as far as it looks."""
        (steps, levels), day = self._ahead, self.clock.day_of(step)
        if step <= steps.start + 1:
            return self.expected_states()
        if step - 1 in steps:
            rolling = Plan()
            rolling.update(steps, levels)
            return rolling.after(step - 1, self.expected_states())
        if step == self.clock.day_steps(day).start:
            return self.levels.after(step - 1, starting_states(self.units, self.clock, day))
        return self.levels.after(step - 1, self.expected_states())
