"""Key figures and estimates in words."""

import math
from typing import Any

from vppcosim.results.report.tables import MISSING, fixed

_UNITS = {"eur": "EUR", "mwh": "MWh", "mvarh": "Mvarh", "percent": "%", "pu": "pu"}
_NAMES = {
    "profit_eur": "VPP profit",
    "curtailed_mwh": "curtailed energy",
    "dso_cost_eur": "DSO's cost",
    "violated_steps_accepted": "steps beyond a limit as accepted",
    "violated_steps_delivered": "steps beyond a limit at delivery",
}


def name_and_unit(kpi: str) -> tuple[str, str]:
    key, _, owner = kpi.partition(".")
    words = key.split("_")
    unit = next((_UNITS[word] for word in words if word in _UNITS), "")
    name = _NAMES.get(key) or " ".join(word for word in words if word not in _UNITS)
    return (f"{name} of {owner}" if owner else name), unit


def heading(kpi: str) -> str:
    name, unit = name_and_unit(kpi)
    return name[:1].upper() + name[1:] + (f" ({unit})" if unit else "")


def with_interval(row: Any, signed: bool = False) -> str:
    """Such as `12.3 ± 1.4`, with as many decimals as the interval warrants."""
    mean, half = row["mean"], row["high"] - row["mean"]
    if math.isnan(mean):
        return MISSING
    size = half if half > 1e-6 else abs(mean) / 10
    decimals = min(max(1 - math.floor(math.log10(size)), 0), 6) if size > 1e-7 else 0
    text = fixed(mean, decimals, signed)
    return text if math.isnan(half) else f"{text} ± {fixed(half, decimals)}"
