"""What a run was about, kept in `facts.json` so that its folder can be read on its own."""

from typing import TYPE_CHECKING, Any

from vppcosim.clock import Clock
from vppcosim.grid.spec import GridSpec
from vppcosim.settings import Record

if TYPE_CHECKING:
    from vppcosim.scenario.prepared import Prepared


class UnitFacts(Record):
    name: str
    owner: str
    kind: str
    bus: int | None
    renewable: bool
    stores_its_input: bool = False
    """Whether output that the DSO holds back stays in the unit's own store."""
    postpones: bool = False
    """Whether all that the DSO holds back stays stored or owed."""
    initial_state: dict[str, float]
    parameters: dict[str, Any]
    """All of them, defaults included."""


class SeriesFacts(Record):
    kind: str
    synthetic: bool


class Facts(Record):
    name: str
    clock: Clock
    vpps: tuple[str, ...]
    actors: dict[str, str]
    """The implementation of each actor."""
    calendar: dict[str, Any]
    units: tuple[UnitFacts, ...]
    series: dict[str, SeriesFacts]
    grid: GridSpec | None
    """Limits, background and outages. The net itself is in `network.json`."""
    notes: tuple[str, ...]

    @property
    def synthetic(self) -> list[str]:
        """The series that are generated rather than measured."""
        return [name for name, series in self.series.items() if series.synthetic]

    @classmethod
    def of(cls, prepared: "Prepared") -> "Facts":
        plant, grid = prepared.setups["plant"], grid_of(prepared)
        actors = {
            name: spec.use or ("cmd" if spec.cmd else "connect")
            for name, spec in prepared.specs.items()
        }
        actors |= {name: type(actor).__qualname__ for name, actor in prepared.objects.items()}
        return cls(
            name=prepared.name,
            clock=prepared.clock,
            vpps=prepared.vpps,
            actors=actors,
            calendar=prepared.calendar.model_dump(mode="json"),
            units=tuple(_unit_facts(parameters, prepared.clock) for parameters in plant.units),
            series={
                name: SeriesFacts(kind=series.kind, synthetic=series.synthetic)
                for name, series in sorted(plant.series.items())
            },
            grid=grid.model_copy(update={"network_json": ""}) if grid else None,
            notes=prepared.notes,
        )


def grid_of(prepared: "Prepared") -> GridSpec | None:
    dso = prepared.setups.get("dso")
    return dso.grid if dso else None


def _unit_facts(given: dict[str, Any], clock: Clock) -> UnitFacts:
    from vppcosim.units import make_unit

    unit = make_unit(given)
    parameters = unit.model_dump(mode="json")
    return UnitFacts(
        **{key: parameters[key] for key in ("name", "owner", "kind", "bus")},
        renewable=unit.renewable,
        stores_its_input=unit.stores_its_input,
        postpones=unit.postpones,
        initial_state=unit.initial_state(clock),
        parameters=parameters,
    )
