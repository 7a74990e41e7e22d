"""Tap-dependent impedances that pandapower 2 saved as Python objects."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator, interp1d

from vppcosim.grid.lookup import Net

_FLAG, _SUFFIX = "tap_dependent_impedance", "_characteristic"


def fix_impedances(net: Net) -> None:
    """Writes the impedance at each transformer's tap into its table, since taps do not move."""
    for name in ("trafo", "trafo3w"):
        table = net[name]
        if _FLAG not in table:
            continue
        columns = [c for c in table if c.startswith("vk") and c.endswith(_SUFFIX)]
        for index in table.index[table[_FLAG].eq(True).fillna(False)]:
            for column in columns:
                if pd.notna(curve_index := table.at[index, column]):
                    curve = net["characteristic"].at[int(curve_index), "object"]
                    if not isinstance(curve, dict):
                        raise ValueError(f"the {column} of {name} {index} is of an unknown kind")
                    value = _value(curve, table.at[index, "tap_pos"])
                    table.at[index, column.removesuffix(_SUFFIX)] = value
        net[name] = table.drop(columns=[_FLAG, *columns])
    net.pop("characteristic", None)


def _value(curve: dict[str, Any], tap: float) -> float:
    taps, values = curve["x_vals"], curve["y_vals"]
    if curve["kind"] == "Characteristic":
        return float(np.interp(tap, taps, values))
    if curve["kind"] == "Pchip":
        return float(PchipInterpolator(taps, values)(tap))
    return float(interp1d(taps, values, kind=curve["kind"], fill_value="extrapolate")(tap))
