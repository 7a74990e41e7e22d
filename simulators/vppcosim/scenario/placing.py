"""Gives every unit its name, owner, bus and outages."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from vppcosim.clock import Clock
from vppcosim.grid.spec import GridUnit
from vppcosim.messages import THIRD_PARTY
from vppcosim.scenario.document import suggestion
from vppcosim.scenario.schema import Scenario
from vppcosim.series.data import SeriesData
from vppcosim.units import HeatUnit, Moment, Unit, make_unit
from vppcosim.units.heat import HeatBackup
from vppcosim.units.passive import Generator, Load
from vppcosim.units.physics import deliver_all

if TYPE_CHECKING:
    from vppcosim.grid.preparation import PreparedGrid


class Placement:
    """All units of a run: the declared ones, the net's own, and a backup for each heat network."""

    def __init__(self, scenario: Scenario, grid: "PreparedGrid | None") -> None:
        self.problems: list[str] = []
        self.notes: list[str] = []
        self._scenario, self._grid = scenario, grid
        self._entries: list[tuple[str, Unit]] = []
        for owner, vpp in scenario.vpps.items():
            self._declare(f"vpps.{owner}.units", owner, vpp.units)
        self._declare("units", THIRD_PARTY, scenario.units)
        for parameters in grid.units if grid else ():
            self._add("network", parameters)
        self._add_heat_backups()
        self._name_apart()
        self._plan_outages()
        self.units = [unit for _, unit in self._entries]
        self.keys = {unit.name: key for key, unit in self._entries}
        """Where the scenario has each unit, as a dotted key."""
        self.series: dict[str, SeriesData] = {}
        """The routines of third parties' units, such as an EV fleet's, for the DSO to expect."""
        self.grid_units = tuple(self._grid_unit(u) for u in self.units if u.bus is not None)

    def _declare(self, section: str, owner: str, units: dict[str, dict[str, Any]]) -> None:
        for name, parameters in units.items():
            key, bus = f"{section}.{name}", parameters.get("bus")
            if bus is not None and self._scenario.network is None:
                note = "there is no network, so units that name a bus are off the grid too"
                self.notes += [] if note in self.notes else [note]
            try:
                bus = None if bus is None or self._grid is None else self._grid.bus(bus)
            except ValueError as error:
                self.problems.append(f"{key}.bus: {error}")
                bus = None
            self._add(key, parameters | {"name": name, "owner": owner, "bus": bus})

    def _add(self, key: str, parameters: dict[str, Any]) -> None:
        try:
            self._entries.append((key, make_unit(parameters)))
        except ValidationError as error:
            self.problems += [
                f"{key}: {parameters['name']} has {'.'.join(map(str, each['loc']))} "
                f"{each['input']!r}: {each['msg']}; correct it"
                for each in error.errors()
            ]

    def _add_heat_backups(self) -> None:
        networks: dict[str, list[tuple[str, HeatUnit]]] = {}
        for key, unit in self._entries:
            if isinstance(unit, HeatUnit):
                networks.setdefault(unit.heat_network, []).append((key, unit))
        for network, members in networks.items():
            first_key, first = members[0]
            if strangers := [key for key, unit in members if unit.owner != first.owner]:
                self.problems.append(
                    f"{strangers[0]}.heat_network: {network!r} also has units of {first.owner}, "
                    "and owners do not trade heat; give each owner's network its own name"
                )
            if not any(isinstance(unit, HeatBackup) for _, unit in members):
                backup = {"kind": "heat_backup", "heat_network": network, "owner": first.owner}
                self._add(first_key, backup | {"name": f"{network}_backup"})
            if len(members) == 1 and len(networks) > 1:
                self.notes.append(f"{first_key} is alone in the heat network {network!r}")

    def _name_apart(self) -> None:
        uses = Counter(unit.name for _, unit in self._entries)
        seen = set()
        for index, (key, unit) in enumerate(self._entries):
            name = f"{unit.owner}.{unit.name}" if uses[unit.name] > 1 else unit.name
            if name in seen:
                first = next(key for key, other in self._entries if other.name == name)
                self.problems.append(
                    f"{first}: an element of the net or a heat backup has this name; rename it"
                )
            seen.add(name)
            self._entries[index] = key, unit.model_copy(update={"name": name})

    def _plan_outages(self) -> None:
        clock = self._scenario.clock
        indices = {unit.name: index for index, (_, unit) in enumerate(self._entries)}
        by_owner = {f"{unit.owner}.{unit.name}": indices[unit.name] for _, unit in self._entries}
        for number, event in enumerate(self._scenario.events):
            first, stop = event.steps(clock)
            if stop <= 0 or first >= clock.steps:
                self.notes.append(f"events.{number} lies outside the simulated days")
            if event.unit is None:
                continue
            if (index := indices.get(event.unit, by_owner.get(event.unit))) is not None:
                key, unit = self._entries[index]
                outages = (*unit.outages, (first, stop))
                self._entries[index] = key, unit.model_copy(update={"outages": outages})
            elif self._grid or self._scenario.network is None:
                owned = [name for name in indices if name.endswith(f".{event.unit}")]
                hint = suggestion(event.unit, indices, "units")
                self.problems.append(
                    f"events.{number}.unit: there is no unit {event.unit!r}; "
                    + (f"write {' or '.join(owned)}" if owned else hint)
                )

    def _grid_unit(self, unit: Unit) -> GridUnit:
        """What the DSO may know of a unit on its grid."""
        assert isinstance(unit.bus, int)
        scale_mw, profile = None, None
        if isinstance(unit, Generator | Load):
            scale_mw = unit.p_max_mw if isinstance(unit, Generator) else -unit.p_max_mw
            profile = unit.profile
        elif unit.owner == THIRD_PARTY and unit.series():
            self.notes.append(f"{self.keys[unit.name]}: the DSO has no forecast of its power")
        elif unit.owner == THIRD_PARTY and any(power := _left_alone(unit, self._scenario.clock)):
            scale_mw, profile = 1.0, f"{unit.name}.p_mw"
            self.series[profile] = SeriesData(kind="other", actual=power, known=True)
        return GridUnit(
            name=unit.name,
            owner=unit.owner,
            kind=unit.kind,
            bus=unit.bus,
            renewable=unit.renewable,
            postpones=unit.postpones,
            scale_mw=scale_mw,
            profile=profile,
            q_per_p=unit.q_per_p,
            outages=unit.outages,
        )


def _left_alone(unit: Unit, clock: Clock) -> tuple[float, ...]:
    """The power of a unit that nobody controls and that follows no series."""
    state, power = unit.initial_state(clock), []
    for step in range(clock.steps):
        reading = deliver_all([unit], {unit.name: state}, {}, {}, Moment(clock, step, {}))[
            unit.name
        ]
        state = reading.state
        power.append(reading.p_mw)
    return tuple(power)
