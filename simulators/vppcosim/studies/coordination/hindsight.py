"""A scenario as the central planner sees it: all units, the grid, and what really happens."""

from dataclasses import dataclass
from typing import Self

from vppcosim.errors import InputError
from vppcosim.grid.spec import GridSpec, GridUnit
from vppcosim.market.auction import AuctionMarket
from vppcosim.market.books import INTRADAY_PRICE, PriceSeriesBook
from vppcosim.messages import PRICE
from vppcosim.scenario.preparation import prepare
from vppcosim.scenario.prepared import Prepared
from vppcosim.scenario.schema import Scenario
from vppcosim.units import State, Unit, Window, make_unit

# Their blocks make no choice by the day, and leave out nothing that the plant can do.
KINDS = (
    "wind", "pv", "generator", "load", "battery", "pumped_hydro", "ev_fleet",
    "chp", "heat_load", "heat_store", "heat_backup",
)  # fmt: skip
MOST_DAYS = 31  # the whole span is one linear program


@dataclass(frozen=True)
class Hindsight:
    units: tuple[Unit, ...]
    states: dict[str, State]
    """At the window's start."""
    window: Window
    """With the actual value of every series."""
    grid: GridSpec | None
    grid_units: tuple[GridUnit, ...]

    @classmethod
    def of(cls, scenario: Scenario, steps: range | None = None) -> Self:
        """Raises InputError for a scenario whose runs the planner could not be held against."""
        if scenario.days > MOST_DAYS:
            raise InputError(f"days: the planner takes {MOST_DAYS} at most, not {scenario.days}")
        prepared = prepare(scenario)
        plant, dso, clock = prepared.setups["plant"], prepared.setups["dso"], prepared.clock
        units = tuple(map(make_unit, plant.units))
        if problems := _problems(prepared, units):
            raise InputError(*problems)
        steps = steps or range(clock.steps)
        profiles = {name: series.actual_at(steps) for name, series in plant.series.items()}
        states = {unit.name: unit.initial_state(clock) for unit in units}
        return cls(units, states, Window(clock, steps, profiles), dso.grid, dso.grid_units)


def _problems(prepared: Prepared, units: tuple[Unit, ...]) -> list[str]:
    problems = [
        f"the planner cannot plan the {unit.kind} {unit.name!r}; it takes {', '.join(KINDS)}"
        for unit in units
        if unit.kind not in KINDS
    ]
    if not _has_one_given_price(prepared):
        problems.append(
            f"market: the planner takes the series {PRICE!r} as given; use the built-in auction"
            f" with the book `price_series`, no depth and no series {INTRADAY_PRICE!r}"
        )
    grid = prepared.setups["dso"].grid
    if grid and (grid.switches or grid.lines or grid.outages):
        problems.append(
            "network: the planner keeps the normal switch state; set `switches: []`, and remove"
            " switchable lines and the outages of branches"
        )
    return problems


def _has_one_given_price(prepared: Prepared) -> bool:
    market = prepared.specs["market"]
    if market.use != "auction" or INTRADAY_PRICE in prepared.setups["plant"].series:
        return False
    book = AuctionMarket(**market.options).book
    return isinstance(book, PriceSeriesBook) and book.settings.depth_mw_per_eur is None
