"""What all actors share: how they are briefed, log their solves and take part in checkpoints."""

from typing import Any, ClassVar, Literal

from pydantic import JsonValue

from vppcosim.clock import Clock
from vppcosim.grid.spec import GridSpec, GridUnit
from vppcosim.messages import Solve
from vppcosim.plugins import Pluggable
from vppcosim.series.data import SeriesData
from vppcosim.settings import Record

type Role = Literal["forecaster", "market", "vpp", "dso", "plant"]


class Setup(Record):
    """What an actor is told before the run. Each role gets only what it may know."""

    role: Role
    name: str
    clock: Clock
    seed: int = 0
    vpps: tuple[str, ...] = ()
    """The names of all VPPs."""
    market_rules: dict[str, JsonValue] = {}
    """The market's settings, which are public."""
    series: dict[str, SeriesData] = {}
    """The input series. For forecaster, market and plant."""
    subscriptions: dict[str, tuple[str, ...]] = {}
    """The series that each VPP and the DSO get forecasts of. For the forecaster."""
    units: tuple[dict[str, JsonValue], ...] = ()
    """Units with all their parameters. A VPP gets its own, the plant all."""
    grid: GridSpec | None = None
    """For the DSO, unless the scenario has no network."""
    grid_units: tuple[GridUnit, ...] = ()
    """For the DSO."""


class Actor(Pluggable):
    """A plain class that takes messages and returns messages."""

    role: ClassVar[Role]
    stateless: ClassVar[bool] = False
    """Set this in a class that adds no state of its own, so that its runs can be resumed."""

    setup: Setup
    solves: list[Solve]
    """Append to this; each entry becomes a row of the `solves` table."""

    def start(self, setup: Setup) -> None:
        """Called once, before any message. An override calls this first."""
        self.setup = setup
        self.name = setup.name
        self.clock = setup.clock
        self.solves = []

    def save_state(self) -> dict[str, Any]:
        """All that was learnt since `start`, as JSON data. An override adds to this result.

        It is called at the end of every day. Drop warm starts here, since a resumed run has
        none and must come out the same.
        """
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        """Takes back what `save_state` returned. Called after `start` when a run is resumed."""
