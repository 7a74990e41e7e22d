"""From planned power to orders."""

import numpy as np
from numpy.typing import ArrayLike

from vppcosim.messages import Gate, Order

MW_DECIMALS = 6  # what a solver leaves below this is no order


def price_taking(gate: Gate, mw: ArrayLike) -> tuple[Order, ...]:
    """An order at any price for each product, for the mean of `mw` over the product's steps."""
    traded = np.asarray(mw, dtype=float)[: gate.steps].tolist()
    orders = []
    for first in range(0, len(traded), gate.product_steps):
        product = traded[first : first + gate.product_steps]
        if volume := round(sum(product) / len(product), MW_DECIMALS):
            orders.append(Order(step=gate.first_step + first, mw=volume))
    return tuple(orders)
