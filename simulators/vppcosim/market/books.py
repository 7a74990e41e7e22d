"""The rest of the market, against which the VPPs' orders clear."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import Field

from vppcosim import settings
from vppcosim.clock import Clock
from vppcosim.market.clearing import Offer, Slope
from vppcosim.messages import DAY_AHEAD, PRICE, Gate
from vppcosim.plugins import Pluggable
from vppcosim.series.data import SeriesData

INTRADAY_PRICE = "intraday_price"


@dataclass(frozen=True)
class Background:
    """What everybody but the VPPs offers for one product."""

    offers: tuple[Offer, ...] = ()
    slope: Slope | None = None
    assumed: tuple[str, ...] = ()
    """Series for which an assumed level stood in, for want of a forecast or a past."""


class BackgroundBook(Pluggable):
    """The seam for the background order book."""

    group = "vppcosim.background_book"
    built_in = {
        "merit_order": "vppcosim.market.merit_order:MeritOrderBook",
        "price_series": "vppcosim.market.books:PriceSeriesBook",
    }
    whole_system = False
    """Whether every gate's offers are those of the whole system, as if nothing had been traded.

    What the VPPs have sold at earlier gates then weighs on the price at later ones.
    """
    history_days = 0

    def needed_series(self) -> set[str]:
        return set()

    def start(self, series: Mapping[str, SeriesData], clock: Clock) -> None:
        self.series, self.clock = series, clock

    def fill(self, gate: Gate, products: list[range]) -> list[Background]:
        """The background of each product, which is given by its steps."""
        raise NotImplementedError(f"{type(self).__name__} must define fill(gate, products)")


class PriceSeriesBook(BackgroundBook):
    """Replays the series `price`, and after the day-ahead gate `intraday_price` if there is one."""

    class Settings(settings.Settings):
        """How much the VPPs' volume moves the price."""

        depth_mw_per_eur: float | None = Field(default=None, ge=1e-3, le=1e9)
        """The net sale that lowers the price by 1 EUR/MWh. Null makes the VPPs price-takers."""
        intraday_depth_ratio: float = Field(default=1.0, ge=1e-3, le=1e3)
        """The depth of the intraday markets as a multiple of the day-ahead depth. Assumed."""

    def needed_series(self) -> set[str]:
        return {PRICE}

    def fill(self, gate: Gate, products: list[range]) -> list[Background]:
        series, depth = self.series[PRICE], self.settings.depth_mw_per_eur or math.inf
        if gate.market != DAY_AHEAD:
            series = self.series.get(INTRADAY_PRICE, series)
            depth *= self.settings.intraday_depth_ratio
        prices = (math.fsum(series.actual_at(steps)) / len(steps) for steps in products)
        return [Background(slope=Slope(price, depth)) for price in prices]
