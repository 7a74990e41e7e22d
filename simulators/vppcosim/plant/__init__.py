"""The plant: the physical world, where set-points meet the actual weather."""

from typing import Any

from vppcosim.actor import Actor, Setup
from vppcosim.clock import STEP_HOURS
from vppcosim.messages import Acceptance, Dispatch, MeterReadings, Setpoint
from vppcosim.units import Moment, make_unit
from vppcosim.units.physics import deliver_all


class Plant(Actor):
    """Carries out set-points as far as physics and the DSO's caps allow, and meters the result."""

    role = "plant"
    group = "vppcosim.plant"
    built_in = {"physical": "vppcosim.plant:Plant"}

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.units = [make_unit(parameters) for parameters in setup.units]
        self.states = {unit.name: unit.initial_state(self.clock) for unit in self.units}
        followed = sorted({name for unit in self.units for name in unit.series()})
        steps = range(self.clock.steps)
        self._actual = {name: setup.series[name].actual_at(steps) for name in followed}
        self._dispatches: list[Dispatch] = []
        self._acceptances: dict[int, Acceptance] = {}

    def dispatched(self, dispatch: Dispatch) -> None:
        self._dispatches.append(dispatch)

    def accepted(self, acceptance: Acceptance) -> None:
        self._acceptances[acceptance.step] = acceptance

    def deliver(self, step: int) -> MeterReadings:
        setpoints: dict[str, Setpoint] = {}
        for dispatch in self._dispatches:
            if dispatch.step == step:
                setpoints.update(dispatch.setpoints)
        self._dispatches = [dispatch for dispatch in self._dispatches if dispatch.step > step]
        caps = self._acceptances.pop(step, Acceptance(step=step)).caps
        values = {name: float(actual[step]) for name, actual in self._actual.items()}
        now = Moment(self.clock, step, values)
        readings = deliver_all(self.units, self.states, setpoints, caps, now)
        self.states = {name: reading.state for name, reading in readings.items()}
        totals = dict.fromkeys(self.setup.vpps, 0.0)
        for unit in self.units:
            if unit.owner in totals:
                totals[unit.owner] += readings[unit.name].p_mw * STEP_HOURS
        return MeterReadings(step=step, units=readings, totals_mwh=totals)

    def save_state(self) -> dict[str, Any]:
        return {
            "states": self.states,
            "dispatches": [dispatch.model_dump(mode="json") for dispatch in self._dispatches],
            "acceptances": [each.model_dump(mode="json") for each in self._acceptances.values()],
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self.states = state["states"]
        self._dispatches = [Dispatch.model_validate(each) for each in state["dispatches"]]
        for each in state["acceptances"]:
            self.accepted(Acceptance.model_validate(each))
