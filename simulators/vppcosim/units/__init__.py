"""What a unit is: its parameters and its physics. Its optimisation model is in `vpp.blocks`."""

from collections.abc import Mapping
from typing import Any

from vppcosim.plugins import find_class
from vppcosim.units.base import ENERGY, HeatUnit, InverterUnit, Moment, State, Unit, Window

__all__ = ["ENERGY", "HeatUnit", "InverterUnit", "Moment", "State", "Unit", "Window", "make_unit"]

BUILT_IN = {
    "wind": "vppcosim.units.passive:Wind",
    "pv": "vppcosim.units.passive:Pv",
    "generator": "vppcosim.units.passive:Generator",
    "load": "vppcosim.units.passive:Load",
    "battery": "vppcosim.units.storage:Battery",
    "pumped_hydro": "vppcosim.units.storage:PumpedHydro",
    "ev_fleet": "vppcosim.units.ev:EvFleet",
    "chp": "vppcosim.units.heat:Chp",
    "heat_load": "vppcosim.units.heat:HeatLoad",
    "heat_store": "vppcosim.units.storage:HeatStore",
    "heat_backup": "vppcosim.units.heat:HeatBackup",
    "flexible_demand": "vppcosim.units.demand:FlexibleDemand",
    "hydro": "vppcosim.units.dispatchable:Hydro",
    "solar_thermal": "vppcosim.units.dispatchable:SolarThermal",
    "pumping_station": "vppcosim.units.pumping:PumpingStation",
}


def make_unit(parameters: Mapping[str, Any]) -> Unit:
    """The unit that a mapping with a `kind` describes."""
    kind = parameters.get("kind")
    if not isinstance(kind, str):
        raise ValueError(f"a unit needs a `kind`: one of {', '.join(BUILT_IN)}, or file.py:Class")
    return find_class(kind, Unit, "vppcosim.unit", BUILT_IN).model_validate(parameters)
