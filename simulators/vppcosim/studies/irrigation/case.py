"""The irrigation system over some days, hour by hour."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vppcosim.clock import Array, Clock
from vppcosim.messages import PRICE
from vppcosim.tariffs.tariff import Indices, Tariff
from vppcosim.units import Window
from vppcosim.units.passive import Generator, Load, Pv
from vppcosim.units.pumping import PumpingStation

HOUR_STEPS = 4


class Station(NamedTuple):
    """Pumps and a PV plant behind one meter."""

    pumps: Load | PumpingStation
    pv: Pv


@dataclass(frozen=True)
class Case:
    clock: Clock
    tariff: Tariff
    stations: tuple[Station, ...]
    generators: tuple[Generator, ...]
    """Wind and hydro plants, which feed the common bus."""
    profiles: dict[str, Array]
    """The market price, and the series that the units follow."""

    def with_profile(self, name: str, values: Array) -> "Case":
        return replace(self, profiles={**self.profiles, name: values})

    def with_price_change(self, percent: float) -> "Case":
        return self.with_profile(PRICE, self.profiles[PRICE] * (1 + percent / 100))

    def with_ponds(self, names: tuple[str, ...], rating_per_peak: float = 1.0) -> "Case":
        """The named stations pump the same water each day, at any time of that day."""

        def with_pond(load: Load) -> PumpingStation:
            demand = load.demand_mw(self.window)
            orders = {
                self.clock.date_of(day): float(demand[hours].sum())
                for day, hours in enumerate(self.days)
            }
            rating = rating_per_peak * float(demand.max())
            # The 25 hours of an autumn day at its peak must not look like too large an order.
            rating = max(rating, max(orders.values()) / 24)
            return PumpingStation(name=load.name, p_max_mw=rating, daily_mwh=0, orders_mwh=orders)

        stations = (
            Station(
                with_pond(pumps) if isinstance(pumps, Load) and pumps.name in names else pumps, pv
            )
            for pumps, pv in self.stations
        )
        return replace(self, stations=tuple(stations))

    @cached_property
    def window(self) -> Window:
        return Window(self.clock, range(0, self.clock.steps, HOUR_STEPS), self.profiles)

    @cached_property
    def days(self) -> list[slice]:
        return hours_of_days(self.clock)

    @cached_property
    def period(self) -> Indices:
        return self.tariff.hourly_periods(self.clock)

    @cached_property
    def month(self) -> Indices:
        return hourly_months(self.clock)

    @cached_property
    def purchase_eur_mwh(self) -> Array:
        return self.tariff.purchase_eur_mwh(self.profiles[PRICE], self.period)

    @cached_property
    def sale_eur_mwh(self) -> Array:
        return self.tariff.sale_eur_mwh(self.profiles[PRICE])

    @cached_property
    def ponds(self) -> dict[int, PumpingStation]:
        """The pumps that can be moved, by their station's place in `stations`."""
        pumps = enumerate(station.pumps for station in self.stations)
        return {place: unit for place, unit in pumps if isinstance(unit, PumpingStation)}

    @cached_property
    def fixed_demand_mw(self) -> Array:
        """A row for each station; zero for those with a pond."""
        demand = np.zeros(self.pv_mw.shape)
        for place, (pumps, _) in enumerate(self.stations):
            if isinstance(pumps, Load):
                demand[place] = pumps.demand_mw(self.window)
        return demand

    @property
    def pv_eur_mwh(self) -> Array:
        return np.array([station.pv.cost_eur_mwh for station in self.stations])

    @cached_property
    def pv_mw(self) -> Array:
        """A row for each station."""
        return np.array([station.pv.available_mw(self.window) for station in self.stations])

    @cached_property
    def available_mw(self) -> Array:
        """A row for each generator."""
        rows = [generator.available_mw(self.window) for generator in self.generators]
        return np.array(rows).reshape(-1, len(self.window.steps))

    @property
    def year_share(self) -> float:
        """The part of a year's power term that the span pays."""
        year_days = self.clock.start.replace(month=12, day=31).timetuple().tm_yday
        return self.clock.days / year_days


def hours_of_days(clock: Clock) -> list[slice]:
    spans = (clock.day_steps(day) for day in range(clock.days))
    return [slice(span.start // HOUR_STEPS, span.stop // HOUR_STEPS) for span in spans]


def hourly_months(clock: Clock) -> Indices:
    """The month of each hour, from 0 for January."""
    months = [clock.date_of(day).month - 1 for day in range(clock.days)]
    return np.repeat(months, [hours.stop - hours.start for hours in hours_of_days(clock)])
