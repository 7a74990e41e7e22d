"""From the `network` section to what the actors are told."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import pandapower as pp

from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.grid.cleaning import check_net, simplify
from vppcosim.grid.elements import Elements
from vppcosim.grid.limits import branch_limits, voltage_limits
from vppcosim.grid.loading import describe, load_net
from vppcosim.grid.lookup import Finder, Net, find, listed
from vppcosim.grid.quiet import quietly
from vppcosim.grid.settings import Adoption, NetworkSettings, Reference
from vppcosim.grid.simbench_series import SimbenchSeries
from vppcosim.grid.spec import BranchOutage, GridSpec
from vppcosim.series.data import SeriesData


@dataclass(frozen=True)
class PreparedGrid:
    spec: GridSpec
    units: list[dict[str, Any]]
    """The net's static generators, and the loads and storage that VPPs adopt."""
    series: dict[str, SeriesData]
    """The SimBench profiles in use."""
    notes: list[str]
    """Where the run departs from the net as given. The user should be shown these."""
    _net: Net = field(repr=False)
    _supplied: frozenset[int] = field(repr=False)

    def bus(self, reference: Reference) -> int:
        """The index of a bus that can take a unit. Raises ValueError."""
        index = find(self._net, "bus", reference)
        if index not in self._supplied:
            raise ValueError(
                f"bus {reference!r} is out of service or has no path to a slack in the normal "
                f"switch state; choose one of {listed(sorted(self._supplied))}"
            )
        return index


def prepare_grid(
    settings: NetworkSettings, adoptions: Mapping[str, Adoption], clock: Clock, history_days: int
) -> PreparedGrid:
    """Loads and checks the net. Raises InputError with all that is wrong."""
    net = load_net(settings)
    simbench = SimbenchSeries(net, clock, history_days) if settings.simbench else None
    with quietly():
        check_net(net, settings.source)
        notes = simplify(net)
        network_json = pp.to_json(net)
        supplied = _supplied_buses(net, settings.source, notes)
    if dead := sorted(set(net.bus.index[net.bus["in_service"]]) - supplied):
        notes.append(f"bus {listed(dead)} has no path to a slack; what is there is left out")
    finder = Finder(net, settings.source)
    elements = Elements(finder, settings, adoptions, supplied, simbench)
    spec = GridSpec(
        network_json=network_json,
        branch_limits=branch_limits(finder, settings.limits),
        voltage_limits=voltage_limits(finder, settings.limits),
        background=elements.background,
        switches=_operable_switches(finder, settings),
        lines=_switchable_lines(finder, settings),
        allow_rings=settings.allow_rings,
        outages=_outages(finder, settings, clock),
        power_flow=settings.power_flow,
    )
    if finder.problems:
        raise InputError(*finder.problems)
    series = simbench.series if simbench else {}
    notes = [f"{settings.source}: {note}" for note in notes]
    return PreparedGrid(spec, elements.units, series, notes, net, supplied)


def _supplied_buses(net: Net, source: str, notes: list[str]) -> frozenset[int]:
    """Solves the net as given or, since that may be a peak that never occurs, less loaded."""
    tables = ("load", "sgen", "storage")
    scalings = {table: net[table]["scaling"].astype(float).fillna(1.0) for table in tables}
    try:
        for share in (1.0, 0.3, 0.0):
            for table, scaling in scalings.items():
                net[table]["scaling"] = scaling * share
            try:
                pp.runpp(net, numba=False, lightsim2grid=False)
            except pp.LoadflowNotConverged:
                continue
            if share < 1:
                notes.append(
                    f"the power flow diverges with the net's own {net.load['p_mw'].sum():g} MW of "
                    f"load and {net.sgen['p_mw'].sum():g} MW of generation; if these are not "
                    "peaks that never occur, check their units or set network.scale"
                )
            return frozenset(net.res_bus["vm_pu"].dropna().index.tolist())
    except Exception as error:  # pandapower raises every kind on a faulty net
        cause = f"fails ({describe(error)})"
    else:
        cause = "does not converge, even without loads"
    finally:
        for table, scaling in scalings.items():
            net[table]["scaling"] = scaling
    raise InputError(
        f"{source}: the power flow {cause}. Look for zero impedances and wrong voltage levels "
        "with pandapower's diagnostic"
    )


def _operable_switches(finder: Finder, settings: NetworkSettings) -> dict[int, bool]:
    switches = finder.net.switch
    if isinstance(settings.switches, str):
        chosen = switches["et"].isin(["l", "b"])
        if settings.switches == "normally_open":
            chosen &= ~switches["closed"]
        indices = switches.index[chosen].tolist()
    else:
        indices = finder.indices("network.switches", "switch", settings.switches)
    return {index: bool(switches.at[index, "closed"]) for index in sorted(indices)}


def _switchable_lines(finder: Finder, settings: NetworkSettings) -> dict[int, bool]:
    lines = finder.net.line
    if settings.switchable_lines == "all":
        indices = lines.index.tolist()
    else:
        indices = finder.indices("network.switchable_lines", "line", settings.switchable_lines)
    return {index: bool(lines.at[index, "in_service"]) for index in sorted(indices)}


def _outages(finder: Finder, settings: NetworkSettings, clock: Clock) -> tuple[BranchOutage, ...]:
    return tuple(
        BranchOutage(
            element=outage.element,
            index=index,
            first_step=clock.step_at(outage.start),
            stop_step=clock.step_at(outage.end - timedelta(microseconds=1)) + 1,
        )
        for outage in settings.outages
        for index in finder.indices("network.outages", outage.element, [outage.index])
    )
