"""The dispatchable renewable plants of Oladimeji et al."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.messages import Reading, Setpoint
from vppcosim.series.data import SeriesKind
from vppcosim.units.base import ENERGY, Moment, State, Unit, Window, clip

RUNNING = "running"  # 1 or 0

_ROUNDING_MW = 1e-6


class Hydro(Unit):
    """A plant with unit commitment and as much water as it needs. Its cost is the water's value.

    The control `running` switches it. Without that it runs if its set-point reaches `p_min_mw`.
    """

    p_max_mw: float = Field(ge=0)
    """Rated power."""
    p_min_mw: float = Field(default=0.0, ge=0)
    """The least power while it runs. It trips if the DSO caps it below this."""
    cost_eur_mwh: float = Field(default=0.0, ge=0)
    """Variable cost."""
    start_up_eur: float = Field(default=0.0, ge=0)
    """The cost of each start."""
    shut_down_eur: float = Field(default=0.0, ge=0)
    """The cost of each stop."""
    initially_running: bool = False
    """Whether it runs as the simulation starts."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.p_min_mw > self.p_max_mw:
            raise ValueError("p_min_mw must not be above p_max_mw")
        return self

    def initial_state(self, clock: Clock) -> State:
        return {RUNNING: float(self.initially_running)}

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        reaches_minimum = setpoint.p_mw > max(self.p_min_mw - _ROUNDING_MW, 0.0)
        return self._run(state, setpoint, setpoint.controls.get(RUNNING, reaches_minimum) > 0.5)

    def deliver_capped(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        may_run = self.in_service(now.step) and setpoint.p_mw >= self.p_min_mw
        return self._run(state, setpoint, may_run)

    def _run(self, state: State, setpoint: Setpoint, runs: bool) -> Reading:
        p_mw = clip(setpoint.p_mw, self.p_min_mw, self.p_max_mw) if runs else 0.0
        switched = runs - state[RUNNING]
        switching_eur = self.start_up_eur * (switched > 0) + self.shut_down_eur * (switched < 0)
        return Reading(
            p_mw=p_mw,
            q_mvar=self.q_per_p * p_mw,
            cost_eur=self.cost_eur_mwh * p_mw * STEP_HOURS + switching_eur,
            state={RUNNING: float(runs)},
        )


class SolarThermal(Unit):
    """A solar field, a lossless heat store and a turbine. Heat counts as the power that it makes.

    The field is turned away from the sun only when the store is full.
    """

    stores_its_input = True
    sized_by = ("p_max_mw",)

    p_max_mw: float = Field(ge=0)
    """Rated power of the turbine."""
    profile: str | None = "solar"
    """The series of the field's output, per unit of its peak."""
    solar_multiple: float = Field(default=2.0, ge=0)
    """The field's peak as a multiple of what the turbine takes. Assumed."""
    storage_hours: float = Field(default=7.5, ge=0)
    """How long a full store runs the turbine. Assumed."""
    initial_fraction: float = Field(default=0.5, ge=0, le=1)
    """The level at the start, and the aim for the end of every day. Assumed."""
    cost_eur_mwh: float = Field(default=0.0, ge=0)
    """Variable cost."""

    @property
    def energy_max_mwh(self) -> float:
        return self.storage_hours * self.p_max_mw

    def series(self) -> dict[str, SeriesKind]:
        return {self.profile: "solar"} if self.profile else {}

    def field_mw(self, window: Window) -> Array:
        shining = np.maximum(window.profile(self.profile), 0.0) * self.availability(window)
        return self.solar_multiple * self.p_max_mw * shining

    def initial_state(self, clock: Clock) -> State:
        return {ENERGY: self.initial_fraction * self.energy_max_mwh}

    def idle(self, state: State, now: Moment) -> Setpoint:
        """Generates what the field gives and what the store holds above its initial level."""
        spare_mw = (state[ENERGY] - self.initial_fraction * self.energy_max_mwh) / STEP_HOURS
        p_mw = clip(self._field_now(now) + spare_mw, 0.0, self.p_max_mw)
        return Setpoint(p_mw=p_mw, q_mvar=self.q_per_p * p_mw)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        at_hand_mwh = state[ENERGY] + self._field_now(now) * STEP_HOURS
        p_mw = clip(setpoint.p_mw, 0.0, min(self.p_max_mw, at_hand_mwh / STEP_HOURS))
        left_mwh = max(at_hand_mwh - p_mw * STEP_HOURS, 0.0)
        level = min(left_mwh, self.energy_max_mwh)
        return Reading(
            p_mw=p_mw,
            q_mvar=self.q_per_p * p_mw,
            curtailed_mw=(left_mwh - level) / STEP_HOURS,
            cost_eur=self.cost_eur_mwh * p_mw * STEP_HOURS,
            state={ENERGY: level},
        )

    def _field_now(self, now: Moment) -> float:
        shining = max(now.value(self.profile), 0.0) * self.in_service(now.step)
        return self.solar_multiple * self.p_max_mw * shining
