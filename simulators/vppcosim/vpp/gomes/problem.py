"""The stochastic bid of Gomes et al., (25) to (30), with CVaR and bid curves.

With one unit it is (13) to (18) or (19) to (24). Putting (27) and (28) into (25) leaves what the
output would earn at the day-ahead price, which no bid changes, less the cost of imbalances.
"""

import itertools
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.optimisation.program import Program
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.vpp.gomes.scenarios import Scenarios

_TOLERANCE_EUR = 1e-6
_TAIL_MARGIN = 1.3  # a few more rows at once save a round


def optimal_bid(
    scenarios: Scenarios,
    risk_aversion: float = 0.0,
    confidence: float = 0.95,
    curves: bool = False,
    solver: SolverSettings | None = None,
) -> Array:
    """The sale by scenario and product, which only with `curves` depends on the scenario's price.

    It maximises (1 - risk_aversion) times the expected profit plus risk_aversion times its CVaR.
    """
    problem = _Problem(scenarios, curves)
    if risk_aversion:
        return problem.risk_averse(risk_aversion, confidence, solver)
    return problem.risk_neutral(solver)


def _numbered(*tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the distinct entries of each column, in rising order and column after column.

    Returns each entry's number, and for each number the flat place of one such entry.
    """
    keys = [table.T for table in tables]
    order = np.lexsort(keys[::-1], axis=1)
    is_new = np.ones(order.shape, dtype=bool)
    is_new[:, 1:] = np.any([np.diff(np.take_along_axis(k, order, 1)) != 0 for k in keys], axis=0)
    numbers = np.empty(order.shape, dtype=np.int64)
    np.put_along_axis(numbers, order, is_new.cumsum().reshape(order.shape) - 1, 1)
    return numbers.T, order[is_new] * len(order) + np.nonzero(is_new)[0]


class _Problem:
    """Scenarios that share a bid and an output in a product share its deviation too.

    So 10 x 10 x 10 x 10 scenarios need at most 100 deviations an hour, and nothing is lost.
    """

    def __init__(self, scenarios: Scenarios, curves: bool) -> None:
        self.scenarios = s = scenarios
        self.bid_of, bids = _numbered(s.price if curves else np.zeros_like(s.price))
        self.deviation_of, deviations = _numbered(self.bid_of, s.output_mw)
        product = (bids % len(s.hours)).tolist()
        bid, output_mw = (table.flat[deviations].tolist() for table in (self.bid_of, s.output_mw))
        least, most = s.output_mw.min(axis=0).tolist(), s.output_mw.max(axis=0).tolist()

        self.model = m = pyo.ConcreteModel("Gomes bid")
        # (26), tightened: beyond the scenarios' outputs a bid only adds imbalance to all of them.
        m.sold = pyo.Var(
            range(len(bids)), bounds=lambda _, b: (least[product[b]], most[product[b]])
        )
        m.deviations = pyo.RangeSet(0, len(deviations) - 1)
        # The upper limits (29) and (30) follow from (26).
        m.surplus = pyo.Var(m.deviations, domain=pyo.NonNegativeReals)
        m.deficit = pyo.Var(m.deviations, domain=pyo.NonNegativeReals)
        m.balance = pyo.Constraint(  # (27), (28)
            m.deviations,
            rule=lambda m, d: m.sold[bid[d]] + m.surplus[d] - m.deficit[d] == output_mw[d],
        )
        m.curve_rises = pyo.Constraint(
            [b for b, (one, other) in enumerate(itertools.pairwise(product)) if one == other],
            rule=lambda m, b: m.sold[b] <= m.sold[b + 1],
        )
        weights = np.outer(s.probability, s.hours)
        discounts, premiums = np.zeros((2, len(deviations)))
        np.add.at(discounts, self.deviation_of, weights * s.discount)
        np.add.at(premiums, self.deviation_of, weights * s.premium)
        self.expected_imbalance_cost = self._imbalance_cost(  # (25)
            np.arange(len(deviations)), discounts, premiums
        )

    def _imbalance_cost(self, deviations: np.ndarray, discounts: Array, premiums: Array) -> Any:
        sides = (self.model.surplus, discounts), (self.model.deficit, premiums)
        return pyo.quicksum(
            eur_per_mw * side[d]
            for side, costs in sides
            for d, eur_per_mw in zip(deviations.tolist(), costs.tolist(), strict=True)
            if eur_per_mw
        )

    def risk_neutral(self, solver: SolverSettings | None) -> Array:
        program = Program(self.model, self.expected_imbalance_cost, solver=solver)
        return program.solve()[self.model.sold][self.bid_of]

    def risk_averse(self, weight: float, confidence: float, solver: SolverSettings | None) -> Array:
        """Rockafellar and Uryasev's CVaR. A scenario gets its row once it falls into the tail."""
        m, s, tail = self.model, self.scenarios, 1 - confidence
        best_eur = s.profits_eur(s.output_mw)
        m.value_at_risk = pyo.Var([0], bounds=(None, best_eur.max()))
        cost = (1 - weight) * self.expected_imbalance_cost - weight * m.value_at_risk[0]
        program = Program(m, cost, solver=solver)
        is_open = np.ones(len(best_eur), dtype=bool)
        with ExitStack() as extensions:
            while True:
                solution = program.solve()
                sold_mw = solution[m.sold][self.bid_of]
                profits = s.profits_eur(sold_mw)
                below = is_open & (profits < solution[m.value_at_risk][0] - _TOLERANCE_EUR)
                if not below.any():
                    return sold_mw
                worst = np.flatnonzero(below)[np.argsort(profits[below], kind="stable")]
                count = np.searchsorted(np.cumsum(s.probability[worst]), _TAIL_MARGIN * tail) + 1
                is_open[worst[:count]] = False
                block = self._shortfalls(worst[:count].tolist(), best_eur, weight / tail)
                extensions.enter_context(program.extended(block))

    def _shortfalls(self, rows: list[int], best_eur: Array, weight: float) -> Any:
        m, s = self.model, self.scenarios

        def below_value_at_risk(block: Any, row: int) -> Any:
            imbalance_cost = self._imbalance_cost(
                self.deviation_of[row], s.hours * s.discount[row], s.hours * s.premium[row]
            )
            return m.value_at_risk[0] - block.shortfall[row] + imbalance_cost <= best_eur[row]

        block = pyo.Block(concrete=True)
        block.shortfall = pyo.Var(rows, domain=pyo.NonNegativeReals)
        block.below_value_at_risk = pyo.Constraint(rows, rule=below_value_at_risk)
        block.cost = pyo.quicksum(weight * s.probability[r] * block.shortfall[r] for r in rows)
        return block
