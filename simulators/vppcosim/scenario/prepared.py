"""A scenario with its inputs loaded: all that a run needs."""

from dataclasses import dataclass, field

from vppcosim.actor import Actor, Setup
from vppcosim.clock import Clock
from vppcosim.scenario.actors import ActorSpec
from vppcosim.scenario.calendar import CalendarSettings


@dataclass(frozen=True)
class Prepared:
    name: str
    """The scenario's name, for titles."""
    scenario_yaml: str
    """The scenario with every default filled in."""
    seed: int
    clock: Clock
    calendar: CalendarSettings
    specs: dict[str, ActorSpec]
    """By actor: `forecaster`, `market`, `dso`, `plant`, and each VPP's name."""
    setups: dict[str, Setup]
    """By actor. The plant's has all units and all series; the DSO's has the grid."""
    objects: dict[str, Actor] = field(default_factory=dict)
    """Actors handed to the Python API. They stand in for their entry in `specs`."""
    input_hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each input file, users' code included."""
    notes: tuple[str, ...] = ()
    """What the user should be told about the inputs."""

    @property
    def vpps(self) -> tuple[str, ...]:
        return self.setups["plant"].vpps
