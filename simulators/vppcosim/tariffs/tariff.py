"""What energy and power cost under a tariff.

Equations (14) and (15) are those of Naval, Sánchez and Yusta; (3), (4) and (25) those of Naval
and Yusta.
"""

from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from vppcosim.clock import Array, Clock
from vppcosim.series.text import quote
from vppcosim.settings import Settings
from vppcosim.tariffs.calendar import Calendar
from vppcosim.tariffs.reading import read_settings

SPAIN_2017 = Path(__file__).with_name("spain_2017.yaml")

_KW_PER_MW = 1000
_QUARTERS_PER_HOUR = 4

type Indices = NDArray[np.int64]


class Period(Settings):
    """The prices of one tariff period."""

    power_eur_kw_year: float = Field(ge=0, le=1e4)
    """The price of contracted power."""
    excess_weight: float = Field(ge=0, le=1e3)
    """Multiplies `excess_eur_kw` in this period."""
    energy_eur_mwh: float = Field(ge=0, le=1e4)
    """The access tariff's energy term."""
    capacity_eur_mwh: float = Field(default=0.0, ge=0, le=1e4)
    """The capacity payment."""
    loss_fraction: float = Field(default=0.0, ge=0, lt=1)
    """Grid losses that the buyer pays for."""


class Purchase(Settings):
    """A supply contract that passes the market price through."""

    system_costs_eur_mwh: float = Field(default=0.0, ge=0, le=1e4)
    """Constraints, ancillary services, interruptibility and both operators' fees, together."""
    supplier_factor: float = Field(default=1.0, ge=1, le=10)
    """Multiplies the market price and all costs that bear losses."""
    fee_eur_mwh: float = Field(default=0.0, ge=0, le=1e4)
    """The supplier's management fee."""


class Sale(Settings):
    """What is taken off the market price when selling."""

    tax_fraction: float = Field(default=0.0, ge=0, lt=1)
    """The tax on generation."""
    toll_eur_mwh: float = Field(default=0.0, ge=0, le=1e4)
    """The access toll for generation."""


class Tariff(Settings):
    """Periods with their prices, and the calendar that assigns them."""

    name: str = Field(min_length=1, max_length=200)
    timezone: str
    """The zone of the calendar's wall clock, such as Europe/Madrid."""
    assumed: str = ""
    """Which of the figures are assumptions. Results repeat this."""
    periods: dict[str, Period] = Field(min_length=1, max_length=24)
    """By name, in the order that `ordered_contracts` refers to."""
    excess_eur_kw: float = Field(ge=0, le=1e4)
    """The price of the monthly root of the summed squares of quarter-hourly excess power."""
    ordered_contracts: bool = True
    """Whether each period must contract at least as much power as the one before it."""
    purchase: Purchase = Purchase()
    sale: Sale = Sale()
    calendar: Calendar

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"{quote(name)} is no time zone; write one like Europe/Madrid"
            ) from None
        return name

    @model_validator(mode="after")
    def _calendar_and_periods_agree(self) -> Self:
        named = {self.calendar.otherwise, *(p for s in self.calendar.seasons for p in s.hours)}
        causes = []
        if unknown := sorted(named - set(self.periods)):
            causes.append(
                f"the calendar names {', '.join(map(quote, unknown))}, but the periods are "
                f"{', '.join(map(quote, self.periods))}; correct the name or add the period"
            )
        if unused := [name for name in self.periods if name not in named]:
            causes.append(
                f"the calendar gives {', '.join(map(quote, unused))} no hours; add them to a "
                "season or remove the period"
            )
        if causes:
            raise ValueError(". Also, ".join(causes))
        return self

    def hourly_periods(self, clock: Clock) -> Indices:
        """The period of each hour of the clock's span, by its place in `periods`."""
        place = {name: index for index, name in enumerate(self.periods)}
        days = self.calendar.periods_on([clock.date_of(day) for day in range(clock.days)])
        return np.array(
            [
                place[periods[int(hour)]]
                for day, periods in enumerate(days)
                for hour in clock.local_hours(clock.day_steps(day))[::_QUARTERS_PER_HOUR]
            ]
        )

    def purchase_eur_mwh(self, market_eur_mwh: Array, period: Indices) -> Array:
        """Equation (14)."""
        terms = self.purchase
        energy = market_eur_mwh + terms.system_costs_eur_mwh + self._of("capacity_eur_mwh")[period]
        supplied = energy * (1 + self._of("loss_fraction")[period]) * terms.supplier_factor
        return supplied + terms.fee_eur_mwh + self._of("energy_eur_mwh")[period]

    def sale_eur_mwh(self, market_eur_mwh: Array) -> Array:
        """Equation (15)."""
        return market_eur_mwh * (1 - self.sale.tax_fraction) - self.sale.toll_eur_mwh

    @property
    def power_eur_mw_year(self) -> Array:
        return _KW_PER_MW * self._of("power_eur_kw_year")

    @property
    def excess_eur_mw(self) -> Array:
        """By period, the price of the Euclidean norm of a month's hourly excess."""
        weight = self._of("excess_weight") * np.sqrt(_QUARTERS_PER_HOUR)
        return _KW_PER_MW * self.excess_eur_kw * weight

    def power_cost_eur(self, contracted_mw: ArrayLike) -> float:
        """Equation (3), for a year."""
        return float(self.power_eur_mw_year @ np.asarray(contracted_mw))

    def excess_cost_eur(
        self, drawn_mw: Array, contracted_mw: ArrayLike, period: Indices, month: Indices
    ) -> float:
        """Equation (4), summed over the months, for hourly power."""
        excess = np.maximum(drawn_mw - np.asarray(contracted_mw)[period], 0.0)
        squares = np.zeros((month.max() + 1, len(self.periods)))
        np.add.at(squares, (month, period), excess**2)
        return float((np.sqrt(squares) @ self.excess_eur_mw).sum())

    def _of(self, name: str) -> Array:
        return np.array([getattr(period, name) for period in self.periods.values()])


def read_tariff(path: Path | str = SPAIN_2017) -> Tariff:
    """The tariff in a YAML file. Raises InputError with all that is wrong in it."""
    return read_settings(Path(path), Tariff)
