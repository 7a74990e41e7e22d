"""The market's protocol, and the book-keeping that every market needs."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from vppcosim import settings
from vppcosim.actor import Actor, Setup
from vppcosim.clock import Clock
from vppcosim.errors import InputError, RunError
from vppcosim.market.imbalance import ImbalancePricing
from vppcosim.messages import (
    DAY_AHEAD,
    PRICE,
    Bid,
    Gate,
    MarketResult,
    MeterReadings,
    Settlement,
    Trade,
)
from vppcosim.plugins import Choice, choice_of
from vppcosim.series.data import SeriesData

TSO = "tso"
_DEFAULT_IMBALANCE = Choice(use="dual")


def _imbalance_pricing(market_settings: Any) -> ImbalancePricing:
    # A user's own settings need not derive from the market's.
    chosen = isinstance(market_settings, Market.Settings)
    return ImbalancePricing.create(market_settings.imbalance if chosen else _DEFAULT_IMBALANCE)


class Market(Actor):
    """A market need only define `clear`: positions are kept and imbalances settled here."""

    role = "market"
    group = "vppcosim.market"
    built_in = {"auction": "vppcosim.market.auction:AuctionMarket"}

    class Settings(settings.Settings):
        """What every market can set."""

        imbalance: Annotated[Choice, choice_of(ImbalancePricing)] = _DEFAULT_IMBALANCE
        """How imbalances are priced: `dual` or `single`."""

    @classmethod
    def needed_series(cls, settings: Any) -> set[str]:
        """The series that a scenario must have, given this class's `Settings`."""
        return _imbalance_pricing(settings).needed_series()

    @classmethod
    def history_days(cls, settings: Any) -> int:
        """How many days before the run to load."""
        return 0

    @classmethod
    def reference_prices(
        cls, settings: Any, series: Mapping[str, SeriesData], clock: Clock
    ) -> SeriesData | None:
        """The day-ahead prices without any VPP, for a scenario that has no `price` series."""
        return None

    def start(self, setup: Setup) -> None:
        super().start(setup)
        if missing := sorted(self.needed_series(self.settings) - set(setup.series)):
            raise InputError(
                *(f"the market needs the series {n!r}; add it under `series`" for n in missing)
            )
        self.reserve_names(TSO)
        self.imbalance = _imbalance_pricing(self.settings)
        self.imbalance.start(setup)
        self.positions_mwh: dict[int, dict[str, float]] = {}
        """What each VPP has sold, over all markets, for each step that is not yet settled."""
        self._day_ahead_prices: dict[int, float] = {}

    def reserve_names(self, *participants: str) -> None:
        """Refuses a VPP whose trades could not be told from those of another participant."""
        if taken := sorted(set(participants).intersection(self.setup.vpps)):
            raise InputError(
                *(
                    f"vpps.{name}: the market has a participant of that name; rename the VPP"
                    for name in taken
                )
            )

    def save_state(self) -> dict[str, Any]:
        return super().save_state() | {
            "positions_mwh": {str(step): dict(sold) for step, sold in self.positions_mwh.items()},
            "day_ahead_prices": {str(step): p for step, p in self._day_ahead_prices.items()},
        }

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self.positions_mwh = {int(k): dict(sold) for k, sold in state["positions_mwh"].items()}
        self._day_ahead_prices = {int(k): price for k, price in state["day_ahead_prices"].items()}

    def clear(self, gate: Gate, bids: list[Bid]) -> MarketResult:
        """The prices and trades of one gate. The trades of each step add up to zero."""
        raise NotImplementedError(f"{type(self).__name__} must define clear(gate, bids)")

    def record(self, result: MarketResult) -> None:
        """Adds a result to the positions. Whoever calls `clear` calls this next, once."""
        for trade in result.trades:
            if trade.participant in self.setup.vpps:
                sold = self.positions_mwh.setdefault(trade.step, {})
                sold[trade.participant] = sold.get(trade.participant, 0.0) + trade.mwh
        if result.gate.market == DAY_AHEAD:
            prices = enumerate(result.prices_eur_mwh, result.gate.first_step)
            self._day_ahead_prices |= {step: p for step, p in prices if p is not None}

    def settle(self, readings: MeterReadings) -> Settlement:
        """Trades what each VPP delivered beyond or short of its position with the TSO."""
        step = readings.step
        sold = self.positions_mwh.pop(step, {})
        price = self._day_ahead_prices.pop(step, None)
        if not self.setup.vpps:
            return Settlement(step=step)
        surplus_price, deficit_price = self.imbalance.prices(
            step, self._listed_price(step) if price is None else price
        )
        trades = []
        counterpart: dict[float, float] = {}
        for vpp in sorted(self.setup.vpps):
            mwh = readings.totals_mwh.get(vpp, 0.0) - sold.get(vpp, 0.0)
            paid = surplus_price if mwh >= 0 else deficit_price
            trades.append(Trade(step=step, participant=vpp, mwh=mwh, price_eur_mwh=paid))
            counterpart[paid] = counterpart.get(paid, 0.0) - mwh
        trades += [
            Trade(step=step, participant=TSO, mwh=mwh, price_eur_mwh=paid)
            for paid, mwh in counterpart.items()
        ]
        return Settlement(step=step, imbalances=tuple(trades))

    def _listed_price(self, step: int) -> float:
        series = self.setup.series.get(PRICE)
        price = math.nan if series is None else float(series.actual_at(range(step, step + 1))[0])
        if math.isnan(price):
            raise RunError(
                f"step {step} has no day-ahead price to settle imbalances against;"
                f" let the day-ahead auction give one, or add a series {PRICE!r}"
            )
        return price
