"""Loads what a scenario names, and briefs each actor with only what its role may know."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from vppcosim.actor import Actor, Role, Setup
from vppcosim.errors import InputError
from vppcosim.grid.settings import Adoption, OutageSettings
from vppcosim.grid.spec import BRANCH_ELEMENTS
from vppcosim.messages import IMBALANCE_PROFILES, PRICE
from vppcosim.scenario.actors import ActorSpec, base_class
from vppcosim.scenario.document import suggestion
from vppcosim.scenario.inputs import input_hashes
from vppcosim.scenario.loading import dump_scenario
from vppcosim.scenario.placing import Placement
from vppcosim.scenario.prepared import Prepared
from vppcosim.scenario.schema import Scenario
from vppcosim.scenario.series_uses import LoadedSeries, Use, network_uses
from vppcosim.scenario.slips import likely_slips
from vppcosim.series.data import SeriesData
from vppcosim.units import Unit

if TYPE_CHECKING:
    from vppcosim.grid.preparation import PreparedGrid

_SINGLE_ROLES: tuple[Role, ...] = ("forecaster", "market", "dso")


def prepare(scenario: Scenario, actors: Mapping[str, Actor] | None = None) -> Prepared:
    """All that a run needs. `actors` replace the scenario's by name. Raises InputError."""
    return _Preparation(scenario, dict(actors or {})).result()


def actor_key(name: str) -> str:
    """An actor's section in the scenario, as a dotted key."""
    return name if name in (*_SINGLE_ROLES, "plant") else f"vpps.{name}"


@contextmanager
def collecting(problems: list[str], key: str) -> Iterator[None]:
    """Books what an implementation raises, since it may be a user's, as a problem of its key."""
    try:
        yield
    except InputError as error:
        problems += error.problems
    except Exception as error:
        problems.append(f"{key}: its class raised {type(error).__name__}: {error}")


class _Preparation:
    def __init__(self, scenario: Scenario, objects: dict[str, Actor]) -> None:
        self.problems: list[str] = []
        self.notes = list(scenario._written.notes)
        self.roles: dict[str, Role] = {role: role for role in _SINGLE_ROLES}
        self.roles |= dict.fromkeys(scenario.vpps, "vpp")
        self.objects = objects
        self._check_objects()
        self.scenario = self._with_objects(scenario)
        self.specs = {role: getattr(self.scenario, role) for role in _SINGLE_ROLES} | {
            name: vpp.actor for name, vpp in self.scenario.vpps.items()
        }

    def result(self) -> Prepared:
        scenario = self.scenario
        history_days = max(self._ask(role, "history_days") or 0 for role in _SINGLE_ROLES[:2])
        grid = self._grid(history_days)
        placement = Placement(scenario, grid)
        self.problems += placement.problems
        self.notes += placement.notes
        owned: dict[str, list[Unit]] = {name: [] for name in scenario.vpps}
        for unit in placement.units:
            owned.get(unit.owner, []).append(unit)
        subscriptions = {
            name: tuple(sorted(self._ask(name, "subscriptions", units) or ()))
            for name, units in owned.items()
        }
        for name, units in owned.items():
            misfits = self._ask(name, "problems", units) or ()
            self.problems += [f"vpps.{name}.{problem}" for problem in misfits]
        cleared_on = self._ask("market", "needed_series") or ()
        self.notes += likely_slips(scenario, owned, cleared_on)
        grid_spec = grid.spec if grid else None
        on_grid = placement.grid_units
        followed = self._ask("dso", "subscriptions", grid_spec, on_grid)
        subscriptions["dso"] = tuple(sorted(followed or ()))
        series = self._series(grid, placement, subscriptions, cleared_on, history_days)
        if self.problems:
            raise InputError(*dict.fromkeys(map(scenario._written.locate, self.problems)))

        briefs: dict[str, dict[str, Any]] = {
            "forecaster": {"series": series, "subscriptions": subscriptions},
            "market": {"series": series},
            "dso": {"grid": grid_spec, "grid_units": on_grid},
            "plant": {"series": series, "units": _dumped(placement.units)},
            **{name: {"units": _dumped(units)} for name, units in owned.items()},
        }
        common: dict[str, Any] = {
            "clock": scenario.clock,
            "seed": scenario.seed,
            "vpps": tuple(scenario.vpps),
            "market_rules": self.specs["market"].options,
        }
        return Prepared(
            name=scenario.name,
            scenario_yaml=dump_scenario(scenario),
            seed=scenario.seed,
            clock=scenario.clock,
            calendar=scenario.calendar,
            specs={name: self.specs.get(name) or ActorSpec(use="physical") for name in briefs},
            setups={
                name: Setup(role=self.roles.get(name, "plant"), name=name, **common, **brief)
                for name, brief in briefs.items()
            },
            objects=self.objects,
            input_hashes=input_hashes(scenario),
            notes=tuple(self.notes),
        )

    def _check_objects(self) -> None:
        problems, seen = [], set()
        for name, actor in self.objects.items():
            if name not in self.roles:
                hint = suggestion(name, self.roles, "actors")
                problems.append(f"actors: the scenario has no actor {name!r}; {hint}")
            elif not isinstance(actor, base := base_class(self.roles[name])):
                problems.append(
                    f"actors: {name!r} is {actor!r}; give an object, not a class, and derive "
                    f"its class from {base.__name__}"
                )
            elif id(actor) in seen:
                problems.append(f"actors: {name!r} shares its object with another; make two")
            seen.add(id(actor))
        if problems:
            raise InputError(*problems)

    def _with_objects(self, scenario: Scenario) -> Scenario:
        """Names each object's class, so that the saved scenario never stands for another actor."""
        changes: dict[str, Any] = {"vpps": dict(scenario.vpps)}
        for name, actor in self.objects.items():
            old = scenario.vpps.get(name) or getattr(scenario, name)
            kept = {key: getattr(old, key) for key in ("units", "adopt") if name in scenario.vpps}
            spec = type(old).model_construct(
                use=f"{type(actor).__module__}:{type(actor).__qualname__}",
                timeout_seconds=old.timeout_seconds,
                **actor.settings.model_dump(mode="json") | kept,
            )
            (changes["vpps"] if name in scenario.vpps else changes)[name] = spec
        return scenario.model_copy(update=changes)

    def _class(self, name: str) -> type[Actor]:
        """An actor's class. For a foreign process, the base of its role stands in."""
        if name in self.objects:
            return type(self.objects[name])
        base, use = base_class(self.roles[name]), self.specs[name].use
        return base.find(use) if use else base

    def _ask(self, name: str, question: str, *arguments: Any) -> Any:
        """Calls a class method of an actor with its settings."""
        with collecting(self.problems, actor_key(name)):
            spec, chosen = self.specs[name], self._class(name)
            if name in self.objects:
                settings = self.objects[name].settings
            else:
                settings = chosen.Settings.model_validate(spec.options if spec.use else {})
            return getattr(chosen, question)(settings, *arguments)
        return None

    def _grid(self, history_days: int) -> "PreparedGrid | None":
        scenario = self.scenario
        adoptions = {name: v.adopt for name, v in scenario.vpps.items() if v.adopt != Adoption()}
        outages = {
            f"events.{number}": OutageSettings(
                element=element, index=index, start=event.start, end=event.end
            )
            for number, event in enumerate(scenario.events)
            for element in BRANCH_ELEMENTS
            if (index := getattr(event, element)) is not None
        }
        if scenario.network is None:
            if getattr(self._class("dso"), "needs_grid", False):
                self.problems.append("dso: this DSO needs a network; add one, or set `dso: null`")
            self.problems += [
                f"{key}: the scenario has no network; add one, or remove this"
                for key in (*(f"vpps.{name}.adopt" for name in adoptions), *outages)
            ]
            return None
        from vppcosim.grid.preparation import prepare_grid  # pandapower is slow to import

        planned = (*scenario.network.outages, *outages.values())
        network = scenario.network.model_copy(update={"outages": planned})
        try:
            grid = prepare_grid(network, adoptions, scenario.clock, history_days)
        except InputError as error:
            section = "network.outages" if scenario.network.outages else "events"
            self.problems += [p.replace("network.outages", section, 1) for p in error.problems]
            return None
        self.notes += grid.notes
        return grid

    def _series(
        self,
        grid: "PreparedGrid | None",
        placement: Placement,
        subscriptions: dict[str, tuple[str, ...]],
        cleared_on: Collection[str],
        history_days: int,
    ) -> dict[str, SeriesData]:
        scenario = self.scenario
        uses = network_uses(scenario.network) if scenario.network else []
        uses += [
            Use(name, placement.keys[unit.name], kind, getattr(unit, "p_max_mw", 1) != 1)
            for unit in placement.units
            for name, kind in unit.series().items()
        ]
        uses += [Use(name, "market") for name in sorted(cleared_on)]
        asked = {use.series for use in uses}.union(IMBALANCE_PROFILES)
        for actor, names in subscriptions.items():
            uses += [Use(name, actor_key(actor)) for name in names if name not in asked]
        loaded = LoadedSeries(scenario, uses, history_days)
        series = (grid.series if grid else {}) | placement.series | loaded.series
        if PRICE not in scenario.series:
            prices = self._ask("market", "reference_prices", series, scenario.clock)
            series |= {PRICE: prices} if prices else {}
        self.problems += [*loaded.problems, *loaded.missing(series)]
        self.notes += loaded.notes
        return series


def _dumped(units: list[Unit]) -> tuple[dict[str, Any], ...]:
    return tuple(unit.model_dump(mode="json", by_alias=True) for unit in units)
