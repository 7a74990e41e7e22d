"""Heat demand and what supplies it."""

from typing import Self

from pydantic import Field, model_validator

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.messages import Reading, Setpoint
from vppcosim.series.data import SeriesKind
from vppcosim.units.base import HeatUnit, Moment, State, Window

_ROUNDING_MW = 1e-6


class Chp(HeatUnit):
    """Combined heat and power: equations (9) to (11) of Koraki and Strunz."""

    sized_by = ("p_max_mw", "p_min_mw")

    p_max_mw: float = Field(ge=0)
    """Rated electric power."""
    p_min_mw: float = Field(default=0.0, ge=0)
    """The least electric power. It is never scheduled below this, and trips if it is told to."""
    heat_per_power: float = Field(default=1.62, gt=0)
    """MW of heat for each MW of electricity."""
    efficiency: float = Field(default=0.35, gt=0, le=1)
    """Electric efficiency."""
    fuel_eur_mwh: float = Field(default=50.0, ge=0)
    """The price of gas."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.p_min_mw > self.p_max_mw:
            raise ValueError("p_min_mw must not be above p_max_mw")
        return self

    @property
    def cost_eur_mwh(self) -> float:
        return self.fuel_eur_mwh / self.efficiency  # (9)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        runs = setpoint.p_mw > max(self.p_min_mw - _ROUNDING_MW, 0.0)
        p_mw = min(setpoint.p_mw, self.p_max_mw) if runs else 0.0
        return Reading(
            p_mw=p_mw,
            q_mvar=self.q_per_p * p_mw,
            heat_mw=self.heat_per_power * p_mw,  # (10)
            cost_eur=self.cost_eur_mwh * p_mw * STEP_HOURS,
        )


class HeatLoad(HeatUnit):
    """Heat demand."""

    sized_by = ("p_max_mw",)

    p_max_mw: float = Field(ge=0)
    """Heat demand where the profile is 1."""
    profile: str | None = "heat"
    """The series of demand, per unit of `p_max_mw`. Null makes it constant."""

    def series(self) -> dict[str, SeriesKind]:
        return {self.profile: "heat"} if self.profile else {}

    def demand_mw(self, window: Window) -> Array:
        return self.p_max_mw * window.profile(self.profile) * self.availability(window)

    def idle(self, state: State, now: Moment) -> Setpoint:
        return Setpoint(heat_mw=-self.p_max_mw * now.value(self.profile))

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        return Reading(heat_mw=-self.p_max_mw * now.value(self.profile))


class HeatBackup(HeatUnit):
    """A boiler and a cooler of unlimited size, so that heat balances whatever a VPP does.

    Each heat network gets one unless it declares its own. The built-in VPP plans without it
    wherever it can.
    """

    heat_balancing_rank = 2
    sized_by = ()

    cost_eur_mwh: float = Field(default=200.0, ge=0)
    """Charged for each MWh of heat supplied or dumped. Assumed."""

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        cost_eur = self.cost_eur_mwh * abs(setpoint.heat_mw) * STEP_HOURS
        return Reading(heat_mw=setpoint.heat_mw, cost_eur=cost_eur)
