"""The VPP's protocol, and the book-keeping that every VPP needs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vppcosim.actor import Actor, Setup
from vppcosim.clock import STEP_HOURS, Array
from vppcosim.errors import RunError
from vppcosim.messages import (
    PRICE,
    Acceptance,
    Bid,
    Cap,
    Dispatch,
    Forecast,
    MarketResult,
    MeterReadings,
    ReliefRequest,
    Schedule,
    Setpoint,
)
from vppcosim.settings import Record
from vppcosim.units import HeatUnit, Moment, State, Unit, Window, make_unit
from vppcosim.units.physics import deliver_all
from vppcosim.vpp.orders import price_taking
from vppcosim.vpp.uncontrolled import completed, starting_states, uncontrolled_mw


class _Unmetered(Record):
    """A step that is decided and not yet over."""

    step: int
    setpoints: dict[str, Setpoint]
    caps: dict[str, Cap]
    expected: dict[str, float]


class Vpp(Actor):
    """A VPP need only define `plan`. By default it controls nothing and trades what results."""

    role = "vpp"
    group = "vppcosim.vpp"
    built_in = {
        "optimising": "vppcosim.vpp.optimising:OptimisingVpp",
        "rule_based": "vppcosim.vpp.rule_based:RuleBasedVpp",
        "strategic": "vppcosim.vpp.strategic:StrategicVpp",
    }

    forecast: Forecast
    """The forecast of the 15-minute gate under way."""

    @classmethod
    def subscriptions(cls, settings: Any, units: list[Unit]) -> set[str]:
        """The series that it gets forecasts of, given this class's `Settings`."""
        return {PRICE, *(name for unit in units for name in unit.series())}

    @classmethod
    def problems(cls, settings: Any, units: list[Unit]) -> list[str]:
        """Where the settings and the units do not fit together, each as `key: what is wrong`."""
        return []

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.units = [make_unit(parameters) for parameters in setup.units]
        self.metered_states = starting_states(self.units, self.clock, day=0)
        """Each unit's state at the end of the last metered step."""
        self.states: dict[str, State] = self.metered_states
        """Each unit's expected state at the start of the step being scheduled."""
        self.positions_mw: dict[int, float] = {}
        """What it has sold, over all markets, for each step that is not yet metered."""
        self.setpoints: dict[str, Setpoint] = {}
        """The latest schedule, for all units."""
        self.outlook_mw: dict[str, tuple[float, ...]] = {}
        """The power that units plan for the later steps. `plan` may fill it in."""
        self._unmetered: dict[int, _Unmetered] = {}
        self._on_grid = [unit.name for unit in self.units if unit.bus is not None]

    def plan(self, forecast: Forecast) -> dict[str, Setpoint]:
        """The set-points for the gate's first step, by unit name.

        A unit without one is left to itself, and a CHP then follows its heat demand.
        """
        return {}

    def replan(self, request: ReliefRequest) -> dict[str, Setpoint]:
        """The set-points that answer a relief request. By default it is ignored."""
        return self.setpoints

    def bid(self, forecast: Forecast) -> Bid:
        """The bid at a day-ahead or session gate: by default, what uncontrolled units give."""
        gate, window = forecast.gate, self.window(forecast)
        day = self.clock.day_steps(self.clock.day_of(gate.first_step))
        states = starting_states(self.units, self.clock, self.clock.day_of(gate.first_step))
        if gate.first_step > day.start:
            states = self.expected_states()
        power_mw = uncontrolled_mw(self.units, states, window)
        orders = price_taking(gate, power_mw - self.position_mw(window.steps))
        return Bid(participant=self.name, gate=gate, orders=orders)

    def schedule(self, forecast: Forecast) -> Schedule:
        self.forecast, self.states, self.outlook_mw = forecast, self.expected_states(), {}
        return self.proposed(self.plan(forecast))

    def reschedule(self, request: ReliefRequest) -> Schedule:
        return self.proposed(self.replan(request))

    def accepted(self, acceptance: Acceptance) -> Bid:
        """Takes the DSO's last word, and bids the difference to the position."""
        gate, caps = self.forecast.gate, acceptance.caps
        self._unmetered[gate.first_step] = _Unmetered(
            step=gate.first_step,
            setpoints=self.setpoints,
            caps=caps,
            expected=dict(self.now.values),
        )
        power_mw = sum(
            caps[name].clip(setpoint.p_mw) if name in caps else setpoint.p_mw
            for name, setpoint in self.setpoints.items()
        )
        difference = power_mw - self.positions_mw.get(gate.first_step, 0.0)
        return Bid(participant=self.name, gate=gate, orders=price_taking(gate, [difference]))

    def traded(self, result: MarketResult) -> None:
        for trade in result.trades:
            if trade.participant == self.name:
                sold = self.positions_mw.get(trade.step, 0.0)
                self.positions_mw[trade.step] = sold + trade.mwh / STEP_HOURS

    def dispatch(self, step: int) -> Dispatch:
        """The accepted set-points. The plant applies the DSO's caps to them."""
        return Dispatch(vpp=self.name, step=step, setpoints=self.setpoints)

    def metered(self, readings: MeterReadings) -> None:
        self.metered_states = {u.name: dict(readings.units[u.name].state) for u in self.units}
        self.positions_mw.pop(readings.step, None)
        self._unmetered.pop(readings.step, None)

    def save_state(self) -> dict[str, Any]:
        return super().save_state() | {
            "metered_states": self.metered_states,
            "positions_mw": list(map(list, self.positions_mw.items())),
            "unmetered": [each.model_dump(mode="json") for each in self._unmetered.values()],
        }

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self.metered_states = state["metered_states"]
        self.positions_mw = dict(state["positions_mw"])
        self._unmetered = {e["step"]: _Unmetered.model_validate(e) for e in state["unmetered"]}

    @property
    def now(self) -> Moment:
        """The step being scheduled, with the forecast value of each series."""
        values = {name: profile[0] for name, profile in self.forecast.profiles.items()}
        return Moment(self.clock, self.forecast.gate.first_step, values)

    def window(self, forecast: Forecast) -> Window:
        """The gate's horizon with its point forecasts."""
        profiles = {name: np.array(values) for name, values in forecast.profiles.items()}
        return Window(self.clock, forecast.gate.planned, profiles)

    def position_mw(self, steps: Sequence[int]) -> Array:
        return np.array([self.positions_mw.get(step, 0.0) for step in steps])

    def expected_states(self) -> dict[str, State]:
        """The metered states, carried through the steps that are decided but not yet over."""
        states = self.metered_states
        units = [unit for unit in self.units if states[unit.name] or isinstance(unit, HeatUnit)]
        for each in self._unmetered.values():
            now = Moment(self.clock, each.step, each.expected)
            readings = deliver_all(units, states, each.setpoints, each.caps, now)
            states = states | {name: reading.state for name, reading in readings.items()}
        return states

    def proposed(self, setpoints: Mapping[str, Setpoint]) -> Schedule:
        """Makes these set-points the latest schedule, and returns the DSO's part of it."""
        self._check(setpoints)
        self.setpoints = completed(self.units, self.states, setpoints, self.now)
        return Schedule(
            vpp=self.name,
            step=self.forecast.gate.first_step,
            setpoints={name: self.setpoints[name] for name in self._on_grid},
            outlook_mw={n: self.outlook_mw[n] for n in self._on_grid if n in self.outlook_mw},
        )

    def _check(self, setpoints: object) -> None:
        if not isinstance(setpoints, Mapping):
            raise RunError(f"the plan must be a dict of Setpoints by unit name, not {setpoints!r}")
        for name, setpoint in setpoints.items():
            if name not in self.states:
                owned = ", ".join(self.states)
                raise RunError(f"it plans the unit {name!r}, which it does not own; it has {owned}")
            if not isinstance(setpoint, Setpoint):
                raise RunError(f"the plan for {name!r} must be a Setpoint, not {setpoint!r}")
