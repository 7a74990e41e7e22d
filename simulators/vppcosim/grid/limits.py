"""The limit in force on each branch and bus."""

import math

import numpy as np

from vppcosim.clock import Array
from vppcosim.grid.lookup import Finder, Net, listed
from vppcosim.grid.settings import LimitSettings
from vppcosim.grid.spec import BRANCH_ELEMENTS, BranchLimit, VoltageLimit

_PLACE = "network.limits.overrides"


def rated_ka(net: Net, element: str) -> Array:
    """The current that pandapower calls 100 %, for each branch of a table and each of its ends."""

    def column(name: str) -> Array:
        return np.asarray(net[element][name], dtype=float)

    if element == "line":
        ends = [column("max_i_ka") * column("df") * column("parallel")] * 2
    elif element == "trafo":
        mva = column("sn_mva") * column("df") * column("parallel")
        ends = [mva / column(f"vn_{side}_kv") / math.sqrt(3) for side in ("hv", "lv")]
    else:
        ends = [
            column(f"sn_{side}_mva") / column(f"vn_{side}_kv") / math.sqrt(3)
            for side in ("hv", "mv", "lv")
        ]
    return np.column_stack(ends)


def branch_limits(finder: Finder, settings: LimitSettings) -> tuple[BranchLimit, ...]:
    limits: list[BranchLimit] = []
    for element in BRANCH_ELEMENTS:
        indices = finder.net[element].index.tolist()
        default = (None, settings.trafo_loading_percent)
        line_default = (settings.line_mw, settings.line_loading_percent)
        chosen: dict[int, tuple[float | None, float | None]]
        chosen = dict.fromkeys(indices, line_default if element == "line" else default)
        for override in settings.overrides:
            if override.element == element:
                for index in finder.indices(_PLACE, element, override.which):
                    chosen[index] = (override.mw, override.loading_percent)
        rated = rated_ka(finder.net, element).min(axis=1) > 0
        if unrated := [i for i, ok in zip(indices, rated, strict=True) if not (ok or chosen[i][0])]:
            finder.report(
                "network.limits",
                f"{element} {listed(unrated)} has no rated current; enter max_i_ka (or sn_mva) in "
                "the net, or set a limit in MW with line_mw or overrides",
            )
        limits += [
            BranchLimit(
                element=element,
                index=index,
                quantity="flow_mw" if mw else "loading_percent",
                limit=mw or percent or 0.0,
            )
            for index, (mw, percent) in sorted(chosen.items())
        ]
    return tuple(limits)


def voltage_limits(finder: Finder, settings: LimitSettings) -> tuple[VoltageLimit, ...]:
    buses = finder.net.bus
    lowest = dict.fromkeys(sorted(buses.index[buses["in_service"]].tolist()), settings.vm_min_pu)
    highest = dict.fromkeys(lowest, settings.vm_max_pu)
    if settings.voltage_from_net:
        for bounds, column in ((lowest, "min_vm_pu"), (highest, "max_vm_pu")):
            if column in buses:
                bounds.update(buses[column][buses["in_service"]].dropna().to_dict())
    for override in settings.overrides:
        if override.element == "bus":
            for bus in lowest.keys() & finder.indices(_PLACE, "bus", override.which):
                if override.vm_min_pu is not None:
                    lowest[bus] = override.vm_min_pu
                if override.vm_max_pu is not None:
                    highest[bus] = override.vm_max_pu
    if empty := [bus for bus in lowest if lowest[bus] > highest[bus]]:
        finder.report(
            "network.limits", f"the lowest voltage of bus {listed(empty)} is above its highest"
        )
    return tuple(VoltageLimit(bus=bus, min_pu=lowest[bus], max_pu=highest[bus]) for bus in lowest)
