"""A pumping station with a storage pond: equations (10) and (11) of Naval and Yusta."""

from datetime import date
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.messages import Reading, Setpoint
from vppcosim.units.base import Moment, State, Unit, clip

ORDER = "order_mwh"  # the day's whole order
PUMPED = "pumped_today_mwh"
OWED = "owed_mwh"  # what is left of the order; nothing once the day is over
MISSED = "missed_mwh"  # what was still owed at midnight, in the day's last step only

_ROUNDING_MWH = 1e-9


class PumpingStation(Unit):
    """Pumps each day's water at any time of that day. Water is counted as the energy to lift it.

    Its controller overrides a set-point that would leave the order unmet at local midnight. A
    station without a pond must pump as the fields draw, and is a `load`.
    """

    postpones = True

    p_max_mw: float = Field(ge=0)
    """Rated power of its pumps."""
    daily_mwh: float = Field(ge=0)
    """The energy that pumps one day's water."""
    orders_mwh: dict[date, NonNegativeFloat] = {}
    """The same for single dates, in place of `daily_mwh`."""
    reserve_fraction: float = Field(default=0.5, ge=0, lt=1)
    """The share of its power that a VPP does not count on for the rest of the day, so that it can
    give way to the DSO until midnight. Make it at least what the grid may refuse. Assumed."""
    behind_eur_mwh: float = Field(default=100.0, ge=0)
    """What a VPP's plan counts, per hour, for each MWh that needs the reserve. Nobody pays it."""
    missed_eur_mwh: float = Field(default=1000.0, ge=0)
    """The cost of water that an outage or the DSO keeps from the fields. Assumed."""

    @model_validator(mode="after")
    def _can_pump_a_day(self) -> Self:
        most = 24 * self.p_max_mw
        orders = {f"orders_mwh of {day}": mwh for day, mwh in self.orders_mwh.items()}
        for name, mwh in {"daily_mwh": self.daily_mwh, **orders}.items():
            if mwh > most + _ROUNDING_MWH:
                raise ValueError(
                    f"{name} is {mwh:g}, but p_max_mw pumps only {most:g} MWh in 24 hours;"
                    " lower the one or raise the other"
                )
        return self

    def order_mwh(self, clock: Clock, day: int) -> float:
        return self.orders_mwh.get(clock.date_of(day), self.daily_mwh)

    def can_pump_mwh(self, clock: Clock, day: int) -> Array:
        """The most that it can pump from the start of each step of a day, and from its end."""
        return self.p_max_mw * _hours_left(clock.day_steps(day), self.outages)

    def initial_state(self, clock: Clock) -> State:
        return dict.fromkeys((ORDER, PUMPED, OWED, MISSED), 0.0)

    def owed_mwh(self, state: State, clock: Clock, step: int) -> float:
        """What is owed as a step starts, given the state after the step before."""
        day = clock.day_of(step)
        return self.order_mwh(clock, day) if step == clock.day_steps(day).start else state[OWED]

    def idle(self, state: State, now: Moment) -> Setpoint:
        """Spreads what is owed evenly over the rest of the day."""
        can_pump = self._can_pump_from(now)[0]
        owed = self.owed_mwh(state, now.clock, now.step)
        p_mw = -self.p_max_mw * min(owed / can_pump, 1.0) if can_pump else 0.0
        return Setpoint(p_mw=p_mw, q_mvar=self.q_per_p * p_mw)

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        cannot_wait = self.owed_mwh(state, now.clock, now.step) - self._can_pump_from(now)[1]
        return self._pump(state, max(-setpoint.p_mw, float(cannot_wait) / STEP_HOURS), now)

    def deliver_capped(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        return self._pump(state, -setpoint.p_mw, now)

    def _can_pump_from(self, now: Moment) -> Array:
        day = now.clock.day_of(now.step)
        return self.can_pump_mwh(now.clock, day)[now.step - now.clock.day_steps(day).start :]

    def _pump(self, state: State, wanted_mw: float, now: Moment) -> Reading:
        day = now.clock.day_of(now.step)
        order, owed = self.order_mwh(now.clock, day), self.owed_mwh(state, now.clock, now.step)
        most_mw = self.p_max_mw if self.in_service(now.step) else 0.0
        pump_mw = clip(wanted_mw, 0.0, min(most_mw, owed / STEP_HOURS))
        left = max(owed - pump_mw * STEP_HOURS, 0.0)
        is_last = now.step == now.clock.day_steps(day)[-1]
        missed = left if is_last and left > _ROUNDING_MWH else 0.0
        return Reading(
            p_mw=-pump_mw,
            q_mvar=-self.q_per_p * pump_mw,
            cost_eur=self.missed_eur_mwh * missed,
            state={
                ORDER: order,
                PUMPED: order - left,
                OWED: 0.0 if is_last else left,
                MISSED: missed,
            },
        )


@lru_cache(maxsize=256)
def _hours_left(steps: range, outages: tuple[tuple[int, int], ...]) -> Array:
    step = np.array(steps)
    hours = np.full(len(steps), STEP_HOURS)
    for first, last in outages:
        hours[(first <= step) & (step < last)] = 0.0
    return np.append(np.cumsum(hours[::-1])[::-1], 0.0)
