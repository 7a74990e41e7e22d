"""Checks a user's net, and strips what a run does not model."""

from numbers import Real

import numpy as np
import pandapower as pp
import pandas as pd

from vppcosim.errors import InputError
from vppcosim.grid.lookup import Net, listed

_BUS_COLUMNS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    **dict.fromkeys(("load", "sgen", "storage", "gen", "ext_grid", "switch"), ("bus",)),
}
_NUMBER_COLUMNS = {
    "bus": ("vn_kv",),
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
    **dict.fromkeys(("load", "sgen", "storage"), ("p_mw",)),
}
SWITCHED_TABLES = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def check_net(net: Net, source: str) -> None:
    problems = [*_missing_columns(net)]
    problems = problems or [*_bad_references(net), *_bad_numbers(net)]
    slack_gens = net.gen["slack"].astype(bool) & net.gen["in_service"]
    if not problems and not net.ext_grid["in_service"].any() and not slack_gens.any():
        problems.append("no slack is in service; add one with pandapower.create_ext_grid")
    if problems:
        raise InputError(*(f"{source}: {problem}" for problem in problems))


def _missing_columns(net: Net) -> list[str]:
    problems = []
    for table in {**_NUMBER_COLUMNS, **_BUS_COLUMNS}:
        needed = ["name", *_BUS_COLUMNS.get(table, ()), *_NUMBER_COLUMNS.get(table, ())]
        needed += ["et", "element", "closed"] if table == "switch" else ["in_service"]
        rows = net.get(table)
        if not isinstance(rows, pd.DataFrame):
            problems.append(f"{table} is not a table; save the net again from pandapower")
        elif missing := [column for column in needed if column not in rows]:
            problems.append(f"table {table} lacks the column {listed(missing)}; add it")
        elif len(rows) and not (rows.index.is_unique and rows.index.dtype.kind in "iu"):
            problems.append(f"table {table} needs a different whole number as each row's index")
    return problems


def _bad_references(net: Net) -> list[str]:
    references = [
        (table, net[table][column], "bus")
        for table, columns in _BUS_COLUMNS.items()
        for column in columns
    ]
    references += [
        ("switch", net.switch["element"][net.switch["et"] == code], target)
        for code, target in SWITCHED_TABLES.items()
    ]
    return [
        f"{table} {listed(wrong.index)}: {wrong.name} {listed(wrong)} is no {target} of the net; "
        "correct or drop the row"
        for table, values, target in references
        if len(wrong := values[~values.isin(net[target].index)])
    ]


def _bad_numbers(net: Net) -> list[str]:
    problems = [
        f"{key} is {net.get(key)!r}; enter a positive number"
        for key in ("f_hz", "sn_mva")
        if not (isinstance(net.get(key), Real) and 0 < net[key] < np.inf)
    ]
    for table, columns in _NUMBER_COLUMNS.items():
        for column in columns:
            values = pd.to_numeric(net[table][column], errors="coerce").astype(float)
            wrong = net[table][column][~np.isfinite(values) & net[table]["in_service"].astype(bool)]
            if len(wrong):
                problems.append(
                    f"{table} {listed(wrong.index)}: {column} is {listed(map(repr, wrong))}; "
                    "enter a number"
                )
            net[table][column] = values
    return problems


def simplify(net: Net) -> list[str]:
    """Leaves a net on which plain `runpp` gives the run's numbers. Returns what was changed."""
    notes = []
    dependent = [column for column in net.load if column.startswith(("const_z", "const_i"))]
    if net.load[dependent].fillna(0).to_numpy().any():
        notes.append("voltage-dependent loads are taken as constant power")
    net.load[dependent] = 0.0
    if len(net.controller):
        notes.append("controllers are not run, so taps stay where the net has them")
    net.controller = net.controller.iloc[:0]
    if net.get("user_pf_options"):
        notes.append(f"user_pf_options are not used: {listed(net.user_pf_options)}")
    net.user_pf_options = {}
    if (net.gen["in_service"] & ~net.gen["slack"].astype(bool)).any():
        notes.append("voltage-controlled generators (gen) keep their power and are not curtailed")
    net.pop("profiles", None)
    pp.reset_results(net)
    return notes
