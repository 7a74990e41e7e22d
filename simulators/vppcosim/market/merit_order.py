"""A background of power stations, renewables and price-inelastic demand."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from vppcosim import settings
from vppcosim.clock import Array, Clock
from vppcosim.market.books import Background, BackgroundBook
from vppcosim.market.clearing import Offer
from vppcosim.messages import DAY_AHEAD, Gate
from vppcosim.series.data import SeriesData
from vppcosim.series.outlook import PROFILE_DAYS, Outlook

FLEET, RENEWABLES, DEMAND = "fleet", "renewables", "demand"


class Station(settings.Settings):
    """A group of power stations that offers its capacity at one price."""

    name: str = ""
    """A label for the reader."""
    capacity_mw: float = Field(gt=0, le=1e7)
    """What it offers in every step."""
    cost_eur_mwh: float
    """The price that it asks. Below zero for stations that must run."""


class Renewable(settings.Settings):
    """Capacity that follows a per-unit series."""

    series: str
    """The name of the series."""
    capacity_mw: float = Field(gt=0, le=1e7)
    """What it offers when the series is 1."""
    cost_eur_mwh: float = 0.0
    """The price that it asks. Below zero where it would lose a subsidy by stopping."""


_FLEET = (
    ("must run", 9_000, -60), ("hydro", 3_000, 5), ("lignite, new", 6_000, 55),
    ("lignite, old", 6_000, 70), ("combined cycle, new", 7_000, 80), ("coal, new", 6_000, 90),
    ("combined cycle, old", 7_000, 100), ("coal, old", 6_000, 115), ("imports", 10_000, 135),
    ("gas turbines", 10_000, 170), ("oil and reserves", 10_000, 280),
)  # fmt: skip


class MeritOrderBook(BackgroundBook):
    """Offers what is expected at the gate, never what happens after it."""

    whole_system = True
    history_days = PROFILE_DAYS + 2

    class Settings(settings.Settings):
        """The defaults are a made-up system of about Germany's size."""

        fleet: tuple[Station, ...] = tuple(
            Station(name=name, capacity_mw=mw, cost_eur_mwh=cost) for name, mw, cost in _FLEET
        )
        """The dispatchable stations. Assumed."""
        renewables: tuple[Renewable, ...] = (
            Renewable(series="wind", capacity_mw=55_000, cost_eur_mwh=-10),
            Renewable(series="solar", capacity_mw=60_000),
        )
        """Wind and sun outside the VPPs. Assumed."""
        demand_series: str = "load"
        """The per-unit series that demand follows."""
        demand_mw: float = Field(default=50_000, ge=0, le=1e7)
        """The demand that follows the series, when the series is 1. Assumed."""
        base_demand_mw: float = Field(default=28_000, ge=0, le=1e7)
        """Further demand that is the same in every step. Assumed."""
        error_memory_hours: float = Field(default=5.0, ge=0.25, le=96)
        """How slowly the last observed error fades from intraday expectations. Assumed."""

    def needed_series(self) -> set[str]:
        return {self.settings.demand_series, *(unit.series for unit in self.settings.renewables)}

    def start(self, series: Mapping[str, SeriesData], clock: Clock) -> None:
        super().start(series, clock)
        self._outlooks = {n: Outlook(series[n], clock) for n in sorted(self.needed_series())}
        self._fleet = [Offer(FLEET, s.capacity_mw, s.cost_eur_mwh) for s in self.settings.fleet]

    def fill(self, gate: Gate, products: list[range]) -> list[Background]:
        steps = range(products[0].start, products[-1].stop)
        expected = {name: self._expected(name, gate, steps) for name in self._outlooks}
        assumed = tuple(name for name, (_, is_assumed) in expected.items() if is_assumed)
        starts, lengths = [p.start - steps.start for p in products], [len(p) for p in products]
        means = {
            name: (np.add.reduceat(values, starts) / lengths).tolist()
            for name, (values, _) in expected.items()
        }
        return [
            Background(self._offers({n: v[index] for n, v in means.items()}), assumed=assumed)
            for index in range(len(products))
        ]

    def _offers(self, levels: dict[str, float]) -> tuple[Offer, ...]:
        own = self.settings
        renewables = (
            Offer(RENEWABLES, unit.capacity_mw * max(levels[unit.series], 0), unit.cost_eur_mwh)
            for unit in own.renewables
        )
        demand_mw = own.base_demand_mw + own.demand_mw * levels[own.demand_series]
        return *self._fleet, *renewables, Offer(DEMAND, -demand_mw)

    def _expected(self, name: str, gate: Gate, steps: range) -> tuple[Array, bool]:
        outlook = self._outlooks[name]
        if outlook.series.known:
            values = outlook.series.actual_at(steps)
        elif gate.market == DAY_AHEAD:
            # Whole days only, so that the price does not depend on the hour of the gate.
            eve = self.clock.day_steps(self.clock.day_of(steps.start) - 1).start
            values = outlook.day_ahead(steps, min(gate.known_steps, eve))
        else:
            return outlook.corrected(steps, gate.known_steps, self.settings.error_memory_hours)
        return outlook.or_assumed(values, steps), bool(np.isnan(values).any())
