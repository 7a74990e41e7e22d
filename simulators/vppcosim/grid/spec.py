"""The grid as the DSO is told of it."""

from typing import Literal

from vppcosim.settings import Record

type BranchElement = Literal["line", "trafo", "trafo3w"]

BRANCH_ELEMENTS: tuple[BranchElement, ...] = ("line", "trafo", "trafo3w")


class GridUnit(Record):
    """What the DSO knows of a unit on its grid. Costs are not among it."""

    name: str
    owner: str
    kind: str
    bus: int
    renewable: bool
    postpones: bool = False
    """Whether what a cap holds back stays stored or owed, as with a battery or a pond."""
    scale_mw: float | None = None
    """For a unit that follows weather or demand: its signed power where its profile is 1."""
    profile: str | None = None
    """The series that such a unit follows; without one it stays at `scale_mw`."""
    q_per_p: float = 0.0
    """Reactive power per MW, unless its set-point says otherwise."""
    outages: tuple[tuple[int, int], ...] = ()
    """The first step of each planned outage and the step after its last."""


class Background(Record):
    """Power that belongs to no unit: what is injected at a bus where `profile` is 1."""

    bus: int
    p_mw: float = 0.0
    q_mvar: float = 0.0
    profile: str | None = None
    """Without one the power is constant."""


class BranchLimit(Record):
    element: BranchElement
    index: int
    quantity: Literal["flow_mw", "loading_percent"]
    """The size of `p_from_mw` (`p_hv_mw` of a transformer), or pandapower's `loading_percent`."""
    limit: float


class VoltageLimit(Record):
    bus: int
    min_pu: float
    max_pu: float


class BranchOutage(Record):
    element: BranchElement
    index: int
    first_step: int
    stop_step: int
    """The step after the last one of the outage."""


class GridSpec(Record):
    """The net, its limits, and all that injects into it apart from units."""

    network_json: str
    """The pandapower net in its normal switch state.

    Its loads, static generators and storage count for nothing: `background` and units stand in.
    """
    branch_limits: tuple[BranchLimit, ...] = ()
    """One for every line and transformer."""
    voltage_limits: tuple[VoltageLimit, ...] = ()
    """One for every bus in service."""
    background: tuple[Background, ...] = ()
    switches: dict[int, bool] = {}
    """The switches that the DSO may operate, and whether each is normally closed."""
    lines: dict[int, bool] = {}
    """The lines that the DSO may switch, and whether each is normally in service."""
    allow_rings: bool = False
    outages: tuple[BranchOutage, ...] = ()
    power_flow: Literal["fast", "runpp"] = "fast"

    @property
    def profiles(self) -> tuple[str, ...]:
        """The names of the series that the background follows."""
        return tuple(sorted({part.profile for part in self.background if part.profile}))

    def outages_at(self, step: int) -> frozenset[tuple[str, int]]:
        """The element and index of each branch that is out in a step."""
        return frozenset(
            (outage.element, outage.index)
            for outage in self.outages
            if outage.first_step <= step < outage.stop_step
        )
