"""What every unit has, and the conditions that it runs under."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.messages import THIRD_PARTY, Reading, Setpoint
from vppcosim.series.data import SeriesKind
from vppcosim.settings import Settings

type State = dict[str, float]

ENERGY = "energy_mwh"  # the state of anything that stores


@dataclass(frozen=True)
class Moment:
    """One step and the value of each series in it: actual for the plant, forecast for a VPP."""

    clock: Clock
    step: int
    values: Mapping[str, float]

    def value(self, series: str | None) -> float:
        return 1.0 if series is None else self.values[series]


@dataclass(frozen=True)
class Window:
    """The periods of a plan, each named by its first step, and the series over them."""

    clock: Clock
    steps: range
    profiles: Mapping[str, Any]

    def profile(self, series: str | None) -> Array:
        return np.ones(len(self.steps)) if series is None else np.asarray(self.profiles[series])

    def moment(self, period: int = 0) -> Moment:
        values = {name: float(profile[period]) for name, profile in self.profiles.items()}
        return Moment(self.clock, self.steps[period], values)

    @property
    def period_hours(self) -> float:
        return STEP_HOURS * self.steps.step


class Unit(Settings):
    """Parameters and physics of one unit. A new kind subclasses this and writes `deliver`."""

    renewable: ClassVar[bool] = False
    stores_its_input: ClassVar[bool] = False
    postpones: ClassVar[bool] = False
    """Whether what a cap holds back stays stored or owed, so that it is neither lost nor paid."""
    heat_balancing_rank: ClassVar[int] = 0
    """Units above rank 0 make up their heat network's difference, the lowest rank first."""
    sized_by: ClassVar[tuple[str, ...]] = ()
    """Fields that grow with the unit's size. Units that differ only in size are pooled, but only
    if their own class sets this: a subclass may have sizes that its parent does not know."""

    kind: str = ""
    """A built-in or registered kind, `package.module:Class` or `file.py:Class`."""
    name: str = ""
    owner: str = THIRD_PARTY
    outages: tuple[tuple[int, int], ...] = ()
    bus: int | str | None = None
    """The bus, by pandapower index or by name. Leave it out for a unit off the grid."""
    q_per_p: float = 0.0
    """Reactive power in Mvar per MW in normal operation, tan φ."""

    def series(self) -> dict[str, SeriesKind]:
        """The series that the unit follows, each with the kind that it expects."""
        return {}

    def initial_state(self, clock: Clock) -> State:
        """The state at the start of the run. Every later state has the same keys."""
        return {}

    def idle(self, state: State, now: Moment) -> Setpoint:
        """What the unit does when nobody controls it."""
        return Setpoint()

    def deliver(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        """Carries out a set-point for one step, as far as physics allows."""
        raise NotImplementedError(f"{type(self).__name__} must define deliver()")

    def deliver_capped(self, state: State, setpoint: Setpoint, now: Moment) -> Reading:
        """The same for a set-point that the DSO imposes, which overrides the unit's own needs."""
        return self.deliver(state, setpoint, now)

    def in_service(self, step: int) -> bool:
        return not any(first <= step < last for first, last in self.outages)

    def availability(self, window: Window) -> Array:
        """1 in each period in service, 0 in an outage."""
        if not self.outages:
            return np.ones(len(window.steps))
        return np.array([self.in_service(step) for step in window.steps], dtype=float)

    def reactive_mvar(self, setpoint: Setpoint, p_mw: float) -> float:
        return self.q_per_p * p_mw


class HeatUnit(Unit):
    """A unit that feeds a heat network or draws from it."""

    heat_network: str
    """The name of its heat network. Heat is balanced in each network on its own."""


class InverterUnit(Unit):
    """A unit that can move its reactive power on request."""

    p_max_mw: float = Field(ge=0)
    """Rated power."""
    min_power_factor: float = Field(default=0.95, gt=0, le=1)
    """Sets the reactive range: as much as this factor gives at rated power, either way."""
    s_max_mva: float | None = Field(default=None, gt=0)
    """The inverter's rating, if it cannot carry full active and reactive power at once."""

    @property
    def q_range_mvar(self) -> float:
        """How far reactive power can move from normal operation."""
        return self.p_max_mw * math.tan(math.acos(self.min_power_factor))

    @property
    def p_rated_mw(self) -> float:
        """The most active power that the inverter passes at its normal power factor."""
        if self.s_max_mva is None:
            return math.inf
        return self.s_max_mva / math.hypot(1, self.q_per_p)

    def reactive_mvar(self, setpoint: Setpoint, p_mw: float) -> float:
        shift = setpoint.q_mvar - self.q_per_p * setpoint.p_mw
        q_mvar = self.q_per_p * p_mw + clip(shift, -self.q_range_mvar, self.q_range_mvar)
        if self.s_max_mva is None:
            return q_mvar
        room = math.sqrt(max(self.s_max_mva**2 - p_mw**2, 0.0))
        return clip(q_mvar, -room, room)


def clip(value: float, lowest: float, highest: float) -> float:
    return max(lowest, min(value, highest))
