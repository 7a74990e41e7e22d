"""The built-in strategies: sell the planned power."""

from collections.abc import Iterator
from itertools import groupby
from typing import ClassVar

import numpy as np
from pydantic import Field

from vppcosim import settings
from vppcosim.clock import STEP_HOURS, Array
from vppcosim.messages import BlockOrder, Forecast, Gate
from vppcosim.units.dispatchable import RUNNING, Hydro
from vppcosim.vpp.orders import MW_DECIMALS, price_taking
from vppcosim.vpp.strategy import Offer, Strategy


class StochasticBidding(Strategy):
    """The two-stage problem (3) of Koraki and Strunz, over the forecast's scenarios."""

    stochastic: ClassVar[bool] = True

    class Settings(settings.Settings):
        """How it values imbalances, and what kinds of order it sends."""

        penalty_eur_mwh: float | None = Field(default=None, ge=0.01, le=1e5)
        """What the bid expects to lose on each MWh that it corrects later. Null takes the VPP's
        penalty factor, which gives up profit to trade less intraday."""
        block_orders: bool = False
        """Offers each run of a hydro plant all or nothing, at the price that covers its costs.
        Everything else is sold and bought at any price."""

    def offer(self, forecast: Forecast) -> Offer:
        gate = forecast.gate
        trades = self.vpp.desk.day_ahead(forecast, self.stochastic, self.settings.penalty_eur_mwh)
        blocks: list[BlockOrder] = []
        for unit in self.vpp.units if self.settings.block_orders else ():
            if isinstance(unit, Hydro):
                was_running = self.vpp.desk.day_start(forecast)[unit.name][RUNNING]
                running = np.append(was_running, trades.levels[unit.name][RUNNING]).round()
                blocks += _runs(unit, gate, trades.powers_mw[unit.name], running)
        rest_mw = trades.sold_mw.copy()
        for block in blocks:
            first, mw = block.step - gate.first_step, np.repeat(block.mw, gate.product_steps)
            rest_mw[first : first + len(mw)] -= mw[: len(rest_mw) - first]
        return Offer(price_taking(gate, rest_mw), tuple(blocks), trades.sold_mw, trades.levels)


class DeterministicBidding(StochasticBidding):
    """The same problem for the point forecast alone."""

    stochastic = False


def _runs(unit: Hydro, gate: Gate, power_mw: Array, running: Array) -> Iterator[BlockOrder]:
    """A block for each stretch of products in which it runs. `running` starts a step earlier."""
    size, switched = gate.product_steps, np.diff(running)
    starts = range(0, len(power_mw), size)
    for runs, stretch in groupby(starts, lambda t: running[t + 1 : t + 1 + size].any()):
        products = list(stretch)
        first, stop = products[0], products[-1] + size
        mw = tuple(round(max(power_mw[t : t + size].mean(), 0.0), MW_DECIMALS) for t in products)
        if runs and any(mw):
            switching_eur = unit.start_up_eur * (switched[first:stop] > 0).sum()
            switching_eur += unit.shut_down_eur * (switched[first + 1 : stop + 1] < 0).sum()
            limit = unit.cost_eur_mwh + switching_eur / (power_mw[first:stop].sum() * STEP_HOURS)
            yield BlockOrder(step=gate.first_step + first, mw=mw, limit_eur_mwh=round(limit, 2))
