"""Units that follow the weather or their customers."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.messages import Reading, Setpoint
from vppcosim.series.data import SeriesKind
from vppcosim.units.base import InverterUnit, Moment, State, Unit, Window, clip


class Generator(InverterUnit):
    """Feeds in what its profile offers. It counts as renewable: what it leaves is curtailed."""

    renewable = True
    sized_by = ("p_max_mw", "s_max_mva")
    profile_kind: ClassVar[SeriesKind] = "other"

    profile: str | None = None
    """The series of available power, per unit of `p_max_mw`. Without one it is always 1."""
    cost_eur_mwh: float = Field(default=0.0, ge=0)
    """Operating cost of the energy fed in."""
    spill_below_cost: bool = False
    """Whether its VPP may switch it off while the price is below `cost_eur_mwh`."""

    def series(self) -> dict[str, SeriesKind]:
        return {self.profile: self.profile_kind} if self.profile else {}

    def available_mw(self, window: Window) -> Array:
        offered = np.clip(self.p_max_mw * window.profile(self.profile), 0.0, self.p_rated_mw)
        return offered * self.availability(window)

    def idle(self, state: State, now: Moment) -> Setpoint:
        p_mw = self._available_now(now)
        return Setpoint(p_mw=p_mw, q_mvar=self.q_per_p * p_mw)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        available = self._available_now(now)
        p_mw = clip(setpoint.p_mw, 0.0, available) if setpoint.spill else available
        return Reading(
            p_mw=p_mw,
            q_mvar=self.reactive_mvar(setpoint, p_mw),
            available_mw=available,
            curtailed_mw=available - p_mw,
            cost_eur=self.cost_eur_mwh * p_mw * STEP_HOURS,
        )

    def _available_now(self, now: Moment) -> float:
        offered = clip(self.p_max_mw * now.value(self.profile), 0.0, self.p_rated_mw)
        return offered if self.in_service(now.step) else 0.0


class Wind(Generator):
    """A wind park."""

    profile_kind = "wind"
    sized_by = Generator.sized_by

    profile: str | None = "wind"
    """The series of available power, per unit of `p_max_mw`."""


class Pv(Generator):
    """A photovoltaic plant."""

    profile_kind = "solar"
    sized_by = Generator.sized_by

    profile: str | None = "solar"
    """The series of available power, per unit of `p_max_mw`."""


class Load(Unit):
    """Electric demand. Only the DSO can cut it."""

    sized_by = ("p_max_mw",)

    p_max_mw: float = Field(ge=0)
    """Demand where the profile is 1."""
    profile: str | None = "load"
    """The series of demand, per unit of `p_max_mw`. Null makes it constant."""

    def series(self) -> dict[str, SeriesKind]:
        return {self.profile: "load"} if self.profile else {}

    def demand_mw(self, window: Window) -> Array:
        return self.p_max_mw * window.profile(self.profile) * self.availability(window)

    def idle(self, state: State, now: Moment) -> Setpoint:
        p_mw = self._power_now(now)
        return Setpoint(p_mw=p_mw, q_mvar=self.q_per_p * p_mw)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        p_mw = self._power_now(now)
        return Reading(p_mw=p_mw, q_mvar=self.q_per_p * p_mw)

    def deliver_capped(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        return Reading(p_mw=setpoint.p_mw, q_mvar=self.q_per_p * setpoint.p_mw)

    def _power_now(self, now: Moment) -> float:
        return -self.p_max_mw * now.value(self.profile) if self.in_service(now.step) else 0.0
