"""Sorting a gate's bids by product, and refusing those that fit none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vppcosim.clock import Array
from vppcosim.errors import RunError
from vppcosim.market.clearing import Offer, Rules
from vppcosim.messages import Bid, BlockOrder, Gate

LARGEST_ORDER_MW = 1e8


@dataclass(frozen=True)
class Orders:
    offers: list[list[Offer]]
    """The divisible orders for each product."""
    block_owners: list[str]
    block_lots: NDArray[np.int64]
    """A row for each block and a column for each product."""
    block_limits: Array


def products_of(gate: Gate) -> list[range]:
    """The steps of each product. The end of the run may cut the last one short."""
    stop = gate.first_step + gate.steps
    starts = range(gate.first_step, stop, gate.product_steps)
    return [range(start, min(start + gate.product_steps, stop)) for start in starts]


def sort_orders(gate: Gate, bids: list[Bid], rules: Rules) -> Orders:
    count = len(products_of(gate))
    offers: list[list[Offer]] = [[] for _ in range(count)]
    blocks: list[tuple[str, BlockOrder]] = []
    for bid in sorted(bids, key=lambda bid: bid.participant):
        for order in bid.orders:
            product = _first_product(gate, bid.participant, order.step, (order.mw,))
            offers[product].append(Offer(bid.participant, order.mw, order.limit_eur_mwh))
        blocks += [(bid.participant, block) for block in bid.blocks]
    lots = np.zeros((len(blocks), count), dtype=np.int64)
    for row, (owner, block) in zip(lots, blocks, strict=True):
        first = _first_product(gate, owner, block.step, block.mw)
        row[first : first + len(block.mw)] = [rules.lots(mw) for mw in block.mw]
    limits = np.array([block.limit_eur_mwh for _, block in blocks])
    return Orders(offers, [owner for owner, _ in blocks], lots, limits)


def _first_product(gate: Gate, owner: str, step: int, mw: tuple[float, ...]) -> int:
    product, off_start = divmod(step - gate.first_step, gate.product_steps)
    last_start = (product + len(mw) - 1) * gate.product_steps
    if product < 0 or last_start >= gate.steps:
        fault = f"lies outside the {gate.steps} steps that are traded from step {gate.first_step}"
    elif off_start:
        fault = (
            f"starts inside a product; they last {gate.product_steps} steps from {gate.first_step}"
        )
    elif min(mw) < 0 < max(mw):
        fault = "both buys and sells; split it into two blocks"
    elif max(map(abs, mw)) > LARGEST_ORDER_MW:
        fault = f"exceeds {LARGEST_ORDER_MW:,.0f} MW; volumes are in MW"
    else:
        return product
    raise RunError(f"the {gate.market} order of {owner!r} for step {step} {fault}")
