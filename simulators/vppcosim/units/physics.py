"""One step of a set of units, with their heat networks balanced."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from vppcosim.messages import Cap, Reading, Setpoint
from vppcosim.units.base import HeatUnit, Moment, State, Unit

_ROUNDING_MW = 1e-9


def deliver_all(
    units: Iterable[Unit],
    states: Mapping[str, State],
    setpoints: Mapping[str, Setpoint],
    caps: Mapping[str, Cap],
    now: Moment,
) -> dict[str, Reading]:
    """What the units do. One without a set-point is left to itself."""
    readings = {}
    surplus_heat: dict[str, float] = defaultdict(float)
    balancing = []
    for unit in units:
        state = states[unit.name]
        setpoint = setpoints.get(unit.name) or unit.idle(state, now)
        reading = readings[unit.name] = _deliver(unit, state, setpoint, caps.get(unit.name), now)
        if isinstance(unit, HeatUnit):
            surplus_heat[unit.heat_network] += reading.heat_mw
            if unit.heat_balancing_rank:
                balancing.append(unit)
    for unit in sorted(balancing, key=lambda unit: unit.heat_balancing_rank):
        if abs(surplus := surplus_heat[unit.heat_network]) > _ROUNDING_MW:
            before = readings[unit.name].heat_mw
            needed = Setpoint(heat_mw=before - surplus)
            readings[unit.name] = _deliver(unit, states[unit.name], needed, None, now)
            surplus_heat[unit.heat_network] += readings[unit.name].heat_mw - before
    return readings


def _deliver(unit: Unit, state: State, setpoint: Setpoint, cap: Cap | None, now: Moment) -> Reading:
    if not unit.in_service(now.step):
        stopped = unit.deliver_capped(state, Setpoint(spill=True, controls=setpoint.controls), now)
        return stopped.model_copy(update={"heat_mw": 0.0})
    free = unit.deliver(state, setpoint, now)
    if cap is None:
        return free
    if (allowed_mw := cap.clip(free.p_mw)) == free.p_mw:
        return free.model_copy(update={"q_mvar": 0.0}) if cap.disconnects else free
    q_mvar = setpoint.q_mvar + unit.q_per_p * (allowed_mw - setpoint.p_mw)
    imposed = setpoint.model_copy(
        update={"p_mw": allowed_mw, "q_mvar": 0.0 if cap.disconnects else q_mvar, "spill": True}
    )
    capped = unit.deliver_capped(state, imposed, now)
    ordered_mw = abs(free.p_mw - capped.p_mw)
    # Output that went into the unit's own store, or stayed there, is held back but not lost.
    keeps_account = unit.renewable or unit.stores_its_input or unit.postpones
    curtailed_mw = capped.curtailed_mw if keeps_account else ordered_mw * (free.p_mw > 0)
    return capped.model_copy(update={"ordered_mw": ordered_mw, "curtailed_mw": curtailed_mw})
