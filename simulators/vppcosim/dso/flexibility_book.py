"""The offers of one step, and their purchase as confirmed by AC power flow."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.dso.flexibility_auction import Auction
from vppcosim.dso.view import GridView, OperatingPoint
from vppcosim.grid.state import Indices
from vppcosim.messages import Schedule

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow

type Tender = dict[int, Literal["up", "down"]]

_MOST_PASSES = 8
_NEW_ROWS_PER_PASS = 100
_NEARLY_BINDING = 0.02
_SETTLED_MW = 1e-4
_ROUNDING_MW = 1e-6


class Book:
    """Arrays are by offer. Offers that were not invited, or ask more than the cap, are left out."""

    def __init__(
        self,
        grid: GridView,
        tenders: Mapping[str, Tender],
        schedules: Sequence[Schedule],
        cap_eur_mwh: float,
    ) -> None:
        self._grid = grid
        offers = sorted(
            (schedule.vpp, offer.bus, max(offer.price_eur_mwh, 0.0), offer.mw)
            for schedule in schedules
            for offer in schedule.offers
            if tenders.get(schedule.vpp, {}).get(offer.bus) == ("up" if offer.mw > 0 else "down")
            and abs(offer.mw) > _ROUNDING_MW
            and offer.price_eur_mwh <= cap_eur_mwh
        )
        self._curves: dict[tuple[str, int], list[int]] = defaultdict(list)
        """By VPP and bus: its offers, the cheapest first."""
        for at, (vpp, bus, _, _) in enumerate(offers):
            self._curves[vpp, bus].append(at)
        self._positions = np.array([grid.model.bus_position[o[1]] for o in offers], dtype=np.intp)
        self._asked = np.array([price for _, _, price, _ in offers])
        self._signs = np.sign([mw for *_, mw in offers])
        self._offered_mw = np.abs([mw for *_, mw in offers])
        self._bought_mw = np.zeros(len(offers))
        self._auction: Auction | None = None

    def awards_mw(self) -> dict[str, dict[int, float]]:
        """By VPP and bus: the change that is bought."""
        awards: dict[str, dict[int, float]] = defaultdict(dict)
        for (vpp, bus), curve in self._curves.items():
            awards[vpp][bus] = float(self._signs[curve] @ self._bought_mw[curve]) + 0.0
        return dict(awards)

    def worth_eur(self, marginal: bool) -> dict[str, float]:
        """By VPP: what its awards earn if they are delivered."""
        prices = self._asked
        if marginal and self._auction is not None:
            prices = self._auction.marginal_prices(self._bought_mw)
        worth: dict[str, float] = defaultdict(float)
        for (vpp, _), curve in self._curves.items():
            worth[vpp] += float(prices[curve] @ self._bought_mw[curve]) * STEP_HOURS
        return dict(worth)

    def buy(self, point: OperatingPoint, flow: "Flow", change_mw: Array) -> None:
        """Clears the auction, linearising anew until AC power flow agrees.

        `point` has the latest schedules, whose units differ by `change_mw` from the first.
        """
        grid = self._grid
        scheduled = self._withdraw_unkept(change_mw)
        bought = scheduled
        rows: Indices = np.zeros(0, dtype=np.intp)
        for _ in range(_MOST_PASSES if len(bought) else 0):
            rows = np.union1d(rows, grid.worst(flow, _NEARLY_BINDING, _NEW_ROWS_PER_PASS))
            if not (limits := grid.limits(point.step, flow, rows)):
                break
            effect = self._signs * np.array(
                [
                    -each.sign * each.derivatives[self._positions].real / each.strongest
                    for each in limits
                ]
            )
            needed = np.array([each.needed / each.strongest for each in limits]) + effect @ bought
            auction = Auction(self._offered_mw.copy(), self._asked, effect, needed)
            started = time.perf_counter()
            proposed = auction.clear()
            grid.log(point.step, "flexibility_auction", "optimal", started)
            moved = self._signs * (proposed - scheduled)
            by_bus = np.bincount(self._positions, moved, len(point.background))
            flow = grid.solve(replace(point, background=point.background + by_bus), flow.state)
            if not flow.converged:
                break
            change, bought = np.abs(proposed - bought).max(), proposed
            self._auction, self._bought_mw = auction, bought
            cleared = not len(grid.checks.violated(flow.values))
            if change <= (_SETTLED_MW if cleared else _ROUNDING_MW):
                break

    def _withdraw_unkept(self, change_mw: Array) -> Array:
        """How much of each award is scheduled. Whoever fell short at a bus has no more there."""
        scheduled = self._bought_mw.copy()
        for (vpp, bus), curve in self._curves.items():
            there = [at for at in self._grid.units_of[vpp] if self._grid.units[at].bus == bus]
            given = self._signs[curve[0]] * change_mw[there].sum()
            if given < (awarded := scheduled[curve]).sum() - _ROUNDING_MW:
                kept = np.clip(given - (np.cumsum(awarded) - awarded), 0, awarded)
                scheduled[curve] = self._offered_mw[curve] = kept
        return scheduled
