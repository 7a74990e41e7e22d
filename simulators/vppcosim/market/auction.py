"""The built-in market: the same auction at every gate."""

import math
import time
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from vppcosim.actor import Setup
from vppcosim.clock import STEP_HOURS, Clock
from vppcosim.errors import InputError, RunError
from vppcosim.market.base import Market
from vppcosim.market.blocks import select_blocks
from vppcosim.market.books import INTRADAY_PRICE, Background, BackgroundBook, PriceSeriesBook
from vppcosim.market.clearing import Auction, Clearing, Rules
from vppcosim.market.orders import Orders, products_of, sort_orders
from vppcosim.market.pricing import PricingRule
from vppcosim.messages import DAY_AHEAD, PRICE, Bid, Gate, MarketResult, Solve, Trade
from vppcosim.plugins import Choice, choice_of
from vppcosim.series.data import SeriesData

BACKGROUND = "background"
_MWH_DECIMALS = 12


class AuctionMarket(Market):
    """A uniform-price double auction for each product, against a background order book."""

    stateless = True

    class Settings(Market.Settings):
        """The rules of the day-ahead and intraday auctions."""

        book: Annotated[Choice, choice_of(BackgroundBook)] = Choice(use="price_series")
        """The rest of the market: `price_series` or `merit_order`."""
        pricing: Annotated[Choice, choice_of(PricingRule)] = Choice(use="last_sell")
        """The price where a range of prices would clear: `last_sell` or `midpoint`."""
        price_floor_eur_mwh: float = Field(default=-500.0, ge=-1e6)
        """The lowest price, at which sell orders without a limit stand."""
        price_cap_eur_mwh: float = Field(default=4000.0, le=1e6)
        """The highest price, at which buy orders without a limit stand."""
        increment_mw: float = Field(default=0.1, ge=0, le=1000)
        """Volumes are rounded towards zero to a multiple of this. 0 trades to the watt."""
        block_search_limit: int = Field(default=5000, ge=1, le=10_000_000)
        """How many selections of block orders are tried before the best so far is taken."""

        @model_validator(mode="after")
        def _floor_below_cap(self) -> Self:
            if self.price_floor_eur_mwh >= self.price_cap_eur_mwh:
                raise ValueError(
                    f"the price floor ({self.price_floor_eur_mwh:g}) must be below the cap"
                    f" ({self.price_cap_eur_mwh:g})"
                )
            return self

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        own = self.settings
        self.book = BackgroundBook.create(own.book)
        self.pricing = PricingRule.create(own.pricing)
        self.rules = Rules(own.price_floor_eur_mwh, own.price_cap_eur_mwh, own.increment_mw)

    @classmethod
    def needed_series(cls, settings: Any) -> set[str]:
        return (
            super().needed_series(settings) | BackgroundBook.create(settings.book).needed_series()
        )

    @classmethod
    def history_days(cls, settings: Any) -> int:
        return BackgroundBook.create(settings.book).history_days

    @classmethod
    def reference_prices(
        cls, settings: Any, series: Mapping[str, SeriesData], clock: Clock
    ) -> SeriesData | None:
        market = cls(**dict(settings))
        needed = market.book.needed_series()
        if PRICE in needed or not needed <= set(series):
            return None
        market.book.start(series, clock)
        history = max((series[name].first_step for name in needed), default=0)
        days = range(min(clock.day_of(history - 1) + 1, 0), clock.days)
        prices = tuple(price for day in days for price in market._prices_without_vpps(clock, day))
        first_step = clock.day_steps(days.start).start
        if None in prices[-first_step:]:
            when = clock.local_time(first_step + prices.index(None, -first_step))
            raise InputError(
                f"market.book: nothing trades at {when:%Y-%m-%d %H:%M}, so there is no price"
                f" to forecast; give the book supply and demand, or add a series {PRICE!r}"
            )
        # The book holds only what is expected at the gate, so its price can be foreseen exactly.
        return SeriesData(
            kind="price", first_step=first_step, actual=prices, forecast=prices, synthetic=True
        )

    def _prices_without_vpps(self, clock: Clock, day: int) -> list[float | None]:
        steps, eve = clock.day_steps(day), clock.day_steps(day - 1).start
        gate = Gate(
            market=DAY_AHEAD, first_step=steps.start, steps=len(steps), horizon=0, known_steps=eve
        )
        backgrounds = self.book.fill(gate, products_of(gate))
        auctions = (Auction(b.offers, self.rules, b.slope) for b in backgrounds)
        return [self._published_price(auction, auction.clear()) for auction in auctions]

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.reserve_names(BACKGROUND)
        self.book.start(setup.series, setup.clock)
        if isinstance(self.book, PriceSeriesBook):
            for name in sorted({PRICE, INTRADAY_PRICE}.intersection(setup.series)):
                self._check_within_limits(name)

    def _check_within_limits(self, name: str) -> None:
        prices = self.setup.series[name].actual_at(range(self.clock.steps))
        floor, cap = self.rules.floor_eur_mwh, self.rules.cap_eur_mwh
        if len(outside := np.flatnonzero((prices < floor) | (prices > cap))):
            step = int(outside[0])
            raise InputError(
                f"series.{name}: {prices[step]:g} EUR/MWh at"
                f" {self.clock.local_time(step):%Y-%m-%d %H:%M} is outside the market's range of"
                f" {floor:g} to {cap:g}; check the series' unit, or widen"
                " `market.price_floor_eur_mwh` and `market.price_cap_eur_mwh`"
            )

    def clear(self, gate: Gate, bids: list[Bid]) -> MarketResult:
        orders, products = sort_orders(gate, bids, self.rules), products_of(gate)
        backgrounds = self._backgrounds(gate, products) if products else []
        auctions = [
            Auction([*offers, *background.offers], self.rules, background.slope)
            for offers, background in zip(orders.offers, backgrounds, strict=True)
        ]
        earlier = [
            self._lots_sold_earlier(*pair) for pair in zip(products, backgrounds, strict=True)
        ]
        accepted = self._accepted_blocks(gate, orders, auctions, earlier)
        bidders = {bid.participant for bid in bids}
        prices: list[float | None] = []
        trades: list[Trade] = []
        for index, (steps, auction) in enumerate(zip(products, auctions, strict=True)):
            in_blocks = [
                (orders.block_owners[b], int(orders.block_lots[b, index])) for b in accepted
            ]
            clearing = auction.clear(earlier[index] + sum(lots for _, lots in in_blocks))
            price = self._published_price(auction, clearing, any(lots for _, lots in in_blocks))
            prices += [price] * len(steps)
            if clearing and price is not None:
                # After the day-ahead gate, the background only takes up what the VPPs trade.
                shown = [
                    p
                    for p in clearing.sold_lots.items()
                    if gate.market == DAY_AHEAD or p[0] in bidders
                ]
                trades += self._trades(steps, [*shown, *in_blocks], price)
        return MarketResult(gate=gate, prices_eur_mwh=tuple(prices), trades=tuple(trades))

    def _backgrounds(self, gate: Gate, products: list[range]) -> list[Background]:
        backgrounds = self.book.fill(gate, products)
        self.reserve_names(*{offer.participant for b in backgrounds for offer in b.offers})
        for name in sorted({name for background in backgrounds for name in background.assumed}):
            problem = f"background from {name}"
            self.solves.append(
                Solve(step=gate.first_step, problem=problem, status="assumed_level", seconds=0)
            )
        return backgrounds

    def _lots_sold_earlier(self, steps: range, background: Background) -> int:
        if not self.book.whole_system:
            return 0
        mwh = math.fsum(v for step in steps for v in self.positions_mwh.get(step, {}).values())
        lots = self.rules.lots(mwh / (len(steps) * STEP_HOURS))
        # Expectations may have changed so much that the background can no longer take it all.
        return (
            Auction(background.offers, self.rules, background.slope).within_reach(lots)
            if lots
            else 0
        )

    def _accepted_blocks(
        self, gate: Gate, orders: Orders, auctions: list[Auction], earlier: list[int]
    ) -> tuple[int, ...]:
        if not orders.block_owners:
            return ()
        started = time.perf_counter()
        selection = select_blocks(
            orders.block_lots,
            orders.block_limits,
            np.array([len(steps) * STEP_HOURS * self.rules.lot_mw for steps in products_of(gate)]),
            lambda product, lots: auctions[product].clear(earlier[product] + lots),
            self._price,
            self.settings.block_search_limit,
        )
        status = "optimal" if selection.proven else "search_limit"
        seconds = time.perf_counter() - started
        self.solves.append(
            Solve(step=gate.first_step, problem="block orders", status=status, seconds=seconds)
        )
        return selection.accepted

    def _price(self, clearing: Clearing) -> float:
        price = self.pricing.price(clearing.lowest, clearing.highest)
        if not (isinstance(price, int | float) and clearing.lowest <= price <= clearing.highest):
            raise RunError(
                f"the pricing rule {type(self.pricing).__name__} gave {price!r}, but only prices"
                f" from {clearing.lowest:g} to {clearing.highest:g} respect every order's limit"
            )
        return price

    def _published_price(
        self, auction: Auction, clearing: Clearing | None, blocks_trade: bool = False
    ) -> float | None:
        if clearing and (clearing.volume_lots or blocks_trade or auction.slope):
            return self._price(clearing)
        return None

    def _trades(self, steps: range, sales: list[tuple[str, int]], price: float) -> list[Trade]:
        net: dict[str, int] = {}
        for participant, lots in [*sales, (BACKGROUND, -sum(lots for _, lots in sales))]:
            net[participant] = net.get(participant, 0) + lots
        energies = {
            participant: round(lots * self.rules.lot_mw * STEP_HOURS, _MWH_DECIMALS)
            for participant, lots in sorted(net.items())
            if lots
        }
        return [
            Trade(step=step, participant=participant, mwh=mwh, price_eur_mwh=price)
            for step in steps
            for participant, mwh in energies.items()
        ]
