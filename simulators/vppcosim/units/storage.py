"""Stores of electricity and heat: equations (12) to (18) of Koraki and Strunz."""

import math
from typing import Self

from pydantic import Field, model_validator

from vppcosim.clock import STEP_HOURS, Clock
from vppcosim.messages import Reading, Setpoint
from vppcosim.units.base import ENERGY, HeatUnit, InverterUnit, Moment, State, Unit, clip


class Store(Unit):
    """What all stores share."""

    postpones = True

    p_max_mw: float = Field(ge=0)
    """The most that it charges or discharges."""
    energy_max_mwh: float = Field(ge=0)
    """Capacity."""
    min_fraction: float = Field(default=0.0, ge=0, le=1)
    """The share of the capacity that is never used."""
    initial_fraction: float = Field(default=0.5, ge=0, le=1)
    """The level at the start, and the aim for the end of every day. Assumed."""
    efficiency: float = Field(default=0.95, gt=0, le=1)
    """Round-trip efficiency, shared equally between charging and discharging."""
    cost_eur_mwh: float = Field(default=0.0, ge=0)
    """Wear, for each MWh charged or discharged."""

    @model_validator(mode="after")
    def _starts_within_its_range(self) -> Self:
        if self.initial_fraction < self.min_fraction:
            raise ValueError("initial_fraction must not be below min_fraction")
        return self

    @property
    def one_way_efficiency(self) -> float:
        return math.sqrt(self.efficiency)

    @property
    def energy_min_mwh(self) -> float:
        return self.min_fraction * self.energy_max_mwh

    @property
    def power_limit_mw(self) -> float:
        return self.p_max_mw

    def initial_state(self, clock: Clock) -> State:
        return {ENERGY: self.initial_fraction * self.energy_max_mwh}

    def exchange(self, state: State, wanted_mw: float) -> tuple[float, State]:
        """The output that the store can give of what is wanted, and its state afterwards."""
        level, efficiency = state[ENERGY], self.one_way_efficiency
        most_out = max(level - self.energy_min_mwh, 0.0) * efficiency / STEP_HOURS
        most_in = max(self.energy_max_mwh - level, 0.0) / efficiency / STEP_HOURS
        limit = self.power_limit_mw
        output = clip(wanted_mw, -min(most_in, limit), min(most_out, limit))
        drawn = output / efficiency if output > 0 else output * efficiency  # (13), (16)
        level = clip(level - drawn * STEP_HOURS, self.energy_min_mwh, self.energy_max_mwh)
        return output, {ENERGY: level}

    def wear_eur(self, output_mw: float) -> float:
        return self.cost_eur_mwh * abs(output_mw) * STEP_HOURS  # (12)


class Battery(Store, InverterUnit):
    """A battery behind an inverter."""

    sized_by = ("p_max_mw", "energy_max_mwh", "s_max_mva")

    cost_eur_mwh: float = Field(default=10.0, ge=0)
    """Wear, for each MWh charged or discharged. Assumed."""

    @property
    def power_limit_mw(self) -> float:
        return min(self.p_max_mw, self.p_rated_mw)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        p_mw, state = self.exchange(state, setpoint.p_mw)
        q_mvar = self.reactive_mvar(setpoint, p_mw)
        return Reading(p_mw=p_mw, q_mvar=q_mvar, cost_eur=self.wear_eur(p_mw), state=state)


class PumpedHydro(Battery):
    """A pumped-hydro plant."""

    sized_by = Battery.sized_by

    efficiency: float = Field(default=0.78, gt=0, le=1)
    """Round-trip efficiency. Assumed."""
    cost_eur_mwh: float = Field(default=2.0, ge=0)
    """Wear, for each MWh pumped or generated. Assumed."""


class HeatStore(Store, HeatUnit):
    """A hot-water tank. Beyond its set-point it buffers whatever its network has over or lacks."""

    sized_by = ("p_max_mw", "energy_max_mwh")
    heat_balancing_rank = 1

    efficiency: float = Field(default=0.96, gt=0, le=1)
    """Round-trip efficiency. Assumed."""

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        heat_mw, state = self.exchange(state, setpoint.heat_mw)
        return Reading(heat_mw=heat_mw, cost_eur=self.wear_eur(heat_mw), state=state)
