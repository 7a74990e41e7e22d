"""A fleet of electric vehicles that charge at home and leave full."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.messages import Reading, Setpoint
from vppcosim.units.base import ENERGY, Moment, State, Unit, clip

_COHORTS = 9


class Envelope(NamedTuple):
    """What the fleet can and must do in each step."""

    charge_max_mw: Array
    driven_mwh: Array
    """The energy of the day's trips, taken off as the vehicles come home."""
    floor_mwh: Array
    """The level at the step's end if every vehicle charges as late as it may."""
    ceiling_mwh: Array
    """The level at the step's end if every vehicle charges as soon as it is home."""


class EvFleet(Unit):
    """The fleet as one store. Its chargers override a set-point that would miss a departure."""

    postpones = True

    vehicles: int = Field(ge=0)
    """How many there are."""
    battery_kwh: float = Field(default=24.0, gt=0)
    """Capacity of each."""
    charge_kw: float = Field(default=3.0, gt=0)
    """Charging power of each."""
    efficiency: float = Field(default=0.9, gt=0, le=1)
    """Charging efficiency."""
    trip_kwh: float = Field(default=8.0, ge=0)
    """What each uses in a day. Assumed."""
    departure_hours: tuple[float, float] = (7.0, 9.0)
    """The local hours between which they leave, evenly spread."""
    return_hours: tuple[float, float] = (20.0, 22.0)
    """The local hours between which they come home, in the order that they left."""
    missed_eur_mwh: float = Field(default=1000.0, ge=0)
    """The cost of energy that an outage or the DSO keeps from a departing vehicle. Assumed."""

    @model_validator(mode="after")
    def _can_be_full_by_morning(self) -> Self:
        (leave_first, leave_last), (back_first, back_last) = self.departure_hours, self.return_hours
        if not 0 <= leave_first <= leave_last < back_first <= back_last <= 23.75:
            raise ValueError("departure_hours and then return_hours must rise, from 0 to 23.75")
        if self.trip_kwh > self.battery_kwh:
            raise ValueError("trip_kwh must not be above battery_kwh")
        shortest_night = 23 + min(leave_first - back_first, leave_last - back_last) - STEP_HOURS
        if self.trip_kwh > self.charge_kw * self.efficiency * shortest_night:
            raise ValueError(f"charge_kw cannot refill trip_kwh in a night of {shortest_night} h")
        return self

    def envelope(self, clock: Clock, steps: range) -> Envelope:
        days = range(clock.day_of(steps.start), clock.day_of(steps.stop - 1) + 1)
        table = np.concatenate([_day_envelope(self, clock, day) for day in days], axis=1)
        skipped = steps.start - clock.day_steps(days.start).start
        return Envelope(*table[:, skipped : skipped + len(steps)])

    def initial_state(self, clock: Clock) -> State:
        level = float(self.envelope(clock, range(-1, 0)).floor_mwh[0])
        return {ENERGY: level, "driven_mwh": 0.0, "missed_mwh": 0.0}

    def idle(self, state: State, now: Moment) -> Setpoint:
        at_once = self.deliver(state, Setpoint(p_mw=-self.vehicles * self.charge_kw / 1000), now)
        return Setpoint(p_mw=at_once.p_mw, q_mvar=at_once.q_mvar)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        return self._charge(state, -setpoint.p_mw, now, may_override=True)

    def deliver_capped(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        return self._charge(state, -setpoint.p_mw, now, may_override=False)

    def _charge(self, state: State, wanted_mw: float, now: Moment, may_override: bool) -> Reading:
        envelope = self.envelope(now.clock, range(now.step, now.step + 1))
        most_mw, driven, floor, ceiling = (float(column[0]) for column in envelope)
        level, mwh_per_mw = state[ENERGY] - driven, self.efficiency * STEP_HOURS
        if may_override:
            wanted_mw = max(wanted_mw, (floor - level) / mwh_per_mw)
        charge_mw = clip(wanted_mw, 0.0, min(most_mw, (ceiling - level) / mwh_per_mw))
        level += charge_mw * mwh_per_mw
        missed = floor - level if floor - level > 1e-9 else 0.0
        return Reading(
            p_mw=-charge_mw,
            q_mvar=-self.q_per_p * charge_mw,
            cost_eur=self.missed_eur_mwh * missed,
            state={ENERGY: level + missed, "driven_mwh": driven, "missed_mwh": missed},
        )


@lru_cache(maxsize=256)
def _day_envelope(fleet: EvFleet, clock: Clock, day: int) -> Array:
    def cohort_steps(on_day: int, hours: tuple[float, float]) -> NDArray[np.intp]:
        span = clock.day_steps(on_day)
        return span.start + np.searchsorted(clock.local_hours(span), np.linspace(*hours, _COHORTS))

    step = np.array(clock.day_steps(day))[:, None]
    leaves, returns = fleet.departure_hours, fleet.return_hours
    is_morning = step < cohort_steps(day, leaves)
    home_since = np.where(is_morning, cohort_steps(day - 1, returns), cohort_steps(day, returns))
    home_until = np.where(is_morning, cohort_steps(day, leaves), cohort_steps(day + 1, leaves))
    is_home = step >= home_since
    kwh_per_step = fleet.charge_kw * fleet.efficiency * STEP_HOURS
    most_lacking = np.minimum(fleet.trip_kwh, kwh_per_step * (home_until - step - 1))
    least_lacking = np.maximum(0.0, fleet.trip_kwh - kwh_per_step * (step - home_since + 1))
    per_vehicle = (
        fleet.charge_kw * is_home,
        fleet.trip_kwh * (step == home_since),
        fleet.battery_kwh - most_lacking * is_home,
        fleet.battery_kwh - least_lacking * is_home,
    )
    return np.array(per_vehicle).mean(axis=2) * fleet.vehicles / 1000
