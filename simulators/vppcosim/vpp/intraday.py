"""The rolling intraday problem: equations (4) to (6) and (19) of Koraki and Strunz."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.optimisation.program import Solution, building
from vppcosim.units import State, Unit, Window
from vppcosim.vpp import weights
from vppcosim.vpp.plan import Plan
from vppcosim.vpp.pool import PoolModel
from vppcosim.vpp.settings import OptimisingSettings
from vppcosim.vpp.steering import Steering


class IntradayModel:
    """Delivers the position at least cost or, if it `seeks_profit`, trades at forecast prices."""

    @building()
    def __init__(
        self, units: Sequence[Unit], periods: int, settings: OptimisingSettings, seeks_profit: bool
    ) -> None:
        self.settings, self.seeks_profit = settings, seeks_profit
        model = self._model = pyo.ConcreteModel("intraday")
        rules = weights.rules_for(settings, "intraday", balancing=not seeks_profit)
        pool = self.pool = PoolModel(units, periods, rules, model)
        steps = pool.steps
        self._network = settings.network.add_to(pool) if settings.network else None
        self._steering = steering = Steering(pool, steps)
        model.position, model.earns, model.charged = pyo.Var(steps), pyo.Var(steps), pyo.Var(steps)
        model.surplus = pyo.Var(steps, domain=pyo.NonNegativeReals)
        model.deficit = pyo.Var(steps, domain=pyo.NonNegativeReals)
        model.balance = pyo.Constraint(  # (4)
            steps, rule=lambda m, t: pool.power[t] - m.position[t] == m.surplus[t] - m.deficit[t]
        )
        imbalance_cost = STEP_HOURS * sum(  # (19)
            model.charged[t] * model.deficit[t] - model.earns[t] * model.surplus[t] for t in steps
        )
        tie_break = 0.0
        if not seeks_profit:
            model.peak = pyo.Var()
            model.below_peak = pyo.Constraint(
                steps, rule=lambda m, t: m.surplus[t] + m.deficit[t] <= m.peak
            )
            tie_break = weights.PEAK_HOURS * settings.penalty_eur_mwh * model.peak
        self.program = pool.program(  # (6)
            pool.cost + imbalance_cost + pool.penalty + steering.cost + tie_break,
            [model.position, model.earns, model.charged, *steering.data],
            settings.solver,
        )

    def load(
        self,
        window: Window,
        states: Mapping[str, State],
        position_mw: Array,
        plan: Plan,
        unplanned: Mapping[str, State],
    ) -> None:
        """Sets the data of a gate. Where the plan has no level, the aim is that of `unplanned`."""
        model, program, steps = self._model, self.program, window.steps
        penalty = self.settings.penalty_eur_mwh
        self.pool.load(program, window, states, plan)
        program.set(model.position, position_mw)
        firm, interim = np.zeros(len(steps)), np.zeros(len(steps))
        tracking = weights.TRACKING_PER_HOUR * STEP_HOURS * penalty
        if self.seeks_profit:
            price = window.profile(self.settings.intraday_price)
            program.set(model.earns, price - weights.TRADING_EUR_MWH)
            program.set(model.charged, price + weights.TRADING_EUR_MWH)
            # What lies beyond the horizon is unknown, so the stores must end it as planned.
            day_end = firm[-1] = weights.DAY_END * float(np.abs(price).max()) + penalty
        else:
            discounted = penalty * (1 - weights.LEAD_DISCOUNT_PER_STEP * np.arange(len(steps)))
            program.set(model.earns, -discounted)
            program.set(model.charged, discounted)
            interim[-1] += weights.HORIZON_END * penalty
            day_end = weights.DAY_END * penalty
        midnight = window.clock.day_steps(window.clock.day_of(steps.start)).stop
        if midnight <= steps.stop:
            firm[midnight - steps.start - 1] = day_end
        targets = {
            (name, key): plan.values(name, key, steps, unplanned[name][key])
            for name, key in self._steering.levels
        }
        self._steering.load(program, targets, firm, interim, tracking)

    def overload_mw(self, solution: Solution) -> float:
        """By how much the first step breaks the limits of the VPP's own network."""
        return 0.0 if self._network is None else float(solution[self._network.overload][0])
