"""What a scenario holds."""

import re
import zoneinfo
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NaiveDatetime,
    PrivateAttr,
    field_validator,
    model_validator,
)

from vppcosim.clock import Clock
from vppcosim.grid.settings import Adoption, NetworkSettings, Reference
from vppcosim.grid.spec import BRANCH_ELEMENTS
from vppcosim.messages import THIRD_PARTY
from vppcosim.scenario.actors import ActorSpec
from vppcosim.scenario.calendar import CalendarSettings
from vppcosim.scenario.choices import (
    DSO_WITHOUT_NETWORK,
    completed_actor,
    completed_unit,
    with_default,
)
from vppcosim.scenario.document import Document, suggestion
from vppcosim.series.settings import SeriesSettings
from vppcosim.settings import Settings

MAX_DAYS = 3660
RESERVED_NAMES = (
    *("forecaster", "market", "dso", "plant", "clock", "recorder"),
    *(THIRD_PARTY, "tso", "background", "fleet", "renewables", "demand", "suppliers"),
)


def _name(name: str) -> str:
    if "." in name or not name.isprintable() or name != name.strip() or not 0 < len(name) <= 100:
        raise ValueError("a name has 1 to 100 characters, no dot and no space at either end")
    return name


def _vpp_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,59}", name):
        raise ValueError("a VPP's name has up to 60 letters, digits, _ and -; rename it")
    if name.casefold() in RESERVED_NAMES:
        raise ValueError("another actor or participant has this name; rename the VPP")
    return name


def _day(value: Any) -> Any:
    if isinstance(value, str) and (
        parts := re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", value.strip())
    ):
        value = date(*map(int, parts.groups()))
    if not isinstance(value, date) or not 1900 <= value.year <= 2200:
        raise ValueError("write a date from 1900 to 2200 as YYYY-MM-DD, such as 2024-01-22")
    return value


def _local_time(value: Any) -> Any:
    pattern = r"(\d{4})-(\d\d?)-(\d\d?)[ T]+(\d\d?):(\d\d)(?::00)?"
    if isinstance(value, str) and (parts := re.fullmatch(pattern, value.strip())):
        year, month, day, hour, minute = map(int, parts.groups())
        if (hour, minute) == (24, 0):
            return datetime(year, month, day) + timedelta(days=1)
        value = datetime(year, month, day, hour, minute)
    if not isinstance(value, datetime) or not 1900 <= value.year <= 2200:
        raise ValueError("write a local time as YYYY-MM-DD HH:MM, without a zone")
    return value


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a whole number")
    return value


Name = Annotated[str, AfterValidator(_name)]
VppName = Annotated[str, AfterValidator(_vpp_name)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
LocalTime = Annotated[NaiveDatetime, BeforeValidator(_local_time)]
_BUILT_IN: Any = {}  # an actor's empty section, which validation completes
UnitParameters = Annotated[dict[str, Any], AfterValidator(completed_unit)]


class Event(Settings):
    """A planned outage of one unit or branch. It covers every step that it touches."""

    unit: str | None = None
    """A unit's name; `OWNER.NAME` where several owners use that name."""
    line: Reference | None = None
    """A line's index or name."""
    trafo: Reference | None = None
    """A transformer's index or name."""
    trafo3w: Reference | None = None
    """A three-winding transformer's index or name."""
    start: LocalTime
    """Local time, as `2024-01-22 08:00`."""
    end: LocalTime
    """Local time."""

    @model_validator(mode="after")
    def _is_one_outage(self) -> Self:
        if sum(getattr(self, key) is not None for key in ("unit", *BRANCH_ELEMENTS)) != 1:
            raise ValueError("give exactly one of unit, line, trafo and trafo3w")
        if self.end <= self.start:
            raise ValueError(f"end ({self.end}) must be after start ({self.start})")
        return self

    def steps(self, clock: Clock) -> tuple[int, int]:
        """The first step of the outage and the step after its last."""
        return clock.step_at(self.start), clock.step_at(self.end - timedelta(microseconds=1)) + 1


class VppSpec(ActorSpec):
    """A VPP: who runs it, with that implementation's settings, and what it owns."""

    units: dict[Name, UnitParameters] = {}
    """Its units by name, each with a `kind` and that kind's parameters."""
    adopt: Adoption = Adoption()
    """The net's own loads, static generators and storage that become its units."""

    @property
    def actor(self) -> ActorSpec:
        return ActorSpec(**self.model_dump(exclude={"units", "adopt"}))


class Scenario(Settings):
    """One simulation. `extends: FILE` or `extends: EXAMPLE` starts from another scenario."""

    version: Literal[1] = 1
    """The format of this file."""
    name: str = Field(default="scenario", min_length=1, max_length=200, coerce_numbers_to_str=True)
    """The title of the results. By default the file's name."""
    start: Annotated[date, BeforeValidator(_day)]
    """The first delivery day, as YYYY-MM-DD."""
    days: Whole = Field(default=1, ge=1, le=MAX_DAYS)
    """How many days are simulated."""
    timezone: str = "Europe/Berlin"
    """The zone of market days and of all local times, by its IANA name."""
    seed: Whole = Field(default=0, ge=0, lt=2**53)
    """Seeds all that is random: synthetic series, forecast scenarios and imbalance prices."""
    calendar: CalendarSettings = CalendarSettings()
    """Gate closures, products and the rolling horizon."""
    network: NetworkSettings | None = None
    """The distribution grid. Without one, all units are off the grid."""
    series: dict[Name, SeriesSettings] = {}
    """Time series by name. Units follow `wind`, `solar`, `load` and `heat` unless they name
    another; the market replays `price`."""
    forecaster: Annotated[ActorSpec, completed_actor("forecaster")] = _BUILT_IN
    """By default `copula`."""
    market: Annotated[ActorSpec, completed_actor("market")] = _BUILT_IN
    """By default `auction`."""
    dso: Annotated[ActorSpec, completed_actor("dso")] = _BUILT_IN
    """By default `relief`, or `accept_all` without a network."""
    vpps: dict[VppName, Annotated[VppSpec, completed_actor("vpp", VppSpec)]] = {}
    """The VPPs by name, by default each `optimising`."""
    units: dict[Name, UnitParameters] = {}
    """Units that belong to no VPP, by name. Nobody controls them, but the DSO can curtail them."""
    events: tuple[Event, ...] = ()
    """Planned outages, known to all actors in advance."""

    _written: Document = PrivateAttr(default_factory=lambda: Document(None))

    @model_validator(mode="before")
    @classmethod
    def _no_grid_to_guard(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("network") is None:
            return data | {"dso": with_default(data.get("dso"), DSO_WITHOUT_NETWORK)}
        return data

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            zoneinfo.ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            zones = sorted(zoneinfo.available_timezones())
            cities = [zone for zone in zones if zone.casefold().endswith(f"/{name.casefold()}")]
            hint = suggestion(cities[0] if cities else name, zones, "zones")
            hint = hint if hint.endswith("?") else "give one such as Europe/Berlin or UTC"
            raise ValueError(f"this is no IANA time zone; {hint}") from None
        return name

    @property
    def clock(self) -> Clock:
        return Clock(start=self.start, days=self.days, timezone=self.timezone)
