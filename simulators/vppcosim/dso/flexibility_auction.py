"""The auction of a local flexibility market, as linear programs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vppcosim.clock import Array

_TIE_EUR_MWH = 1e-4  # so that nothing is bought only because it is free
_LEAST_EFFECT = 1e-3  # a MW that relieves less than this is not worth the dearest price
_ROUNDING_MW = 1e-7


@dataclass(frozen=True)
class Auction:
    """Buy from 0 to `offered_mw` of each offer, so that `effect @ bought >= needed_mw`."""

    offered_mw: Array
    price_eur_mwh: Array
    """By offer; none is negative."""
    effect: Array
    """By limit and offer: the relief per MW bought, where the most effective bus has 1."""
    needed_mw: Array
    """By limit. Negative where room is left."""

    def clear(self) -> Array:
        """By offer: the cheapest MW that meet all limits, or else come as close as any can."""
        limits, offers = self.effect.shape
        shortfall_price = (self.price_eur_mwh.max(initial=0.0) + 1) / _LEAST_EFFECT
        bought = _minimise(
            np.concatenate([self.price_eur_mwh + _TIE_EUR_MWH, np.full(limits, shortfall_price)]),
            -np.hstack([self.effect, np.eye(limits)]),
            -self.needed_mw,
            [*((0, mw) for mw in self.offered_mw), *[(0, None)] * limits],
        )[:offers]
        return np.where(bought > _ROUNDING_MW, np.minimum(bought, self.offered_mw), 0.0)

    def marginal_prices(self, bought_mw: Array) -> Array:
        """By offer: the price at its bus, which is its effects times the limits' shadow prices.

        Where several sets of shadow prices fit the result, as when all offers are taken, it is the
        one that costs least. With one limit, the dearest relief that was bought sets it.
        """
        asked = self.price_eur_mwh + _TIE_EUR_MWH
        taken, left = bought_mw > 0, bought_mw < self.offered_mw - _ROUNDING_MW
        binds = self.effect @ bought_mw < self.needed_mw + 10 * _ROUNDING_MW
        if not taken.any():
            return np.zeros(len(asked))
        by_offer = self.effect.T
        shadow_prices = _minimise(
            np.maximum(self.effect @ bought_mw, _ROUNDING_MW),
            np.vstack([-by_offer[taken], by_offer[left]]),
            np.concatenate([-asked[taken], asked[left] + _TIE_EUR_MWH]),
            [(0, None if binding else 0) for binding in binds],
        )
        prices = by_offer @ shadow_prices - _TIE_EUR_MWH
        return np.where(taken, np.maximum(prices, self.price_eur_mwh), prices)


def _minimise(
    cost: Array, rows: Array, at_most: Array, bounds: Sequence[tuple[float, float | None]]
) -> Array:
    from scipy.optimize import linprog

    result = linprog(cost, A_ub=rows, b_ub=at_most, bounds=bounds)
    if not result.success:
        raise RuntimeError(f"the flexibility auction was not solved: {result.message}")
    return np.asarray(result.x)
