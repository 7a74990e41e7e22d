"""Demand with two levels of flexibility: equations (7) and (8) of Oladimeji et al."""

import math
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.messages import Reading, Setpoint
from vppcosim.settings import Settings
from vppcosim.units.base import Moment, State, Unit, clip

PROFILE = "chosen_profile"  # counted from 0, in the order given
OWED = "owed_mwh"  # what the day's minimum still lacks, negative once it is passed; 0 at midnight
MISSED = "missed_mwh"  # what was still owed at midnight, in the day's last step only
DRAWN = "drawn_mw"

_ROUNDING_MWH = 1e-6

type _Share = Annotated[float, Field(ge=0, le=1)]


class DemandProfile(Settings):
    name: str = Field(min_length=1)
    """What it is called in tables."""
    mw: tuple[NonNegativeFloat, ...]
    """Demand over the wall clock of a day: 24, 48 or 96 values."""
    cost_eur: float = Field(default=0.0, ge=0)
    """What the VPP pays the owner for a day on this profile."""

    @field_validator("mw")
    @classmethod
    def _fills_a_day(cls, mw: tuple[float, ...]) -> tuple[float, ...]:
        if len(mw) not in (24, 48, 96):
            raise ValueError(f"a day needs 24, 48 or 96 values, and there are {len(mw)}")
        return mw


class Band(NamedTuple):
    """What one profile allows in each step of one day."""

    nominal_mw: Array
    lowest_mw: Array
    highest_mw: Array
    can_wait_mwh: Array
    """The most that can be consumed between the step's end and midnight."""
    due_mwh: float


class FlexibleDemand(Unit):
    """Follows one of its profiles each day, and within a band around it follows its set-point.

    Its controller overrides a set-point that would leave the day's minimum energy unmet.
    """

    postpones = True

    profiles: tuple[DemandProfile, ...] = Field(min_length=1, max_length=100)
    """The profiles that the VPP chooses from day-ahead. Left alone, it follows the first."""
    tolerance: tuple[_Share, NonNegativeFloat] = (0.0, 0.0)
    """How far below and above the chosen profile it may go intraday, as shares. One number
    stands for both."""
    ramp_mw_per_hour: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    """How fast it may fall and rise; one number stands for both. It can always follow the
    profile's own changes."""
    min_daily_mwh: float | None = Field(default=None, ge=0)
    """The least that it consumes in a day. Null takes the energy of the chosen profile."""
    missed_eur_mwh: float = Field(default=1000.0, ge=0)
    """The cost of energy that an outage or the DSO keeps from that minimum. Assumed."""

    @field_validator("tolerance", "ramp_mw_per_hour", mode="before")
    @classmethod
    def _both_ways(cls, value: Any) -> Any:
        return (value, value) if isinstance(value, int | float | str) else value

    @model_validator(mode="after")
    def _every_profile_will_do(self) -> Self:
        names = [profile.name for profile in self.profiles]
        for profile in self.profiles:
            if names.count(profile.name) > 1:
                raise ValueError(f"two profiles are named {profile.name!r}; rename one")
            mwh = 24 * math.fsum(profile.mw) / len(profile.mw)
            if self.min_daily_mwh is not None and mwh < self.min_daily_mwh - _ROUNDING_MWH:
                raise ValueError(
                    f"the profile {profile.name!r} consumes {mwh:g} MWh a day, which is less than"
                    f" min_daily_mwh ({self.min_daily_mwh:g}); lower the one or raise the other"
                )
        return self

    def band(self, clock: Clock, day: int, profile: int) -> Band:
        mw = self.profiles[profile].mw
        return _band(mw, self.tolerance, self.min_daily_mwh, self.outages, clock, day)

    def ramps_mw(self, nominal_change_mw: Any, hours: float) -> tuple[Any, Any]:
        """The most that it falls and rises from one period to the next: (8b), (8c)."""
        down, up = self.ramp_mw_per_hour or (math.inf, math.inf)
        return np.maximum(down * hours, -nominal_change_mw), np.maximum(
            up * hours, nominal_change_mw
        )

    def initial_state(self, clock: Clock) -> State:
        return dict.fromkeys((PROFILE, OWED, MISSED, DRAWN), 0.0)

    def idle(self, state: State, now: Moment) -> Setpoint:
        profile, band, slot = self._today(state, Setpoint(), now)
        reading = self.deliver(state, Setpoint(p_mw=-float(band.nominal_mw[slot])), now)
        return Setpoint(p_mw=reading.p_mw, q_mvar=reading.q_mvar, controls={PROFILE: profile})

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        _, band, slot = self._today(state, setpoint, now)
        wanted_mw = -setpoint.p_mw
        if slot:
            down, up = self.ramps_mw(band.nominal_mw[slot] - band.nominal_mw[slot - 1], STEP_HOURS)
            wanted_mw = clip(wanted_mw, state[DRAWN] - down, state[DRAWN] + up)
        cannot_wait = (state[OWED] if slot else band.due_mwh) - band.can_wait_mwh[slot]
        wanted_mw = max(wanted_mw, cannot_wait / STEP_HOURS)
        drawn_mw = clip(wanted_mw, band.lowest_mw[slot], band.highest_mw[slot])
        return self._draw(state, setpoint, float(drawn_mw), now)

    def deliver_capped(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        return self._draw(state, setpoint, max(-setpoint.p_mw, 0.0), now)

    def _today(self, state: State, setpoint: Setpoint, now: Moment) -> tuple[int, Band, int]:
        """The profile, which only a day's first set-point can choose; its band; the day's step."""
        day = now.clock.day_of(now.step)
        slot = now.step - now.clock.day_steps(day).start
        chosen = state[PROFILE] if slot else setpoint.controls.get(PROFILE, 0.0)
        profile = round(clip(chosen, 0, len(self.profiles) - 1))
        return profile, self.band(now.clock, day, profile), slot

    def _draw(self, state: State, setpoint: Setpoint, drawn_mw: float, now: Moment) -> Reading:
        profile, band, slot = self._today(state, setpoint, now)
        owed = (state[OWED] if slot else band.due_mwh) - drawn_mw * STEP_HOURS
        is_last = slot == len(band.nominal_mw) - 1
        missed = owed if is_last and owed > _ROUNDING_MWH else 0.0
        fee_eur = 0.0 if slot else self.profiles[profile].cost_eur
        return Reading(
            p_mw=-drawn_mw,
            q_mvar=-self.q_per_p * drawn_mw,
            cost_eur=fee_eur + self.missed_eur_mwh * missed,
            state={
                PROFILE: profile,
                OWED: 0.0 if is_last else owed,
                MISSED: missed,
                DRAWN: drawn_mw,
            },
        )


@lru_cache(maxsize=1024)
def _band(
    mw: tuple[float, ...],
    tolerance: tuple[float, float],
    min_daily_mwh: float | None,
    outages: tuple[tuple[int, int], ...],
    clock: Clock,
    day: int,
) -> Band:
    steps = clock.day_steps(day)
    nominal = np.array(mw)[np.round(clock.local_hours(steps) * 4).astype(int) * len(mw) // 96]
    # The day on which the clocks go forward owes no more than its 23 hours hold.
    due = min(math.inf if min_daily_mwh is None else min_daily_mwh, nominal.sum() * STEP_HOURS)
    for first, stop in outages:
        nominal[max(first - steps.start, 0) : max(stop - steps.start, 0)] = 0.0
    lowest, highest = (1 - tolerance[0]) * nominal, (1 + tolerance[1]) * nominal  # (8a)
    can_wait = np.append(np.cumsum(highest[:0:-1])[::-1], 0.0) * STEP_HOURS
    return Band(nominal, lowest, highest, can_wait, float(due))
