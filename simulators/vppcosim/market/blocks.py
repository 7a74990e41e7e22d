"""Which all-or-nothing orders to accept: the most welfare with none accepted at a loss."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from vppcosim.clock import Array
from vppcosim.market.clearing import Clearing

_TOLERANCE_EUR = 1e-5
_ACCEPTANCE_BONUS_EUR = 1e-4  # so that a block priced exactly at the market is accepted


@dataclass(frozen=True)
class Selection:
    accepted: tuple[int, ...]
    proven: bool
    """Whether the search ended before its limit, so that no selection is better."""


def select_blocks(
    lots: NDArray[np.int64],
    limits: Array,
    lot_mwh: Array,
    clear: Callable[[int, int], Clearing | None],
    price_of: Callable[[Clearing], float],
    node_limit: int,
) -> Selection:
    """Branch and bound over the blocks, whose `lots` hold a row each and a column per product.

    `clear(product, lots)` clears a product with a fixed volume, and `lot_mwh` is the energy of one
    lot in each. Welfare is concave in the volumes, so further blocks can add no more than they
    would earn at the present prices: that is the bound.
    """
    mwh = lots * lot_mwh
    asked_eur = limits * mwh.sum(axis=1)
    products = np.flatnonzero(lots.any(axis=0)).tolist()
    lots, mwh, lot_mwh = lots[:, products], mwh[:, products], lot_mwh[products]

    @cache
    def outcome(product: int, fixed_lots: int) -> tuple[float, float]:
        clearing = clear(product, fixed_lots)
        return (clearing.welfare, price_of(clearing)) if clearing else (math.nan, math.nan)

    def evaluate(accepted: list[int]) -> tuple[float, Array]:
        """The welfare, and what each block would gain at the prices. NaN if it cannot clear."""
        fixed: Sequence[int] = lots[accepted].sum(axis=0).tolist()
        outcomes = [outcome(*pair) for pair in zip(products, fixed, strict=True)]
        welfare, prices = np.reshape(outcomes, (-1, 2)).T
        bonus = _ACCEPTANCE_BONUS_EUR * len(accepted)
        return welfare @ lot_mwh - asked_eur[accepted].sum() + bonus, mwh @ prices - asked_eur

    best: list[int] = []
    best_welfare, first_gains = evaluate(best)
    order = np.argsort(-first_gains, kind="stable").tolist()
    stack: list[tuple[list[int], int]] = [([], 0)]
    for _ in range(node_limit):
        if not stack:
            break
        accepted, decided = stack.pop()
        welfare, gains = evaluate(accepted)
        if welfare > best_welfare + _TOLERANCE_EUR and (gains[accepted] >= -_TOLERANCE_EUR).all():
            best, best_welfare = accepted, welfare
        undecided = order[decided:]
        bound = welfare + np.maximum(gains[undecided] + _ACCEPTANCE_BONUS_EUR, 0).sum()
        # A volume that finds no counterpart gives no bound: an opposite block may yet take it.
        if undecided and (math.isnan(bound) or bound > best_welfare + _TOLERANCE_EUR):
            branches = [(accepted, decided + 1), ([*accepted, undecided[0]], decided + 1)]
            stack += branches if gains[undecided[0]] >= -_TOLERANCE_EUR else branches[::-1]
    return Selection(tuple(sorted(best)), proven=not stack)
