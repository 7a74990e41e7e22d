"""The uniform-price double auction for one product.

Volumes are whole lots, so that sums are exact and no residue can set a price.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

_FINEST_LOT_MW = 1e-6
_SOLVER_NOISE_MW = 1e-6


class Offer(NamedTuple):
    """A divisible order. Positive `mw` sells; a limit of None takes any price."""

    participant: str
    mw: float
    limit_eur_mwh: float | None = None


class Slope(NamedTuple):
    """A counterpart that buys `depth_mw_per_eur` more for each EUR/MWh below its price."""

    price_eur_mwh: float
    depth_mw_per_eur: float = math.inf


@dataclass(frozen=True)
class Rules:
    floor_eur_mwh: float
    cap_eur_mwh: float
    increment_mw: float

    @property
    def lot_mw(self) -> float:
        return max(self.increment_mw, _FINEST_LOT_MW)

    def lots(self, mw: float) -> int:
        """Whole lots, rounded towards zero, except that 0.2999999 MW is three lots of 0.1."""
        noise_mw = min(_SOLVER_NOISE_MW, self.lot_mw / 2)
        return int(math.copysign((abs(mw) + noise_mw) / self.lot_mw, mw))


@dataclass(frozen=True)
class Clearing:
    lowest: float
    highest: float
    """Any price from `lowest` to `highest` clears."""
    sold_lots: dict[str, int]
    """Net sales by participant. The slope and the fixed volume make up the difference."""
    volume_lots: int
    """All that is sold."""
    welfare: float
    """What buyers would pay less what sellers ask, in lots times EUR/MWh."""


class Auction:
    """One product's order book, ready to be cleared with any fixed volume added."""

    def __init__(self, offers: Iterable[Offer], rules: Rules, slope: Slope | None = None) -> None:
        self.rules, self.slope = rules, slope
        self._sells: dict[float, dict[str, int]] = {}
        self._buys: dict[float, dict[str, int]] = {}
        curves: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
        for participant, mw, limit in offers:
            # Negating a buyer's prices lets both sides run from the keenest order on.
            side = 1 if mw > 0 else -1
            keenest, last = sorted((side * rules.floor_eur_mwh, side * rules.cap_eur_mwh))
            asked = keenest if limit is None else max(side * limit, keenest)
            if asked <= last:
                curves[participant, side].append((asked, abs(mw)))
        for (participant, side), curve in curves.items():
            self._add_curve(participant, side, sorted(curve))
        self._limits = sorted({*self._sells, *self._buys, rules.floor_eur_mwh, rules.cap_eur_mwh})

    def _add_curve(self, participant: str, side: int, curve: list[tuple[float, float]]) -> None:
        """Rounds the running total, so that a curve of small steps loses less than one lot."""
        book = self._sells if side > 0 else self._buys
        total_mw, placed = 0.0, 0
        for asked, mw in curve:
            total_mw += mw
            if lots := self.rules.lots(total_mw) - placed:
                level = book.setdefault(side * asked + 0.0, {})
                level[participant] = level.get(participant, 0) + lots
                placed += lots

    def within_reach(self, fixed_lots: int) -> int:
        """As much of a fixed volume as the orders can take."""
        if self.slope:
            return fixed_lots
        return max(-_total(self._sells), min(fixed_lots, _total(self._buys)))

    def clear(self, fixed_lots: int = 0) -> Clearing | None:
        """The outcome with `fixed_lots` sold at any price; None if they find no counterpart."""
        margin = self._margin(fixed_lots)
        if margin is None:
            return None
        price, sold_at_margin, bought_at_margin = margin
        sold: dict[str, int] = defaultdict(int)
        lowest, highest = self.rules.floor_eur_mwh, self.rules.cap_eur_mwh
        volume, welfare = max(fixed_lots, 0), 0.0
        for side, book, share in (
            (1, self._sells, sold_at_margin),
            (-1, self._buys, bought_at_margin),
        ):
            for limit, level in book.items():
                offered = sum(level.values())
                taken = share if limit == price else offered * (side * limit < side * price)
                for participant, lots in _pro_rata(level, taken).items():
                    sold[participant] += side * lots
                volume += taken * (side > 0)
                welfare -= side * taken * limit
                accepted, left_over = taken > 0, taken < offered
                if accepted if side > 0 else left_over:
                    lowest = max(lowest, limit)
                if left_over if side > 0 else accepted:
                    highest = min(highest, limit)
        if self.slope:
            absorbed = fixed_lots + sum(sold.values())
            fall = absorbed * self.rules.lot_mw / self.slope.depth_mw_per_eur
            welfare += absorbed * (self.slope.price_eur_mwh - fall / 2)
            volume += max(-absorbed, 0)
            lowest = highest = price
        return Clearing(lowest, highest, dict(sold), volume, welfare)

    def _margin(self, fixed_lots: int) -> tuple[float, int, int] | None:
        """Where supply meets demand, and the lots that are sold and bought at that very limit."""
        slope = self.slope
        if slope and math.isinf(slope.depth_mw_per_eur):
            return slope.price_eur_mwh, *self._offered_at(slope.price_eur_mwh)
        lots_per_eur = slope.depth_mw_per_eur / self.rules.lot_mw if slope else 0.0
        reference = slope.price_eur_mwh if slope else 0.0
        excess = fixed_lots - _total(self._buys)
        for limit in self._limits:
            absorbed = round(lots_per_eur * (reference - limit), 6)
            if excess > absorbed:
                if limit == self.rules.floor_eur_mwh:
                    return None
                return reference - excess / lots_per_eur, 0, 0
            sells, buys = self._offered_at(limit)
            if excess + sells + buys >= absorbed:
                # Of the orders at this limit, as many as possible trade with each other.
                gap = int(absorbed) - excess
                return limit, min(sells, gap), buys - max(gap - sells, 0)
            excess += sells + buys
        return None

    def _offered_at(self, limit: float) -> tuple[int, int]:
        return sum(self._sells.get(limit, {}).values()), sum(self._buys.get(limit, {}).values())


def _total(book: dict[float, dict[str, int]]) -> int:
    return sum(sum(level.values()) for level in book.values())


def _pro_rata(offered: dict[str, int], lots: int) -> dict[str, int]:
    """Shares lots in proportion. Odd lots go by largest remainder, and then by name."""
    total = sum(offered.values())
    if lots in (0, total):
        return offered if lots else {}
    shares = {name: volume * lots // total for name, volume in offered.items()}
    queue = sorted(offered, key=lambda name: (-(offered[name] * lots % total), name))
    for name in queue[: lots - sum(shares.values())]:
        shares[name] += 1
    return shares
