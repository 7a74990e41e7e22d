"""The grid as the DSO is told of it."""

from vppcosim.settings import Record


class GridUnit(Record):
    """What the DSO knows of a unit on its grid. Costs are not among it."""

    name: str
    owner: str
    kind: str
    bus: int
    renewable: bool
    scale_mw: float | None = None
    """For a unit that follows weather or demand: its signed power where its profile is 1."""
    profile: str | None = None
    """The series that such a unit follows; without one it stays at `scale_mw`."""
    q_per_p: float = 0.0
    """Reactive power per MW, unless its set-point says otherwise."""
    outages: tuple[tuple[int, int], ...] = ()
    """The first step of each planned outage and the step after its last."""


class GridSpec(Record):
    """The net, its limits, and all that injects into it apart from units."""

    network_json: str
    """The pandapower net in its normal switch state."""
