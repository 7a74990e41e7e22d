"""Grids for tests, and plain pandapower as the reference."""

import copy
import tempfile
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from vppcosim.clock import Clock
from vppcosim.grid.injections import Injections
from vppcosim.grid.preparation import prepare_grid
from vppcosim.grid.quiet import quietly
from vppcosim.grid.settings import NetworkSettings

ROOT = Path(__file__).parents[2]
CLOCK = Clock(start=date(2016, 7, 22), days=1, timezone="Europe/Berlin")
S1, S2, S3 = 4, 1, 2
NINE_O_CLOCK = {3: 5.0, 4: 0.6095, 5: 1.012, 6: 0.1005, 8: 2.328, 10: 1.2, 13: 0.525, 14: 5.0}


def prepared(adoptions=None, clock=CLOCK, **settings):
    return prepare_grid(NetworkSettings(**settings), adoptions or {}, clock, 0)


def prepared_net(net, adoptions=None, **settings):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "net.json")
        pp.to_json(net, str(path))
        return prepared(adoptions, file=str(path), **settings)


@cache
def cigre():
    """The paper's grid with all loads at half their power."""
    return prepared(
        file=str(ROOT / "networks/cigre_mv.json"),
        limits={"line_mw": 6.755},
        scale={"loads": 0.5},
        switches="normally_open",
        allow_rings=True,
    ).spec


def own_injection(grid, step=0):
    """By bus: what the net's own elements inject."""
    profiles = {name: series.actual[step] for name, series in grid.series.items()}
    injections = Injections(grid.spec, [])
    power = injections.background(profiles)
    for unit in grid.units:
        size = unit["p_max_mw"] * profiles.get(unit["profile"], 1.0)
        power[injections.position[unit["bus"]]] += size * complex(1, unit["q_per_p"])
    return power


@cache
def _bare(spec_json):
    with quietly():
        net = pp.from_json_string(spec_json)
    for table in ("load", "sgen", "storage"):
        net[table] = net[table].iloc[:0]
    return net


def runpp(spec, injection, switching=None, outages=(), **options):
    """The stored net, solved by plain pandapower for the power at each bus."""
    net = copy.deepcopy(_bare(spec.network_json))
    buses = [limit.bus for limit in spec.voltage_limits]
    for index, closed in (switching.switches if switching else {}).items():
        net.switch.at[index, "closed"] = closed
    for index, on in (switching.lines if switching else {}).items():
        net.line.at[index, "in_service"] = on
    for element, index in outages:
        net[element].at[index, "in_service"] = False
    with quietly():
        pp.create_sgens(net, buses, p_mw=injection.real, q_mvar=injection.imag)
        pp.runpp(net, numba=False, lightsim2grid=False, **options)
    return net


def results(spec, net):
    """Voltages, from-end flows, and loadings in percent of the limit in force."""
    vm_pu = net.res_bus["vm_pu"][[limit.bus for limit in spec.voltage_limits]].to_numpy()
    tables = {name: net[f"res_{name}"].to_dict("index") for name in ("line", "trafo", "trafo3w")}
    flows, loadings = [], []
    for limit in spec.branch_limits:
        row = tables[limit.element][limit.index]
        flows.append(row["p_from_mw" if limit.element == "line" else "p_hv_mw"])
        size = abs(flows[-1]) if limit.quantity == "flow_mw" else row["loading_percent"]
        loadings.append(100 * size / limit.limit)
    return vm_pu, np.array(flows), np.array(loadings)


@cache
def simbench_rural():
    pytest.importorskip("simbench")
    return prepared(simbench="1-MV-rural--2-sw")
