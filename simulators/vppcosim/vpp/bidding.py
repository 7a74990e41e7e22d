"""The built-in strategies: sell the planned power at any price."""

from typing import ClassVar

from vppcosim.messages import Forecast
from vppcosim.vpp.orders import price_taking
from vppcosim.vpp.strategy import Offer, Strategy


class StochasticBidding(Strategy):
    """The two-stage problem (3) of Koraki and Strunz, over the forecast's scenarios."""

    stochastic: ClassVar[bool] = True

    def offer(self, forecast: Forecast) -> Offer:
        trades = self.vpp.desk.day_ahead(forecast, self.stochastic)
        orders = price_taking(forecast.gate, trades.sold_mw)
        return Offer(orders, planned_mw=trades.sold_mw, levels=trades.levels)


class DeterministicBidding(StochasticBidding):
    """The same problem for the point forecast alone."""

    stochastic = False
