"""The bidding problem: (1) to (3) of Koraki and Strunz; (1), (2) and (5) of Oladimeji et al."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.optimisation.program import Program, Solution, building
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.units import State, Unit, Window
from vppcosim.vpp.network import OwnNetwork
from vppcosim.vpp.plan import Levels, Plan
from vppcosim.vpp.pool import PoolModel, Rules
from vppcosim.vpp.settings import DEAREST_EUR_MWH
from vppcosim.vpp.steering import Steering
from vppcosim.vpp.weights import DAY_END


@dataclass(frozen=True)
class Scenario:
    probability: float
    window: Window
    price_eur_mwh: Array


@dataclass(frozen=True)
class Trades:
    """The best trades, and the plan behind them. All is in expectation over the scenarios."""

    sold_mw: Array
    """In each period, on top of the position."""
    levels: Levels
    powers_mw: dict[str, Array]
    solution: Solution
    scenarios: tuple[tuple[float, PoolModel], ...]
    """Each with its probability."""

    @property
    def costs_eur(self) -> Array:
        """What running the units costs in each period."""
        return np.sum([p * pool.costs_eur(self.solution) for p, pool in self.scenarios], axis=0)

    @property
    def cost_eur(self) -> float:
        return float(self.costs_eur.sum())


class TradingModel:
    """First the sale in each product; then, in each scenario, the units and the imbalance."""

    @building()
    def __init__(
        self,
        units: Sequence[Unit],
        periods: int,
        rules: Rules,
        product_periods: int = 1,
        scenarios: int = 1,
        network: OwnNetwork | None = None,
        solver: SolverSettings | None = None,
    ) -> None:
        model = self.model = pyo.ConcreteModel(f"{rules.stage} trading")
        steps = range(periods)
        products = range(-(-periods // product_periods))
        model.net = pyo.Var(products)
        model.trade = pyo.Expression(steps, rule=lambda m, t: m.net[t // product_periods])
        model.position, model.price, model.fee = pyo.Var(steps), pyo.Var(steps), pyo.Var()
        model.scenario = pyo.Block(range(scenarios))
        shared: dict[Any, Any] = {}
        self.pools = [PoolModel(units, periods, rules, b, shared) for b in model.scenario.values()]
        self._steerings = [Steering(pool, [periods - 1]) for pool in self.pools]
        hours = self.pools[0].hours
        cost = -hours * sum(model.price[t] * model.trade[t] for t in steps)  # (3)
        if scenarios == 1:
            model.volume = pyo.Var(products)
            model.either_way = pyo.Constraint(
                products, [1, -1], rule=lambda m, k, sign: m.volume[k] >= sign * m.net[k]
            )
            cost += hours * model.fee * sum(model.volume[t // product_periods] for t in steps)
        data = [model.position, model.price, model.fee]
        for pool, steering in zip(self.pools, self._steerings, strict=True):
            if network:
                network.add_to(pool)
            cost += self._add_recourse(pool) + steering.cost
            block = pool.block
            data += [*pool.data, *steering.data, block.probability, block.earns, block.charged]
        solver = solver or SolverSettings()
        # No scenario's plan is ever carried out, so its directions need not be settled.
        settles = scenarios == 1 or solver.directions == "binaries"
        exclusive = [pair for pool in self.pools for pair in pool.exclusive] if settles else []
        self.program = Program(model, cost, data, exclusive, solver, interior_point=not settles)

    def _add_recourse(self, pool: PoolModel) -> Any:
        model, block, steps = self.model, pool.block, pool.steps
        block.probability, block.earns, block.charged = pyo.Var(), pyo.Var(steps), pyo.Var(steps)
        block.surplus = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.deficit = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.balance = pyo.Constraint(  # (1), with the imbalance as recourse
            steps,
            rule=lambda b, t: (
                pool.power[t] - model.position[t] - model.trade[t] == b.surplus[t] - b.deficit[t]
            ),
        )
        # A variable, because a block's cost may already be a product of data and decisions.
        block.planned_cost = pyo.Var()
        block.costing = pyo.Constraint(expr=block.planned_cost == pool.cost + pool.penalty)
        return block.probability * block.planned_cost + pool.hours * sum(
            block.charged[t] * block.deficit[t] - block.earns[t] * block.surplus[t] for t in steps
        )

    def solve(
        self,
        scenarios: Sequence[Scenario],
        states: Mapping[str, State],
        final_states: Mapping[str, State],
        penalty_eur_mwh: float,
        position_mw: Array | float = 0.0,
        fee_eur_mwh: float = 0.0,
        plan: Plan | None = None,
    ) -> Trades:
        """The best trades if an imbalance costs `penalty_eur_mwh`. A fee needs one scenario."""
        model, program = self.model, self.program
        chances = [scenario.probability for scenario in scenarios]
        chances = [chance / sum(chances) for chance in chances]

        def expected(values: list[Any]) -> Any:
            return sum(chance * value for chance, value in zip(chances, values, strict=True))

        program.set(model.position, position_mw)
        program.set(model.fee, fee_eur_mwh)
        program.set(model.price, expected([scenario.price_eur_mwh for scenario in scenarios]))
        parts = zip(scenarios, chances, self.pools, self._steerings, strict=True)
        for scenario, chance, pool, steering in parts:
            price = scenario.price_eur_mwh
            pool.load(program, scenario.window, states, plan)
            program.set(pool.block.probability, chance)
            program.set(pool.block.earns, chance * (price - penalty_eur_mwh))
            program.set(pool.block.charged, chance * (price + penalty_eur_mwh))
            targets = {(name, key): final_states[name][key] for name, key in steering.levels}
            firm = DAY_END * (max(penalty_eur_mwh, DEAREST_EUR_MWH) + float(np.abs(price).max()))
            steering.load(program, targets, chance * min(firm, pool.rules.last_resort_eur_mwh / 2))
        program.forget()
        solution = program.solve()
        levels = [pool.levels(solution) for pool in self.pools]
        powers = [pool.powers_mw(solution) for pool in self.pools]
        return Trades(
            sold_mw=solution[model.trade],
            levels={
                name: {key: expected([each[name][key] for each in levels]) for key in by_key}
                for name, by_key in levels[0].items()
            },
            powers_mw={name: expected([each[name] for each in powers]) for name in powers[0]},
            solution=solution,
            scenarios=tuple(zip(chances, self.pools, strict=True)),
        )
