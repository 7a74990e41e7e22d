"""Soft targets for the levels of stores."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from vppcosim.clock import Array
from vppcosim.optimisation.program import Program
from vppcosim.vpp.pool import PoolModel


class Steering:
    """Charges each level's distance from its target at the end of some periods."""

    def __init__(self, pool: PoolModel, periods: Sequence[int]) -> None:
        self.levels = pool.steered
        steered = list(self.levels.values())
        self._weights = np.array([each.weight for each in steered])
        self._interim_weights = np.array([each.interim_weight for each in steered])
        self._reluctance = 1 + _turns(pool) / max(len(steered), 1)
        block = self._block = pool.block.steering = pyo.Block(concrete=True)
        index = range(len(steered)), periods
        block.target, block.price = pyo.Var(*index), pyo.Var(*index)
        block.above = pyo.Var(*index, domain=pyo.NonNegativeReals)
        block.below = pyo.Var(*index, domain=pyo.NonNegativeReals)
        block.distance = pyo.Constraint(
            *index,
            rule=lambda b, k, t: (
                steered[k].values[t] - b.target[k, t] == b.above[k, t] - b.below[k, t]
            ),
        )
        self.cost: Any = sum(
            block.price[i] * (block.above[i] + block.below[i]) for i in block.price
        )
        self.data = [block.target, block.price]

    def load(
        self,
        program: Program,
        targets: Mapping[tuple[str, str], ArrayLike],
        eur_mwh: ArrayLike,
        interim_eur_mwh: ArrayLike = 0.0,
        tracking_eur_mwh: float = 0.0,
    ) -> None:
        """Sets the targets, and for each period the price of missing one: firm and interim.

        The price for tracking differs a little by unit, which settles who departs first.
        """
        prices = np.outer(self._weights, np.asarray(eur_mwh))
        prices = prices + np.outer(self._interim_weights, np.asarray(interim_eur_mwh))
        prices += (tracking_eur_mwh * self._weights * self._reluctance)[:, None]
        program.set(self._block.target, np.ravel([targets[key] for key in self.levels]))
        program.set(self._block.price, prices.ravel())


def _turns(pool: PoolModel) -> Array:
    """Each steered level's place in line: units off the grid first, and then the larger ones."""
    units = [pool.units[name] for name, _ in pool.steered]
    keys = [(u.bus is not None, -getattr(u, "p_max_mw", 0.0), u.name) for u in units]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__)).astype(float)
