"""What a pool does where nobody controls it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from vppcosim.clock import Array, Clock
from vppcosim.messages import Setpoint
from vppcosim.units import HeatUnit, Moment, State, Unit, Window
from vppcosim.units.base import clip
from vppcosim.units.heat import Chp
from vppcosim.units.physics import deliver_all


def starting_states(units: Sequence[Unit], clock: Clock, day: int) -> dict[str, State]:
    """The states that the units would have if the run started on this day."""
    from_that_day = clock.model_copy(update={"start": clock.date_of(day)})
    return {unit.name: unit.initial_state(from_that_day) for unit in units}


def completed(
    units: Sequence[Unit], states: Mapping[str, State], given: Mapping[str, Setpoint], now: Moment
) -> dict[str, Setpoint]:
    """A set-point for every unit. CHP units without one share the heat that is still lacking."""
    setpoints = {}
    lacking_mw: dict[str, float] = defaultdict(float)
    free_mw: dict[str, float] = defaultdict(float)
    heat_led = []
    for unit in units:
        if unit.name in given:
            setpoint = given[unit.name]
        elif not unit.in_service(now.step):
            setpoint = Setpoint()
        else:
            setpoint = unit.idle(states[unit.name], now)
            if isinstance(unit, Chp) and unit.p_max_mw:
                heat_led.append(unit)
                free_mw[unit.heat_network] += unit.p_max_mw * unit.heat_per_power
        setpoints[unit.name] = setpoint
    for unit in units if heat_led else ():
        if isinstance(unit, HeatUnit) and unit.in_service(now.step):
            reading = unit.deliver(states[unit.name], setpoints[unit.name], now)
            lacking_mw[unit.heat_network] -= reading.heat_mw
    for chp in heat_led:
        share = lacking_mw[chp.heat_network] / free_mw[chp.heat_network]
        p_mw = clip(share * chp.p_max_mw, chp.p_min_mw, chp.p_max_mw)
        setpoints[chp.name] = Setpoint(
            p_mw=p_mw, q_mvar=chp.q_per_p * p_mw, heat_mw=chp.heat_per_power * p_mw
        )
    return setpoints


def uncontrolled_mw(units: Sequence[Unit], states: Mapping[str, State], window: Window) -> Array:
    """The pool's power in each step."""
    totals = []
    for period in range(len(window.steps)):
        now = window.moment(period)
        readings = deliver_all(units, states, completed(units, states, {}, now), {}, now)
        states = {name: reading.state for name, reading in readings.items()}
        totals.append(sum(reading.p_mw for reading in readings.values()))
    return np.array(totals)
