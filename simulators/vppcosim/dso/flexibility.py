"""A DSO that buys relief in a local flexibility market."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from vppcosim.actor import Setup
from vppcosim.clock import STEP_HOURS
from vppcosim.dso.flexibility_book import Book, Tender
from vppcosim.dso.negotiation import Negotiation
from vppcosim.dso.relief import ReliefDso
from vppcosim.dso.settings import ReliefSettings
from vppcosim.dso.view import GridView, Limit, OperatingPoint, gain
from vppcosim.messages import (
    Acceptance,
    Cap,
    Forecast,
    MeterReadings,
    Payment,
    ReliefRequest,
    Schedule,
)

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow

_SAME_MW = 1e-6


class FlexibilityMarketSettings(ReliefSettings):
    """A DSO that reconfigures, then buys the cheapest flexibility on offer, then curtails."""

    pricing: Literal["pay_as_bid", "marginal"] = "pay_as_bid"
    """Whether each offer earns its own price, or the marginal price at its bus."""
    price_cap_eur_mwh: float = Field(default=1000, ge=0, le=100_000)
    """The DSO would rather curtail than take an offer that asks more. An assumption."""
    max_rounds: int = Field(default=10, ge=2, le=40)
    """The most rounds of requests in one step. The tender is the first, the awards the second."""
    relief_price_eur_mwh: float = Field(default=40, ge=0)
    """What the DSO pays for the metered relief of a VPP that makes no offers. An assumption."""


class _WithoutSellers(Negotiation):
    """Shares out what the market has left among the VPPs that took no part in it."""

    def __init__(self, grid: GridView, min_sensitivity: float) -> None:
        super().__init__(grid, min_sensitivity)
        self.sellers: set[str] = set()

    def _reach(self, limit: Limit) -> dict[str, float]:
        return {v: size for v, size in super()._reach(limit).items() if v not in self.sellers}


class FlexibilityMarketDso(ReliefDso):
    """Invites offers, buys the cheapest that clear all violations, and pays what is metered."""

    Settings = FlexibilityMarketSettings

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._prices: dict[int, dict[str, float]] = {}
        """By unmetered step and seller: what its awards earn for each MWh of relief."""

    def expect(self, forecast: Forecast) -> None:
        super().expect(forecast)
        self._negotiation = _WithoutSellers(self.grid, self.settings.min_sensitivity)
        self.validation.negotiation = self._negotiation
        self._congested: list[Limit] = []
        self._tenders: dict[str, Tender] = {}
        self._book: Book | None = None
        self._awarded_mw: dict[str, float] = {}
        """By seller: the relief bought, at its most effective bus."""
        self._closed = False

    def request_relief(
        self, schedules: list[Schedule], point: OperatingPoint, flow: "Flow"
    ) -> list[ReliefRequest]:
        if not len(self.violated(flow)):
            return []
        if not self.validation.rounds:
            return self._invite(point, flow)
        if self._book is None:
            self._book = Book(self.grid, self._tenders, schedules, self.settings.price_cap_eur_mwh)
            self._negotiation.sellers = {each.vpp for each in schedules if each.offers}
        if not self._closed and (awards := self._award(self._book, point, flow)):
            return awards
        self._closed = True
        return super().request_relief(schedules, point, flow)

    def _invite(self, point: OperatingPoint, flow: "Flow") -> list[ReliefRequest]:
        """A tender for each VPP's buses that bear on a violation, in the direction that helps."""
        grid = self.grid
        self._negotiation.hear(point)
        self._congested = [limit for limit in self.limits(point.step, flow) if limit.violated]
        pull = np.zeros(len(grid.units))
        for limit in self._congested:
            effect = grid.relief_per_mva(limit).real / limit.strongest
            bears = np.abs(effect) >= self.settings.min_sensitivity
            pull += bears * effect * limit.needed / limit.strongest
        for vpp, mine in grid.units_of.items():
            pulls = {grid.units[at].bus: pull[at] for at in mine if pull[at]}
            if pulls:
                self._tenders[vpp] = {b: "up" if pulls[b] > 0 else "down" for b in sorted(pulls)}
        return [
            ReliefRequest(vpp=vpp, step=self.step, round=1, constraints=(), tender=tender)
            for vpp, tender in self._tenders.items()
        ]

    def _award(self, book: Book, point: OperatingPoint, flow: "Flow") -> list[ReliefRequest]:
        """Requests to the sellers whose awards change, each also put as constraints (7)."""
        grid, first = self.grid, self._negotiation.first[point.step]
        before = book.awards_mw()
        book.buy(point, flow, (point.power - first).real)
        limits = self.limits(point.step, flow)
        requests = []
        for vpp, awards in book.awards_mw().items():
            if all(abs(mw - before[vpp][bus]) <= _SAME_MW for bus, mw in awards.items()):
                continue
            mine = grid.units_of[vpp]
            unit_at = {grid.units[at].bus: place for place, at in enumerate(mine)}
            awarded = np.zeros(len(mine), dtype=complex)
            awarded[[unit_at[bus] for bus in awards]] = list(awards.values())
            to_go = first[mine] + awarded - point.power[mine]
            self._awarded_mw[vpp] = 0.0
            for limit in self._congested:
                relief = grid.relief_per_mva(limit)[mine]
                if best := np.abs(relief).max():
                    self._negotiation.ask(vpp, limit, gain(relief, to_go), point.power)
                    self._awarded_mw[vpp] = max(self._awarded_mw[vpp], gain(relief, awarded) / best)
            constraints = tuple(
                grid.constraint(limit, vpp, gain(grid.relief_per_mva(limit)[mine], to_go))
                for limit in limits
                if limit.violated
            )
            requests.append(
                ReliefRequest(
                    vpp=vpp,
                    step=self.step,
                    round=self.validation.rounds + 1,
                    constraints=constraints,
                    awards_mw=awards,
                )
            )
        return requests

    def accept(self, point: OperatingPoint, flow: "Flow", caps: dict[str, Cap]) -> Acceptance:
        if self._book is not None and self._awarded_mw:
            worth = self._book.worth_eur(marginal=self.settings.pricing == "marginal")
            self._prices[point.step] = {
                vpp: worth[vpp] / (mw * STEP_HOURS) if mw > _SAME_MW else 0.0
                for vpp, mw in self._awarded_mw.items()
            }
        return super().accept(point, flow, caps)

    def pay_for_relief(self, readings: MeterReadings) -> list[Payment]:
        prices = self._prices.pop(readings.step, {})
        return [
            payment.model_copy(update={"eur": prices[payment.payee] * payment.mwh})
            if payment.payee in prices
            else payment
            for payment in super().pay_for_relief(readings)
        ]

    def save_state(self) -> dict[str, Any]:
        return super().save_state() | {"prices": list(map(list, self._prices.items()))}

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self._prices = dict(state["prices"])
