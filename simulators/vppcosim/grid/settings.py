"""The `network` section of a scenario, and a VPP's adoption of the net's own elements."""

from typing import Literal, Self

from pydantic import Field, NaiveDatetime, StrictInt, model_validator

from vppcosim.grid.spec import BranchElement
from vppcosim.settings import Settings

type Reference = StrictInt | str  # a pandapower index, or a name
type Selection = Literal["all"] | tuple[Reference, ...]
type InjectionTable = Literal["load", "sgen", "storage"]


class LimitOverride(Settings):
    """Another limit for some elements."""

    element: Literal["line", "trafo", "trafo3w", "bus"]
    """The pandapower table."""
    which: tuple[Reference, ...] = Field(min_length=1)
    """Indices or names in that table."""
    loading_percent: float | None = Field(default=None, gt=0)
    """For a branch: the highest loading, in percent of its rated current."""
    mw: float | None = Field(default=None, gt=0)
    """For a branch: the highest active power at its from (high-voltage) end, either way."""
    vm_min_pu: float | None = Field(default=None, ge=0, le=2)
    """For a bus: the lowest voltage."""
    vm_max_pu: float | None = Field(default=None, gt=0, le=2)
    """For a bus: the highest voltage."""

    @model_validator(mode="after")
    def _suits_the_element(self) -> Self:
        flows = (self.loading_percent is not None) + (self.mw is not None)
        band = self.vm_min_pu is not None or self.vm_max_pu is not None
        if self.element == "bus" and (flows or not band):
            raise ValueError("a bus takes vm_min_pu, vm_max_pu or both, and no other limit")
        if self.element != "bus" and (band or flows != 1):
            raise ValueError(f"a {self.element} takes either loading_percent or mw")
        return self


class LimitSettings(Settings):
    """What counts as a violation."""

    line_loading_percent: float = Field(default=100, gt=0)
    """The highest current on a line, in percent of its rating."""
    line_mw: float | None = Field(default=None, gt=0)
    """The highest active power at a line's from end, either way. Replaces the current limit."""
    trafo_loading_percent: float = Field(default=100, gt=0)
    """The highest current in a transformer, in percent of its rating."""
    vm_min_pu: float = Field(default=0.9, ge=0, le=2)
    """The lowest voltage at any bus."""
    vm_max_pu: float = Field(default=1.1, gt=0, le=2)
    """The highest voltage at any bus."""
    voltage_from_net: bool = False
    """Use the `min_vm_pu` and `max_vm_pu` of the net's bus table, where it has them."""
    overrides: tuple[LimitOverride, ...] = ()
    """Other limits for single elements. Later entries win."""

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.vm_min_pu >= self.vm_max_pu:
            raise ValueError(
                f"vm_min_pu ({self.vm_min_pu}) must be below vm_max_pu ({self.vm_max_pu})"
            )
        return self


class ProfileOverride(Settings):
    """Another series for some elements."""

    element: InjectionTable
    """The pandapower table."""
    which: tuple[Reference, ...] = Field(min_length=1)
    """Indices or names in that table."""
    profile: str | None
    """The series that they follow. Null holds them constant."""


class ProfileSettings(Settings):
    """The series that the net's own elements follow, as factors on their power in the net.

    An element with none follows its SimBench profile, or else stays constant.
    """

    load: str | None = None
    """For the loads."""
    sgen: str | None = None
    """For the static generators that `wind` and `pv` do not cover."""
    wind: str | None = None
    """For the static generators whose type or name marks them as wind turbines."""
    pv: str | None = None
    """For the static generators whose type or name marks them as PV."""
    storage: str | None = None
    """For the storage that no VPP adopts."""
    overrides: tuple[ProfileOverride, ...] = ()
    """Other series for single elements. Later entries win."""


class ScaleSettings(Settings):
    """Factors on the net's own elements, on top of their `scaling` column."""

    loads: float = Field(default=1, ge=0, le=1000)
    """On the active and reactive power of loads."""
    generators: float = Field(default=1, ge=0, le=1000)
    """On the active and reactive power of static generators."""
    storage: float = Field(default=1, ge=0, le=1000)
    """On the power and the capacity of storage."""


class OutageSettings(Settings):
    """A planned outage of a branch. It covers every step that it touches."""

    element: BranchElement = "line"
    """The pandapower table."""
    index: Reference
    """An index or a name in that table."""
    start: NaiveDatetime
    """Local time."""
    end: NaiveDatetime
    """Local time."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"end ({self.end}) must be after start ({self.start})")
        return self


class NetworkSettings(Settings):
    """The distribution grid. Give one of `file`, `name` and `simbench`."""

    file: str | None = None
    """A pandapower net saved as JSON or Excel."""
    name: str | None = None
    """A function of `pandapower.networks`, such as `case33bw`."""
    arguments: dict[str, bool | int | float | str] = {}
    """Arguments of that function, such as `with_der: pv_wind`."""
    simbench: str | None = None
    """A SimBench code, such as `1-MV-rural--2-sw`. Its profiles of 2016 come with it."""
    limits: LimitSettings = LimitSettings()
    """What counts as a violation."""
    switches: Literal["all", "normally_open"] | tuple[Reference, ...] = "all"
    """The switches that the DSO may operate. `all` leaves out those of transformers."""
    switchable_lines: Selection = ()
    """Lines that the DSO may take in and out of service, for nets without switches."""
    allow_rings: bool = False
    """Whether switching may add a ring, or join the areas of two slacks."""
    profiles: ProfileSettings = ProfileSettings()
    """The series that the net's own loads, static generators and storage follow."""
    scale: ScaleSettings = ScaleSettings()
    """Factors on the net's own loads, static generators and storage."""
    outages: tuple[OutageSettings, ...] = ()
    """Planned outages of lines and transformers."""
    power_flow: Literal["fast", "runpp"] = "fast"
    """`runpp` calls plain pandapower for every power flow: the same results, far slower."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = [key for key in ("file", "name", "simbench") if getattr(self, key)]
        if len(given) != 1:
            found = (
                f"found {' and '.join(given)}; set the others to null" if given else "found none"
            )
            raise ValueError(f"give one of file, name and simbench ({found})")
        if self.arguments and not self.name:
            raise ValueError("arguments go with name only")
        return self

    @property
    def source(self) -> str:
        """What messages call this net."""
        return self.file or self.name or self.simbench or ""


class Adoption(Settings):
    """The net's own elements that become a VPP's units."""

    load: Selection = ()
    """Loads: `all`, or indices and names."""
    sgen: Selection = ()
    """Static generators: `all`, or indices and names."""
    storage: Selection = ()
    """Storage, which becomes batteries: `all`, or indices and names."""
    buses: tuple[Reference, ...] = ()
    """Narrows `all` to these buses. Given alone, it adopts everything at them."""
