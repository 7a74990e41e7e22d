"""From the sale in each price scenario to orders that an auction can clear."""

from collections.abc import Mapping

import numpy as np

from vppcosim.clock import Array
from vppcosim.messages import Order
from vppcosim.vpp.orders import MW_DECIMALS


def curve_orders(
    step: int, prices: Array, sold_mw: Array, switched_off: Mapping[float, float]
) -> list[Order]:
    """One product's orders, which sell `sold_mw` at each of `prices`.

    `switched_off` gives, for each price below which a unit stops, the most that the others can
    then deliver. The volume steps up at such a price, or else halfway between two of `prices`.
    """
    prices, first = np.unique(prices, return_index=True)
    thresholds = sorted(switched_off)
    limits = [-np.inf]
    for low, high in zip(prices[:-1].tolist(), prices[1:].tolist(), strict=True):
        limits.append(max((p for p in thresholds if low < p <= high), default=(low + high) / 2))
    orders, offered = [], 0.0
    for limit in sorted({*limits, *thresholds}):
        planned = sold_mw[first[np.searchsorted(limits, limit, side="right") - 1]]
        running = min((switched_off[p] for p in thresholds if limit < p), default=np.inf)
        if (more := round(float(min(planned, running)) - offered, MW_DECIMALS)) > 0:
            limit_eur_mwh = limit if np.isfinite(limit) else None
            orders.append(Order(step=step, mw=more, limit_eur_mwh=limit_eur_mwh))
            offered += more
    return orders
