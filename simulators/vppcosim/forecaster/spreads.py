"""Expected imbalance prices, as distances from the day-ahead price."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from vppcosim.actor import Setup
from vppcosim.clock import Array
from vppcosim.forecaster.settings import ExpectedSpreads
from vppcosim.messages import (
    DEFICIT_PREMIUM,
    DEFICIT_PRICE,
    IMBALANCE,
    IMBALANCE_PRICE,
    PRICE,
    SURPLUS_DISCOUNT,
    SURPLUS_PRICE,
    Gate,
)
from vppcosim.series.outlook import SLOTS, calendar
from vppcosim.series.synthetic_imbalance import SpreadSettings, imbalance_series

SPREAD_DAYS = 28
_FEWEST_DAYS = 7

type Foresight = Callable[[str, range], Array]


class Spreads:
    """Arrays here hold the surplus discount and the deficit premium along their first axis."""

    def __init__(self, setup: Setup, own: ExpectedSpreads) -> None:
        self.series, self.clock = setup.series, setup.clock
        published = setup.market_rules.get(IMBALANCE)
        rules = published if isinstance(published, dict) else {}
        chosen = rules | own.model_dump(exclude_none=True)
        self.settings = SpreadSettings.model_validate(
            {key: chosen[key] for key in SpreadSettings.model_fields if key in chosen}
        )
        self._single = rules.get("use") == "single"
        usable = {IMBALANCE_PRICE}.intersection(self.series) if self._single else self.series
        self._sources = None if rules.get("source") == "model" else imbalance_series(usable)
        self.known = self._sources and all(setup.series[name].known for name in self._sources)
        self._days_before = lru_cache(maxsize=2)(self._read_days_before)

    def past_days(self, gate: Gate) -> Array | None:
        """The spreads of whole days before the gate, by day and planned step, if enough exist."""
        days = self._days_before(self.clock.day_of(gate.known_steps))
        return None if days is None else days[:, :, calendar(self.clock, gate.planned)[0]]

    def basis(self, gate: Gate, foreseen: Foresight) -> str:
        if self._sources and not np.isnan([foreseen(n, gate.planned) for n in self._sources]).any():
            return "given"
        return "assumed" if self.past_days(gate) is None else "fitted"

    def expected(self, gate: Gate, price: Array, foreseen: Foresight) -> dict[str, Array]:
        """The four imbalance profiles that go with a price forecast."""
        past = self.past_days(gate)
        if past is None:
            means = self.settings.surplus_discount_eur_mwh, self.settings.deficit_premium_eur_mwh
            spreads = np.outer(means, np.ones(gate.horizon))
        else:
            spreads = past.mean(axis=1)
        given = np.full(spreads.shape, np.nan)
        if self._sources:
            given = np.array([foreseen(name, gate.planned) for name in self._sources])
        discount, premium = np.where(np.isnan(given), spreads, _between(price, *given))
        prices = np.array([price - discount, price + premium])
        if self._single:
            prices[:] = price - discount + premium
        elif self._sources == (SURPLUS_PRICE, DEFICIT_PRICE):
            prices = np.where(np.isnan(given), prices, given)
        return {
            SURPLUS_DISCOUNT: discount,
            DEFICIT_PREMIUM: premium,
            SURPLUS_PRICE: prices[0],
            DEFICIT_PRICE: prices[1],
        }

    def _read_days_before(self, today: int) -> Array | None:
        if self._sources is None:
            return None
        days = []
        for day in range(today - SPREAD_DAYS, today):
            steps = self.clock.day_steps(day)
            spreads = _between(*(self.series[n].actual_at(steps) for n in (PRICE, *self._sources)))
            if len(steps) == SLOTS and not np.isnan(spreads).any():
                days.append(spreads)
        return np.stack(days, axis=1) if len(days) >= _FEWEST_DAYS else None


def _between(price: Array, surplus_price: Array, deficit_price: Array) -> Array:
    return np.maximum([price - surplus_price, deficit_price - price], 0)
